"""The errors that reach a user as one message and an exit status, with no traceback."""

from .printable import one_line


class GaransiError(Exception):
    """A failure whose message says what is wrong and what to try."""

    exit_status = 1

    def __str__(self) -> str:
        """A message quotes users' files, and is shown by terminals and logs that are not ours.

        Its own further lines are the indented items of a list.
        """
        return "\n  ".join(map(one_line, super().__str__().split("\n  ")))


class InputError(GaransiError, ValueError):
    """A file, an argument or a setting that cannot be used."""

    exit_status = 2


class CheckFailedError(GaransiError):
    """The input was read, but it is not fit to publish a figure from."""


class WarehouseLockedError(GaransiError):
    """Another process held the warehouse for longer than the wait. A later try may succeed."""


class ClusterAwayError(GaransiError):
    """The Dask cluster could not be reached, or lost its workers. A later try may succeed."""


class DatabaseAwayError(GaransiError):
    """The database of a `query` could not be reached. A later try may succeed."""


class StoreAwayError(DatabaseAwayError):
    """The same, of the store at an address in `files`."""
