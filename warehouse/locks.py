"""Waiting for a warehouse that something else has open.

DuckDB allows one writer or many readers, and says so at once. The operating system drops the lock
when its holder ends, however it ends, so there is never a stale one to clear.
"""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ..schemas.errors import WarehouseLockedError

WAIT_SECONDS = 30.0
_POLL_SECONDS = 0.25
_SELF = "another connection in this process"
# As POSIX systems and Windows put it.
_LOCKED = re.compile(r"set lock on file|already open in|used by another process")
_HOLDER = re.compile(r"(?:held|open) in\s+(.*?\(PID \d+\)(?: by user [^\s.]+)?)", re.DOTALL)

_turns: dict[Path, threading.Lock] = {}


def _locked(path: Path, holder: str) -> WarehouseLockedError:
    return WarehouseLockedError(
        f"{path} is still held by {holder} after {WAIT_SECONDS:g} s. Nothing was changed: let it "
        "finish or close it, and try again. Dashboards can read reports/parquet without a lock."
    )


def _holder(error: duckdb.Error) -> str | None:
    """Who has the file; None if the error is about something else."""
    if isinstance(error, duckdb.ConnectionException):
        return _SELF
    if not _LOCKED.search(str(error)):
        return None
    found = _HOLDER.search(str(error))
    return found.group(1) if found else "another process"


def when_free(
    path: Path, connect: Callable[[], duckdb.DuckDBPyConnection]
) -> duckdb.DuckDBPyConnection:
    deadline, announced = time.monotonic() + WAIT_SECONDS, False
    while True:
        try:
            return connect()
        except duckdb.Error as error:
            if (holder := _holder(error)) is None:
                raise
            if time.monotonic() > deadline:
                raise _locked(path, holder) from None
        if not announced:
            logging.getLogger("garansi.progress").warning(
                "Waiting for %s to release the warehouse", holder
            )
            announced = True
        time.sleep(_POLL_SECONDS)


@contextmanager
def only_writer(path: Path) -> Iterator[None]:
    """Threads share their process's lock on the file, so they take turns here."""
    turn = _turns.setdefault(path.resolve(), threading.Lock())
    if not turn.acquire(timeout=WAIT_SECONDS):
        raise _locked(path, _SELF)
    try:
        yield
    finally:
        turn.release()
