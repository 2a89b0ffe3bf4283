"""Numbered, forward-only migrations. The number of the last one applied is the format version."""

import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

import duckdb

from ..schemas.errors import GaransiError, InputError

MIGRATIONS = Path(__file__).parent / "migrations"


def _scripts() -> list[Path]:
    return sorted(MIGRATIONS.glob("[0-9][0-9][0-9][0-9]_*.sql"))


def format_version(connection: duckdb.DuckDBPyConnection) -> int:
    """0 for a file that holds no warehouse yet."""
    found = connection.execute(
        "SELECT 1 FROM duckdb_tables() WHERE schema_name = 'store' AND table_name = 'migrations'"
    ).fetchall()
    if not found:
        return 0
    return int(connection.execute("SELECT max(version) FROM store.migrations").fetchall()[0][0])


def check_format(connection: duckdb.DuckDBPyConnection, path: Path) -> bool:
    """Whether the format is the current one. A newer one is refused."""
    version, newest = format_version(connection), len(_scripts())
    if version > newest:
        raise InputError(
            f"{path} has format {version}, from a newer release of garansi; this release reads up "
            f"to format {newest}. The file was left untouched: upgrade garansi."
        )
    return version == newest


def copy_database(source: Path, target: Path) -> None:
    """Copy a warehouse with its write-ahead log. The target is whole, or is not there.

    Closing any handle on a file drops this process's lock on it. So the log is copied first, and
    the caller must not rely on a connection that was open before the copy.
    """
    partial, log = Path(f"{target}.partial"), Path(f"{target}.wal")
    try:
        target.unlink(missing_ok=True)
        log.unlink(missing_ok=True)
        if Path(f"{source}.wal").exists():
            shutil.copyfile(f"{source}.wal", log)
        shutil.copyfile(source, partial)
        partial.replace(target)
    except OSError as error:
        partial.unlink(missing_ok=True)
        log.unlink(missing_ok=True)
        raise GaransiError(
            f"{source} could not be copied to {target}, and was left as it is: {error.strerror}"
        ) from None


def migrate(connection: duckdb.DuckDBPyConnection) -> None:
    """Apply each pending migration in a transaction of its own."""
    version = format_version(connection)
    for number, script in enumerate(_scripts()[version:], start=version + 1):
        connection.begin()
        try:
            connection.execute(script.read_text(encoding="utf-8"))
            connection.execute("INSERT INTO store.migrations VALUES (?, ?)", [number, script.stem])
        except duckdb.Error as error:
            with suppress(duckdb.Error):
                connection.rollback()
            raise GaransiError(
                f"migration {script.stem} failed, so the warehouse stays in format {number - 1}: "
                f"{error}"
            ) from None
        connection.commit()


def view_definitions(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    return dict(
        connection.execute(
            "SELECT view_name, sql FROM duckdb_views() "
            "WHERE schema_name = 'main' AND NOT internal AND NOT temporary ORDER BY view_name"
        ).fetchall()
    )


def public_views() -> dict[str, str]:
    """The views that this release ships, each with its definition."""
    return _views_after(tuple(_scripts()))


@cache
def _views_after(scripts: tuple[Path, ...]) -> dict[str, str]:
    with duckdb.connect() as fresh:
        for script in scripts:
            fresh.execute(script.read_text(encoding="utf-8"))
        return view_definitions(fresh)
