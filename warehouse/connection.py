"""Opening a warehouse, and running the statements in the .sql files beside this module."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from ..schemas.compute import DEFAULT_MEMORY_GB
from ..schemas.errors import GaransiError, InputError
from .locks import only_writer, when_free
from .migrate import check_format, copy_database, format_version, migrate

Row = dict[str, Any]
DatabaseError = duckdb.Error
_Statement = tuple[str, frozenset[str]]  # its text, and the parameters that it names

_NO_ROOM = tuple(os.strerror(code) for code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT))
# What writing a file can end in, through no fault of the code.
WRITE_ERRORS = (OSError, GaransiError, duckdb.IOException)
_HEADER_BYTES = 3 * 4096  # a shorter file was cut off while DuckDB created it
_GB_PER_THREAD = 0.3
_FEW_ROWS = 20_000
_SQL = Path(__file__).parent / "sql"
_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    # Without this, dashboards on DuckDB 1.x could not open the file.
    "storage_compatibility_version": "v1.4.0",
    # Or the commit, which has one thread, would be left to compress most of the long tables.
    "write_buffer_row_group_count": 1,
}


@cache
def _statements(name: str) -> list[_Statement]:
    text = (_SQL / f"{name}.sql").read_text(encoding="utf-8")
    return [(s.query, frozenset(s.named_parameters)) for s in duckdb.extract_statements(text)]


class Warehouse:
    """One connection. A run's working tables are temporary, so they live and die with it."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._stream: pa.RecordBatchReader | None = None
        connection.execute("SET enable_progress_bar = false")
        self.limit_memory(DEFAULT_MEMORY_GB)

    def limit_memory(self, gigabytes: float) -> None:
        """Beyond this DuckDB works on disk. Each of its threads needs a share of it."""
        self._threads = threads = max(1, min(int(gigabytes / _GB_PER_THREAD), os.cpu_count() or 1))
        self.connection.execute(f"SET threads = {threads}; SET memory_limit = '{gigabytes:f}GB'")

    def expect_rows(self, rows: int) -> None:
        """On few rows, further threads take longer to wake than they save."""
        self.connection.execute(f"SET threads = {self._threads if rows > _FEW_ROWS else 1}")

    def run(self, script: str, /, **parameters: Any) -> duckdb.DuckDBPyConnection:
        """Run a .sql file, binding to each statement the parameters that it names."""
        self._execute(_statements(script), parameters)
        return self.connection

    def _execute(self, statements: list[_Statement], parameters: dict[str, Any]) -> None:
        for text, names in statements:
            self.connection.execute(text, {name: parameters[name] for name in names})

    def rows(self, script: str, /, **parameters: Any) -> list[Row]:
        """The result of a .sql file's last statement. Money stays Decimal."""
        return _as_rows(self.run(script, **parameters))

    def stream(self, script: str, rows: int, /, **parameters: Any) -> pa.RecordBatchReader:
        """A .sql file's last statement, in batches of so many rows. It can use variables only."""
        *first, (query, _) = _statements(script)
        self._execute(first, parameters)
        self._stream = self.connection.sql(query).to_arrow_reader(rows)
        return self._stream

    def select(self, query: str, /, *parameters: Any) -> list[Row]:
        """The result of a one-line query."""
        return _as_rows(self.connection.execute(query, parameters))

    def insert(self, table: str, rows: pa.Table | list[Row]) -> None:
        """Append rows to one of the warehouse's own tables, matching columns by name."""
        if len(rows) == 0:
            return
        whole = pa.Table.from_pylist(rows) if isinstance(rows, list) else rows
        # DuckDB keeps what is registered until the transaction ends. A spent stream holds no rows.
        stream = pa.RecordBatchReader.from_batches(whole.schema, iter(whole.to_batches()))
        self.connection.register("incoming", stream)
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        self.connection.unregister("incoming")

    @contextmanager
    def second_connection(self) -> Iterator["Warehouse"]:
        """For another thread. It sees what is committed, and none of the temporary tables."""
        second = copy(self)
        with self.connection.cursor() as second.connection:
            second.connection.execute("SET enable_progress_bar = false")
            yield second

    def start_over(self) -> None:
        """Give up the open transaction, unless an error has ended it already, and begin another."""
        if self._stream:  # half read, it would block the connection
            self._stream.close()
        with suppress(duckdb.TransactionException):
            self.connection.rollback()
        self.connection.begin()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()


