"""Copying the public views, as their Parquet files hold them, to the team's own database."""

from collections.abc import Sequence
from pathlib import Path

from ....intake.formats.drivers import cancel, cause_of, password_of
from ....intake.time_limit import TimeIsUpError, within
from ....schemas.errors import DatabaseAwayError, InputError
from ....schemas.project import warehouse_path
from ....schemas.publish import PublishSettings
from ....warehouse.migrate import public_views


def publish_views(
    settings: PublishSettings, folder: Path, exported: Path, project: str, chain: Sequence[str]
) -> None:
    """`chain` is every hash of the warehouse's chain, by which its earlier copy is known."""
    try:
        import sqlalchemy
    except ImportError:
        raise InputError("it needs SQLAlchemy: install garansi[database]") from None
    from .tables import Copy

    address, password = settings.database or "", password_of("publish", settings.password_env)
    files = {view: exported / f"{view}.parquet" for view in public_views()}
    failures: tuple[type[Exception], ...] = (sqlalchemy.exc.SQLAlchemyError, ValueError)
    try:
        url = sqlalchemy.make_url(address)
        if url.get_backend_name() == "sqlite":
            url = url.set(database=str(_sqlite_file(url.database, settings, folder)))
        engine = sqlalchemy.create_engine(
            url.set(password=password) if password else url, poolclass=sqlalchemy.NullPool
        )
        failures += (engine.dialect.loaded_dbapi.Error,)
        copy = Copy(engine, settings.schema_name, files, project, chain)

        def give_up() -> None:
            copy.is_given_up = True
            cancel(copy.driver)

        within(settings.timeout_seconds, copy.write, give_up)
    except TimeIsUpError as error:
        raise DatabaseAwayError(str(error)) from None
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"it needs the driver {error.name}: install it") from None
    except failures as error:
        cause, is_away = cause_of(error, password, address)
        raise (DatabaseAwayError if is_away else InputError)(cause) from None


def _sqlite_file(name: str | None, settings: PublishSettings, folder: Path) -> Path:
    """It is found from the project's folder."""
    if settings.schema_name:
        raise InputError("SQLite has no schemas, so leave `schema` out")
    path = (folder / (name or "")).resolve()
    if name in (None, "", ":memory:") or path == warehouse_path(folder).resolve():
        raise InputError('give it a file of its own, such as database = "sqlite:///reserves.db"')
    return path
