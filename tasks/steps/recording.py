"""A run from start to finish as one transaction, and the record that it leaves."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import date

from ...schemas.errors import CheckFailedError, GaransiError, InputError
from ...schemas.project import Project
from ...warehouse import chain, staging
from ...warehouse.closes import now, stale_close
from ...warehouse.connection import WRITE_ERRORS, DatabaseError, Warehouse, open_for_writing
from ...warehouse.export import export_views
from ...warehouse.runs import next_run
from .audit.provenance import code_hash, code_version, library_versions
from .prepare.loading import Loaded, load_files
from .prepare.notes import Note
from .run import Run

# What there is to mend, and no figure.
_KEPT_BY_A_FAILED_CHECK = ("run_inputs", "row_counts", "rejections", "problems")


class RecordedRun(Run):
    """A run that reads the project's folder, and that the warehouse will remember."""

    def __init__(
        self, warehouse: Warehouse, project: Project, as_of: date, flow_run_id: str | None
    ) -> None:
        run_id, self.number = next_run(warehouse, as_of)
        super().__init__(warehouse, project.settings, as_of, run_id)
        self.project = project
        self.flow_run_id = flow_run_id
        self.started_at = now()
        self.is_published = False

    def ingest(self, accept_loss: bool) -> Loaded:
        loaded = load_files(self.warehouse, self.project)
        self.take(loaded.inputs)
        self.notes += loaded.notes
        if not accept_loss:
            loaded.refuse_losses()
        self.notes += [Note("note", f"{loss} That was accepted.") for loss in loaded.losses]
        stale = stale_close(self.warehouse)
        if stale and stale["month"] < self.as_of:
            text = (
                f"The close of {stale['month']:%Y-%m} opens from a figure that was later restated."
            )
            self.notes.append(Note("warning", text))
        return loaded

    def roll_forward(self) -> None:
        super().roll_forward()
        for row in staging.staged(self.warehouse, "totals"):
            name = row["product"]
            if name is not None and row["provision"] < 0:
                text = f"Adjustments make the provision for {name} negative: {row['provision']:,}."
                self.notes.append(Note("warning", text))

    def publish(self, error: str | None = None) -> None:
        """Write the record with all that is staged, seal it, and commit."""
        notes = [{"position": place, **asdict(note)} for place, note in enumerate(self.notes, 1)]
        self.stage({"notes": notes})
        staging.publish(self.warehouse)
        record = {
            "run_id": self.run_id,
            "number": self.number,
            "as_of": self.as_of,
            "status": "succeeded" if error is None else "failed",
            "error": error,
            "started_at": self.started_at,
            "finished_at": now(),
            "timings": json.dumps(self.timings),
            "currency": self.settings.currency,
            "age_unit": self.settings.repairs.age_unit,
            "settings": self.project.text,
            "settings_hash": hashlib.sha256(self.project.text.encode()).hexdigest(),
            "seed": self.settings.model.seed,
            "code_version": code_version(),
            "code_hash": code_hash(),
            "library_versions": json.dumps(library_versions()),
            "flow_run_id": self.flow_run_id,
            "previous_run": self.previous_run,
            "opening_run": self.opening_run,
        }
        self.warehouse.insert("store.runs", [record])
        chain.seal(self.warehouse, "run", self.run_id)
        self.warehouse.connection.commit()
        self.is_published = True


@contextmanager
def recorded_run(
    project: Project, as_of: date, flow_run_id: str | None = None
) -> Iterator[RecordedRun]:
    """Bad input leaves the warehouse as it was. Any other failure is recorded, with no figure."""
    with open_for_writing(project.warehouse) as warehouse:
        run = RecordedRun(warehouse, project, as_of, flow_run_id)
        warehouse.connection.begin()
        try:
            yield run
        except Exception as error:
            if run.is_published:
                if not isinstance(error, WRITE_ERRORS):
                    raise
                raise GaransiError(
                    f"run {run.run_id} is published in the warehouse, but its files in reports/ "
                    f"could not all be written: {error}"
                ) from None
            if not isinstance(error, InputError):  # which closing the connection rolls back
                _record_failure(run, error)
            raise


def _record_failure(run: RecordedRun, error: Exception) -> None:
    """What stopped the run, such as a full disk, may stop this too. It must not be hidden."""
    text = str(error) if isinstance(error, GaransiError) else f"{type(error).__name__}: {error}"
    with suppress(DatabaseError, OSError):
        if isinstance(error, CheckFailedError):
            for table in set(staging.RUN_TABLES) - set(_KEPT_BY_A_FAILED_CHECK):
                run.warehouse.connection.execute(f"DELETE FROM staged_{table}")
        else:
            run.warehouse.start_over()
            staging.clear(run.warehouse)
        if next_run(run.warehouse, run.as_of)[0] == run.run_id:  # or it was committed after all
            run.publish(text)
        export_views(run.warehouse, run.project.folder)
