"""Opening a warehouse, and running the statements in the .sql files beside this module."""

import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from ..schemas.errors import GaransiError, InputError
from .migrate import check_format, copy_database, format_version, migrate

Row = dict[str, Any]

LOCK_WAIT_SECONDS = 30.0
_SQL = Path(__file__).parent / "sql"
_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    # Without this, dashboards on DuckDB 1.x could not open the file.
    "storage_compatibility_version": "v1.4.0",
}


@cache
def _statements(name: str) -> list[tuple[str, frozenset[str]]]:
    text = (_SQL / f"{name}.sql").read_text(encoding="utf-8")
    return [(s.query, frozenset(s.named_parameters)) for s in duckdb.extract_statements(text)]


class Warehouse:
    """One connection. A run's working tables are temporary, so they live and die with it."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        connection.execute("SET enable_progress_bar = false")

    def run(self, script: str, /, **parameters: Any) -> duckdb.DuckDBPyConnection:
        """Run a .sql file, binding to each statement the parameters that it names."""
        for text, names in _statements(script):
            self.connection.execute(text, {name: parameters[name] for name in names})
        return self.connection

    def rows(self, script: str, /, **parameters: Any) -> list[Row]:
        """The result of a .sql file's last statement. Money stays Decimal."""
        return _as_rows(self.run(script, **parameters))

    def relation(self, script: str) -> duckdb.DuckDBPyRelation:
        """A .sql file that is one query without parameters, to be read in batches."""
        ((text, _),) = _statements(script)
        return self.connection.sql(text)

    def select(self, query: str, /, *parameters: Any) -> list[Row]:
        """The result of a one-line query."""
        return _as_rows(self.connection.execute(query, parameters))

    def insert(self, table: str, rows: pa.Table | list[Row]) -> None:
        """Append rows to one of the warehouse's own tables, matching columns by name."""
        if len(rows) == 0:
            return
        self.connection.register(
            "incoming", pa.Table.from_pylist(rows) if isinstance(rows, list) else rows
        )
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        self.connection.unregister("incoming")

    def start_over(self) -> None:
        """Give up the open transaction, unless an error has ended it already, and begin another."""
        with suppress(duckdb.TransactionException):
            self.connection.rollback()
        self.connection.begin()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            self.connection.rollback()
            raise
        self.connection.commit()


def _as_rows(result: duckdb.DuckDBPyConnection) -> list[Row]:
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _require(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file. `garansi run` creates it.")


def _connect(path: Path, read_only: bool) -> duckdb.DuckDBPyConnection:
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            return duckdb.connect(path, read_only=read_only, config=_CONFIG)
        except duckdb.ConnectionException:
            raise GaransiError(
                f"{path} is already open in this process: close that connection first"
            ) from None
        except duckdb.Error as error:
            if "lock" not in str(error).lower().replace("block", ""):
                raise InputError(f"{path} cannot be opened as a warehouse: {error}") from None
            if time.monotonic() > deadline:
                holder = re.search(r"held in (.*?\(PID \d+\))", str(error))
                raise GaransiError(
                    f"{path} is held by {holder.group(1) if holder else 'another process'}. "
                    "DuckDB allows one writer or many readers: close it and try again."
                ) from None
            time.sleep(0.25)


@contextmanager
def open_for_writing(path: Path, create: bool = True) -> Iterator[Warehouse]:
    """Open, create or upgrade the warehouse. Bad input does not leave a new one behind."""
    if not create:
        _require(path)
    is_new = not path.exists()
    if not is_new:
        with _connect(path, read_only=True) as connection:
            if not check_format(connection, path) and (version := format_version(connection)):
                copy_database(path, path.with_suffix(f".format-{version}.backup"))
    try:
        with _connect(path, read_only=False) as connection:
            migrate(connection)
            yield Warehouse(connection)
    except InputError:
        if is_new:
            path.unlink(missing_ok=True)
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
        copy = Path(folder) / "warehouse.duckdb"
        if path and path.exists():
            with _connect(path, read_only=True) as connection:  # keeps writers out meanwhile
                check_format(connection, path)
                copy_database(path, copy)
        with duckdb.connect(
            copy if copy.exists() else ":memory:", config={**_CONFIG, "temp_directory": folder}
        ) as connection:
            migrate(connection)
            yield Warehouse(connection)
