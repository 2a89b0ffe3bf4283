"""What the steps of a run share, and what each hands to the next."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Generic, TypeVar

from ...schemas.project import Project
from ...schemas.settings import Settings
from ...warehouse import staging
from ...warehouse.closes import closes_in_force, now, opening_run
from ...warehouse.connection import Row, Warehouse
from ...warehouse.runs import StoredRun, all_runs
from .prepare.notes import Note

T = TypeVar("T")
U = TypeVar("U")

TRIAL = "trial"  # the id of a run on a throw-away copy of the warehouse


@dataclass(frozen=True)
class Store:
    """The warehouse as one run sees it. Results wait in its temporary tables, not here."""

    warehouse: Warehouse
    project: Project
    as_of: date
    run_id: str
    previous_run: str | None
    opening_run: str | None
    flow_run_id: str | None = None
    started_at: datetime = field(default_factory=now)

    @property
    def settings(self) -> Settings:
        return self.project.settings

    @property
    def is_trial(self) -> bool:
        return self.run_id == TRIAL

    def stage(self, tables: Mapping[str, list[Row]]) -> None:
        staging.stage(self.warehouse, self.run_id, tables)


def open_store(
    warehouse: Warehouse, project: Project, as_of: date, run_id: str, flow_run_id: str | None = None
) -> Store:
    warehouse.limit_memory(project.settings.compute.memory_gb)
    staging.clear(warehouse)
    earlier = _previous_run(warehouse, project.settings, as_of), opening_run(warehouse, as_of)
    return Store(warehouse, project, as_of, run_id, *earlier, flow_run_id)


def _previous_run(warehouse: Warehouse, settings: Settings, as_of: date) -> str | None:
    """The run whose models stay unless the evidence is clear: the latest from before this date.

    A closed run speaks for its month. Models chosen under other `[model]` settings have no claim.
    """
    closed = {close["run_id"] for close in closes_in_force(warehouse)}
    earlier = [r for r in all_runs(warehouse) if r["status"] == "succeeded" and r["as_of"] < as_of]
    if not earlier:
        return None
    latest = max(reversed(earlier), key=lambda run: (run["as_of"], run["run_id"] in closed))
    run = StoredRun(warehouse, latest["run_id"])
    old, new = (
        own.model.model_dump(exclude={"detailed_segments"}) for own in (run.settings, settings)
    )
    return run.run_id if old == new else None


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """What a step gives, with the notes and the timings of the run so far."""

    value: T
    notes: tuple[Note, ...] = ()
    timings: tuple[tuple[str, float], ...] = ()
    ended: float = field(default_factory=time.perf_counter)

    def then(self, step: str, value: U, notes: Iterable[Note] = ()) -> "Outcome[U]":
        """The next outcome. The seconds since this one are added to those of `step`."""
        timings = dict(self.timings)
        timings[step] = round(timings.get(step, 0) + time.perf_counter() - self.ended, 3)
        return Outcome(value, (*self.notes, *notes), tuple(timings.items()))
