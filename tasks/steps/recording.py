"""A run from start to finish as one transaction, and the record that it leaves."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

from ...reports.files import write_reports
from ...reports.summary import summarise
from ...schemas.errors import CheckFailedError, GaransiError, InputError
from ...schemas.project import Project
from ...warehouse import chain, staging
from ...warehouse.closes import now
from ...warehouse.connection import WRITE_ERRORS, DatabaseError, open_for_writing
from ...warehouse.export import export_views
from ...warehouse.runs import StoredRun, next_run
from .audit.provenance import code_hash, code_version, library_versions
from .preparing import ingest, stage_notes
from .run import compute
from .store import Outcome, Store, open_store

# What there is to mend, and no figure.
_KEPT_BY_A_FAILED_CHECK = ("run_inputs", "row_counts", "rejections", "problems", "notes")


@contextmanager
def open_run(project: Project, as_of: date, flow_run_id: str | None = None) -> Iterator[Store]:
    """Bad input leaves the warehouse as it was. Any other failure is recorded, with no figure."""
    with open_for_writing(project.warehouse) as warehouse:
        store = open_store(warehouse, project, as_of, next_run(warehouse, as_of)[0], flow_run_id)
        warehouse.connection.begin()
        try:
            yield store
        except Exception as error:
            if not isinstance(error, InputError):  # which closing the connection rolls back
                _record_failure(store, error)
            raise


@contextmanager
def published_run(project: Project, as_of: date, accept_loss: bool = False) -> Iterator[StoredRun]:
    """The monthly run without Prefect and without its report."""
    with open_run(project, as_of) as store:
        run_id = publish(store, compute(store, ingest(store), accept_loss))
        yield StoredRun(store.warehouse, run_id)


def publish(store: Store, results: Outcome[None], error: str | None = None) -> str:
    """Write the record with all that is staged, seal it, and commit."""
    warehouse, settings, text = store.warehouse, store.settings, store.project.text
    stage_notes(store, results.notes)
    staging.publish(warehouse)
    record = {
        "run_id": store.run_id,
        "number": next_run(warehouse, store.as_of)[1],
        "as_of": store.as_of,
        "status": "succeeded" if error is None else "failed",
        "error": error,
        "started_at": store.started_at,
        "finished_at": now(),
        "timings": json.dumps(dict(results.timings)),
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
    warehouse.insert("store.runs", [record])
    chain.seal(warehouse, "run", store.run_id)
    warehouse.connection.commit()
    return store.run_id


def report(store: Store, run_id: str) -> dict[str, Any]:
    """Write a published run's files, and return its summary."""
    run, folder = StoredRun(store.warehouse, run_id), store.project.folder
    try:
        export_views(store.warehouse, folder)
        return summarise(run) | write_reports(run, folder)
    except WRITE_ERRORS as error:
        raise GaransiError(
            f"run {run_id} is published in the warehouse, but its files in reports/ "
            f"could not all be written: {error}"
        ) from None


def _record_failure(store: Store, error: Exception) -> None:
    """What stopped the run, such as a full disk, may stop this too. It must not be hidden."""
    warehouse = store.warehouse
    text = str(error) if isinstance(error, GaransiError) else f"{type(error).__name__}: {error}"
    with suppress(DatabaseError, OSError):
        if isinstance(error, CheckFailedError):
            for table in set(staging.RUN_TABLES) - set(_KEPT_BY_A_FAILED_CHECK):
                warehouse.connection.execute(f"DELETE FROM staged_{table}")
        else:
            warehouse.start_over()
            staging.clear(warehouse)
        if next_run(warehouse, store.as_of)[0] == store.run_id:  # or it failed after its commit
            publish(store, Outcome(None), text)
            export_views(warehouse, store.project.folder)
