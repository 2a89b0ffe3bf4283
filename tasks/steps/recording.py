"""A run from start to finish as one transaction, and the record that it leaves."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date

from ...schemas.errors import CheckFailedError, GaransiError, InputError
from ...schemas.project import Project
from ...warehouse import staging
from ...warehouse.connection import WRITE_ERRORS, DatabaseError, Row, open_for_writing
from ...warehouse.digests import digest_tables
from ...warehouse.runs import StoredRun, next_run
from .attempts import attempting, is_recorded, record_run, settle_attempts
from .audit.provenance import code_hash, code_version, library_versions
from .outputs.writing import write_views
from .preparing import ingest, stage_notes
from .run import compute
from .stopping import raise_if_stopped, stop_asked
from .store import Outcome, Store, open_store

# What there is to mend, and no figure.
_KEPT_BY_A_FAILED_CHECK = ("run_inputs", "row_counts", "rejections", "problems", "notes")


@contextmanager
def open_run(project: Project, as_of: date, flow_run_id: str | None = None) -> Iterator[Store]:
    """Bad input leaves the warehouse as it was. Any other failure is recorded, with no figure."""
    with open_for_writing(project.warehouse) as warehouse:
        settle_attempts(warehouse, project.folder)
        store = open_store(warehouse, project, as_of, next_run(warehouse, as_of)[0], flow_run_id)
        with attempting(project.folder, _record(store)):
            warehouse.connection.begin()
            try:
                yield store
            except BaseException as error:
                if not isinstance(error, InputError):  # which closing the connection rolls back
                    _record_failure(store, stop_asked() or error)
                raise


@contextmanager
def published_run(project: Project, as_of: date, accept_loss: bool = False) -> Iterator[StoredRun]:
    """The monthly run without Prefect and without its outputs."""
    with open_run(project, as_of) as store:
        run_id = publish(store, compute(store, ingest(store), accept_loss))
        yield StoredRun(store.warehouse, run_id)


def write_trail(store: Store) -> dict[str, str]:
    """Write the run's long tables ahead of the rest, and return their digests for `publish`."""
    staging.add_trail(store.warehouse, store.run_id, to_store=True)
    return digest_tables(store.warehouse, staging.TRAIL_TABLES, "run_id", store.run_id)


def publish(
    store: Store,
    results: Outcome[None],
    error: str | None = None,
    last_check: Callable[[], None] = lambda: None,
    digests: Mapping[str, str] | None = None,
) -> str:
    """Write the record with all that is staged, seal it, and commit unless `last_check` raises."""
    stage_notes(store, results.notes)
    staging.publish(store.warehouse)
    record_run(store.warehouse, _record(store), error, dict(results.timings), digests)
    last_check()
    if error is None:
        raise_if_stopped()
    store.warehouse.connection.commit()
    return store.run_id


def _record(store: Store) -> Row:
    """What is known of a run from its start."""
    settings, text = store.settings, store.project.text
    return {
        "run_id": store.run_id,
        "as_of": store.as_of,
        "started_at": store.started_at,
        "currency": settings.currency,
        "age_unit": settings.repairs.age_unit,
        "settings": text,
        "settings_hash": hashlib.sha256(text.encode()).hexdigest(),
        "seed": settings.model.seed,
        "code_version": code_version(),
        "code_hash": code_hash(),
        "library_versions": json.dumps(library_versions()),
        "flow_run_id": store.flow_run_id,
        "previous_run": store.previous_run,
        "opening_run": store.opening_run,
        "name": settings.name_in(store.project.folder),
    }


def _record_failure(store: Store, error: BaseException) -> None:
    """What stopped the run, such as a full disk, may stop this too. It must not be hidden."""
    warehouse, folder = store.warehouse, store.project.folder
    with suppress(DatabaseError, *WRITE_ERRORS):
        if isinstance(error, CheckFailedError):
            for table in set(staging.RUN_TABLES) - set(_KEPT_BY_A_FAILED_CHECK):
                warehouse.connection.execute(f"DELETE FROM staged_{table}")
            for table in staging.TRAIL_TABLES:
                warehouse.select(f"DELETE FROM store.{table} WHERE run_id = ?", store.run_id)
        else:
            warehouse.start_over()
            staging.clear(warehouse)
        had_committed = is_recorded(warehouse, store.started_at)
        if not had_committed:
            publish(store, Outcome(None), describe_failure(error))
        settle_attempts(warehouse, folder)
        if not had_committed and isinstance(error, Exception):  # a signal asks for haste
            write_views(StoredRun(warehouse, store.run_id), folder)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, GaransiError):
        return str(error)
    if not isinstance(error, Exception):
        return "The run was stopped before it had published."
    return f"{type(error).__name__}: {error}"
