"""Bounds on what is read, far above real use, so that a wrong file is refused quickly."""

from ..schemas.errors import InputError

FIELD_LENGTH = 100_000  # characters
COLUMNS = 2_000
LINE_BYTES = 4 * 2**20
WORKBOOK_BYTES = 2**30  # unpacked
WORKBOOK_CELLS = 50_000_000  # in all sheets' rectangles from A1 to the last filled cell
SPARSE_CELLS = 10_000_000  # the same, where next to none of them are filled
HEADER_SEARCH = 200  # records in which the header is looked for
BATCH_ROWS = 500_000


def workbook_cells(filled: int) -> int:
    """An empty cell takes as much memory as a filled one, but nothing in the file."""
    return min(WORKBOOK_CELLS, max(SPARSE_CELLS, 20 * filled))


def rows_in_chunk(columns: int) -> int:
    return min(BATCH_ROWS, 4_000_000 // columns)


def check_columns(name: str, count: int) -> None:
    if count > COLUMNS:
        raise InputError(f"{name} has {count:,} columns; the limit is {COLUMNS:,}.")


def field_too_long(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: a field is longer than the limit of {FIELD_LENGTH:,} characters. "
        "Look for a quotation mark that is never closed."
    )
