"""A query's rows, written to a JSON Lines file that is then read and hashed like any other."""

import heapq
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from decimal import Decimal
from itertools import islice
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from ...schemas.errors import DatabaseAwayError, InputError
from ...schemas.secrets import without_secrets
from ...schemas.sources import Role, SourceSettings
from ..time_limit import TimeIsUpError, within
from .cells import cell_text
from .drivers import cancel, cause_of, password_of

if TYPE_CHECKING:
    from sqlalchemy import URL, Engine

_ROWS_IN_MEMORY = 500_000


def snapshot(root: Path, role: Role, settings: SourceSettings, scratch: Path) -> Path:
    """The rows are sorted, so that the order in which the database gives them changes nothing."""
    try:
        import sqlalchemy
    except ImportError:
        raise InputError(
            f"[{role}] has a `query`, which needs SQLAlchemy: install garansi[database]."
        ) from None
    password = password_of(role, settings.password_env)
    scratch.mkdir(parents=True, exist_ok=True)
    path = scratch / f"{role}-query.jsonl"
    try:
        url = _located(sqlalchemy.make_url(settings.database or ""), root, role)
        engine = sqlalchemy.create_engine(
            url.set(password=password) if password else url, poolclass=sqlalchemy.NullPool
        )
        query = _Query(engine, role, settings)
        within(settings.timeout_seconds, lambda: query.write(path), query.cancel)
    except TimeIsUpError as error:
        raise DatabaseAwayError(f"The query in [{role}] was given up: {error}.") from None
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"[{role}] `database` needs the driver {error.name}: install it."
        ) from None
    except (sqlalchemy.exc.SQLAlchemyError, ValueError) as error:
        cause, is_away = cause_of(error, password, settings.database, settings.query)
        if is_away:
            raise DatabaseAwayError(
                f"The database in [{role}] cannot be reached: {cause}"
            ) from None
        raise InputError(f"The query in [{role}] failed: {cause}") from None
    return path


class _Query:
    """Written by one thread, and cancelled by another."""

    def __init__(self, engine: "Engine", role: Role, settings: SourceSettings) -> None:
        self.engine, self.settings = engine, settings
        self.role: Role = role
        self.driver: Any = None
        self.cancelled = Event()

    def write(self, path: Path) -> None:
        # Nothing is committed, and where the database allows it nothing can be written.
        with self.engine.connect() as connection:
            self.driver = connection.connection.dbapi_connection
            connection.execution_options(no_parameters=True, postgresql_readonly=True)
            if self.engine.dialect.name == "postgresql":
                # So that the server gives up too, should this process be killed as it waits.
                limit = round(1000 * (self.settings.timeout_seconds + 1))
                connection.exec_driver_sql(f"SET LOCAL statement_timeout = {limit}")
            if not self.cancelled.is_set():
                connection.execution_options(stream_results=True)
                result = connection.exec_driver_sql(self.settings.query or "")
                _write(path, self.role, list(result.keys()), self._rows(result))

    def _rows(self, result: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        for row in result:
            if self.cancelled.is_set():
                raise TimeIsUpError
            yield row

    def cancel(self) -> None:
        self.cancelled.set()
        cancel(self.driver)


def _located(url: "URL", root: Path, role: Role) -> "URL":
    """A SQLite file is found from the project's folder, and is never created or changed."""
    if url.get_backend_name() != "sqlite":
        return url
    path = (root / (url.database or "")).absolute()
    if not path.is_file():
        raise InputError(f"[{role}] `database`: there is no file {without_secrets(str(path))}.")
    return url.set(database=path.as_uri(), query={"mode": "ro", "uri": "true"})


def _write(path: Path, role: Role, names: list[str], rows: Iterable[Sequence[Any]]) -> None:
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(f'The query in [{role}] has two columns named "{name}". Rename one.')
    keys = [json.dumps(name, ensure_ascii=False) for name in names]

    def line(row: Sequence[Any]) -> str:
        pairs = (f"{key}:{_literal(value)}" for key, value in zip(keys, row, strict=True))
        return "{" + ",".join(pairs) + "}\n"

    lines = map(line, rows)
    with ExitStack() as stack:
        runs: list[Iterator[str]] = []
        while run := sorted(islice(lines, _ROWS_IN_MEMORY)):
            spill = stack.enter_context(
                tempfile.TemporaryFile("w+", encoding="utf-8", newline="\n", dir=path.parent)
            )
            spill.writelines(run)
            spill.seek(0)
            runs.append(spill)
        with path.open("w", encoding="utf-8", newline="\n") as out:
            out.write(line([None] * len(names)))  # names the columns, also where there is no row
            out.writelines(heapq.merge(*runs))


def _literal(value: object) -> str:
    if value is None:
        return "null"
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return cell_text(value) if Decimal(value).is_finite() else json.dumps(str(value))
    return json.dumps(cell_text(value), ensure_ascii=False)
