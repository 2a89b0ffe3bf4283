"""One run in progress: its inputs, its ledger, and the results that wait to be published."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

from ...models.exposure.segment import ModelName
from ...schemas.settings import Settings
from ...warehouse import staging
from ...warehouse.closes import closes_in_force, opening_run
from ...warehouse.connection import Warehouse
from ...warehouse.inputs import Input
from ...warehouse.ledger import Ledger
from ...warehouse.runs import StoredRun, all_runs
from .prepare.checking import refuse_rejects, review
from .prepare.cover_notes import review_terms
from .prepare.notes import Note
from .prepare.segmenting import Book, Key, key_of, method_of, read_book, require_costs
from .results.costing import Tables, cost_tables
from .results.estimating import Estimates
from .results.rolling import Figures, roll_forward
from .results.shocks import shock_rows
from .results.watching import alerts


def previous_run(warehouse: Warehouse, settings: Settings, as_of: date) -> str | None:
    """The run whose models stay unless the evidence is clear: the latest from before this date.

    A closed run speaks for its month. Models chosen under other `[model]` settings have no claim.
    """
    closed = {close["run_id"] for close in closes_in_force(warehouse)}
    earlier = [r for r in all_runs(warehouse) if r["status"] == "succeeded" and r["as_of"] < as_of]
    if not earlier:
        return None
    latest = max(reversed(earlier), key=lambda run: (run["as_of"], run["run_id"] in closed))
    run = StoredRun(warehouse, latest["run_id"])
    then, now = (
        own.model.model_dump(exclude={"detailed_segments"}) for own in (run.settings, settings)
    )
    return run.run_id if then == now else None


class Run:
    """Not a dataclass, so that Prefect passes it to a task without walking its contents."""

    ledger: Ledger

    def __init__(self, warehouse: Warehouse, settings: Settings, as_of: date, run_id: str) -> None:
        self.warehouse = warehouse
        self.settings = settings
        self.method = method_of(settings)
        self.as_of = as_of
        self.run_id = run_id
        self.previous_run = previous_run(warehouse, settings, as_of)
        self.opening_run = opening_run(warehouse, as_of)
        self.inputs: Sequence[Input] = ()
        self.notes: list[Note] = []
        self.timings: dict[str, float] = {}
        warehouse.limit_memory(settings.compute.memory_gb)
        staging.clear(warehouse)

    def stage(self, tables: Tables) -> None:
        staging.stage(self.warehouse, self.run_id, tables)

    def take(self, inputs: Sequence[Input]) -> None:
        self.inputs = inputs
        self.stage({"run_inputs": [asdict(source) for source in inputs]})

    def validate(self) -> dict[str, int]:
        """Judge every row, and stop if too many are bad. Returns the counts of repair rows."""
        self.ledger = Ledger(self.warehouse, self.settings, self.inputs, self.as_of)
        self.ledger.validate()
        counts = self.ledger.row_counts()
        self.stage({"row_counts": [{"table": table, **row} for table, row in counts.items()]})
        self.warehouse.run("results/stage_rows", run_id=self.run_id)
        refuse_rejects(self.ledger)
        return counts["repairs"]

    def derive_gaps(self, fleets: str = "with usage") -> Book:
        self.ledger.derive_gaps()
        self.notes = [*review(self.ledger), *review_terms(self.ledger), *self.notes]
        self.warehouse.run("results/stage_gaps", run_id=self.run_id)
        book = read_book(self.ledger, self._previous_models(), fleets=fleets)
        require_costs(book)
        return book

    def _previous_models(self) -> dict[Key, ModelName]:
        rows = staging.stored(self.warehouse, "segments", self.previous_run or "")
        return {
            key_of(row["product"], row["component"]): ModelName(row["process"], row["family"])
            for row in rows
        }

    def cost(self, estimates: Estimates) -> None:
        self.stage(cost_tables(estimates, self.settings, self.as_of))
        self.stage({"common_shocks": shock_rows(estimates.book.segments)})
        self.stage({"alerts": alerts(self.ledger, estimates)})

    def roll_forward(self) -> None:
        closing = Figures.of(
            self.run_id,
            self.as_of,
            self.settings,
            self.inputs,
            lambda table: staging.staged(self.warehouse, table),
        )
        since = self.opening_run
        opening = Figures.stored(StoredRun(self.warehouse, since)) if since else None
        self.stage(roll_forward(self.ledger, opening, closing))
