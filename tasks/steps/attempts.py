"""Recording a run, also one that was killed and so could not record itself."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ...reports.summary import summarise
from ...schemas.errors import InputError
from ...schemas.project import warehouse_path
from ...warehouse import chain
from ...warehouse.closes import now
from ...warehouse.connection import Row, Warehouse, open_for_writing
from ...warehouse.pending import Pending
from ...warehouse.runs import next_run
from .outputs.writing import owed_outputs, owed_runs, write_outputs

KILLED = "The run's process ended before it had published, as after a kill or a power cut."


def record_run(
    warehouse: Warehouse,
    record: Row,
    error: str | None,
    timings: Mapping[str, float] | None,
    digests: Mapping[str, str] | None = None,
) -> None:
    """Add the run to `runs` and to the chain. Without timings, its end is not known."""
    end = {
        "number": next_run(warehouse, record["as_of"])[1],
        "status": "succeeded" if error is None else "failed",
        "error": error,
        "finished_at": None if timings is None else now(),
        "timings": json.dumps(timings or {}),
    }
    warehouse.insert("store.runs", [record | end])
    chain.seal(warehouse, "run", record["run_id"], digests)


@contextmanager
def attempting(folder: Path, record: Row) -> Iterator[None]:
    """Keep a note of the run while it lasts. The caller holds the warehouse for writing.

    After a failure it stays for `settle_attempts`, in case the failure could not be recorded.
    """
    attempts = Pending(folder, "attempt")
    attempts.add(record["run_id"], json.dumps(record, default=str))
    try:
        yield
    except InputError:
        attempts.remove(record["run_id"])
        raise
    attempts.remove(record["run_id"])


def is_recorded(warehouse: Warehouse, started_at: datetime) -> Row | None:
    query = "SELECT run_id, status FROM store.runs WHERE started_at = ?"
    return next(iter(warehouse.select(query, started_at)), None)


def settle_attempts(warehouse: Warehouse, folder: Path) -> None:
    """Whoever holds the warehouse knows that the run of any note has ended.

    If it had published, its outputs are owed. If not, it is recorded as failed.
    """
    attempts = Pending(folder, "attempt")
    for key in attempts.listed():
        with suppress(json.JSONDecodeError):  # a power cut can leave a file empty
            record = json.loads(attempts.read(key))
            record["as_of"] = date.fromisoformat(record["as_of"])
            record["started_at"] = datetime.fromisoformat(record["started_at"])
            if (run := is_recorded(warehouse, record["started_at"])) is None:
                chain.require_intact(warehouse)
                record["run_id"] = next_run(warehouse, record["as_of"])[0]
                with warehouse.transaction():
                    record_run(warehouse, record, KILLED, None)
            elif run["status"] == "succeeded":
                owed_outputs(folder).add(run["run_id"])
        attempts.remove(key)


def record_killed_run(folder: Path) -> None:
    if Pending(folder, "attempt").listed() and warehouse_path(folder).exists():
        with open_for_writing(warehouse_path(folder)) as warehouse:
            settle_attempts(warehouse, folder)


def finish_outputs(folder: Path) -> list[dict[str, Any]]:
    """Write what a killed or failed command left unwritten. Returns those runs' summaries."""
    record_killed_run(folder)
    if not (owed_outputs(folder).listed() and warehouse_path(folder).exists()):
        return []
    with open_for_writing(warehouse_path(folder)) as warehouse:
        if runs := owed_runs(warehouse, folder):
            write_outputs(runs[-1], folder)
        return [summarise(run) for run in runs]