def _as_rows(result: duckdb.DuckDBPyConnection) -> list[Row]:
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _require(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file. `garansi run` creates it.")


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, duckdb.Error | OSError) and any(t in str(error) for t in _NO_ROOM)


def _connect(path: Path, read_only: bool) -> duckdb.DuckDBPyConnection:
    try:
        return when_free(path, lambda: duckdb.connect(path, read_only=read_only, config=_CONFIG))
    except duckdb.Error as error:
        if is_disk_full(error):
            raise
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path} is empty. Restore it, or delete it to start anew.") from None
        raise InputError(f"{path} cannot be opened as a warehouse: {error}") from None


def _create(path: Path) -> None:
    """Under another name first, since a kill would leave a file too short to be opened.

    If that fails, opening `path` creates it or says why it cannot.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with suppress(duckdb.Error, OSError):
        try:
            draft.unlink(missing_ok=True)
            duckdb.connect(draft, config=_CONFIG).close()
            os.link(draft, path)  # which, unlike a rename, spares one made meanwhile
        finally:
            draft.unlink(missing_ok=True)


def _back_up_if_older(path: Path) -> None:
    with _connect(path, read_only=True) as connection:
        if not check_format(connection, path) and (version := format_version(connection)):
            copy_database(path, path.with_suffix(f".format-{version}.backup"))


def _discard_if_unused(path: Path) -> None:
    """Remove a new warehouse, unless some run, this one or another, has been recorded in it."""
    if not path.exists():
        return
    if path.stat().st_size >= _HEADER_BYTES:
        with suppress(duckdb.Error), duckdb.connect(path, True, _CONFIG) as connection:
            if format_version(connection) and connection.execute("FROM store.chain").fetchone():
                return
            _remove(path)  # while it is open, which keeps writers out
    else:
        _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        Path(f"{path}.wal").unlink(missing_ok=True)
        path.unlink()


@contextmanager
def open_for_writing(path: Path, create: bool = True) -> Iterator[Warehouse]:
    """Open, create or upgrade the warehouse. A failure does not leave an empty one behind."""
    if not create:
        _require(path)
    with only_writer(path):
        is_new = not path.exists()
        try:
            if is_new:
                _create(path)
            else:
                _back_up_if_older(path)
            with _connect(path, read_only=False) as connection:
                migrate(connection)
                yield Warehouse(connection)
        except Exception as error:
            if is_new:
                _discard_if_unused(path)
            if isinstance(error, duckdb.OutOfMemoryException):
                raise GaransiError(
                    "DuckDB ran out of memory, or of disk to work on. Raise memory_gb in [compute] "
                    f"of warranty.toml. ({str(error).strip().splitlines()[0]})"
                ) from None
            if is_disk_full(error):
                raise GaransiError(
                    f"there is no room to write {path}. What it held is intact: free some space "
                    f"and try again. ({str(error).strip().splitlines()[-1]})"
                ) from None
            raise


@contextmanager
def open_for_reading(path: Path) -> Iterator[Warehouse]:
    """Open the warehouse and change nothing. One in an older format is read through a copy."""
    _require(path)
    with _connect(path, read_only=True) as connection:
        if check_format(connection, path):
            yield Warehouse(connection)
            return
    with open_copy(path) as warehouse:
        yield warehouse


@contextmanager
def open_copy(path: Path | None) -> Iterator[Warehouse]:
    """A throw-away copy of the warehouse, or an empty one, for commands that write nothing."""
    with tempfile.TemporaryDirectory(prefix="garansi-") as folder:
        file = Path(folder) / "warehouse.duckdb"
        if path and path.exists():
            with _connect(path, read_only=True) as connection:  # keeps writers out meanwhile
                check_format(connection, path)
                copy_database(path, file)
        with duckdb.connect(
            file if file.exists() else ":memory:", config={**_CONFIG, "temp_directory": folder}
        ) as connection:
            migrate(connection)
            yield Warehouse(connection)
