"""The steps of a run from its segments on, and the order of all steps without Prefect."""

from collections.abc import Sequence

from ...models.accounting.attribution import Movement
from ...models.exposure.segment import ModelName
from ...warehouse import staging
from ...warehouse.ledger import Ledger
from ...warehouse.runs import StoredRun
from .prepare.notes import Note
from .prepare.segmenting import Portfolio, key_of, method_of, read_portfolio, require_costs
from .preparing import Files, derive_gaps, stage_trail, validate
from .results import rolling
from .results.costing import cost_tables
from .results.estimating import Estimates, estimate
from .results.rolling import RollForward
from .results.run_results import RunResults
from .results.shocks import shock_rows
from .results.watching import alerts
from .store import Outcome, Store


def prepare(
    store: Store, files: Outcome[Files], accept_loss: bool = True, all_meters: bool = False
) -> tuple[Ledger, Outcome[Portfolio]]:
    """From the stored files to the segments that the models take."""
    gaps = derive_gaps(store, validate(store, files, accept_loss))
    return gaps.value, read_segments(store, gaps, all_meters)


def compute(store: Store, files: Outcome[Files], accept_loss: bool = True) -> Outcome[None]:
    """From the stored files to every result, staged. The monthly flow has the same order."""
    method = method_of(store.settings)
    ledger, portfolio = prepare(store, files, accept_loss)
    stage_trail(store)
    costs = cost(store, ledger, portfolio.then("forecast", estimate(portfolio.value, method)))
    return roll_forward(store, costs, [each.movement() for each in costs.value.revaluations])


def read_segments(
    store: Store, gaps: Outcome[Ledger], all_meters: bool = False
) -> Outcome[Portfolio]:
    previous = {
        key_of(row["product"], row["component"]): ModelName(row["process"], row["family"])
        for row in staging.stored(store.warehouse, "segments", store.previous_run or "")
    }
    portfolio = read_portfolio(
        gaps.value, previous, all_meters=all_meters, method=method_of(store.settings)
    )
    require_costs(portfolio)
    return gaps.then("gaps", portfolio)


def cost(store: Store, ledger: Ledger, estimated: Outcome[Estimates]) -> Outcome[RollForward]:
    """Stage the reserve, and list what must be valued again to roll it forward."""
    warehouse, estimates = store.warehouse, estimated.value
    store.stage(cost_tables(estimates, ledger))
    store.stage({"common_shocks": shock_rows(estimates.portfolio.segments)})
    store.stage({"alerts": alerts(estimates)})
    closing = RunResults.of(
        store.run_id,
        store.as_of,
        store.settings,
        ledger.inputs,
        lambda table: staging.staged(warehouse, table),
    )
    since = store.opening_run
    opening = RunResults.stored(StoredRun(warehouse, since)) if since else None
    notes = [
        Note("warning", f"Adjustments make the provision for {name} negative: {provision:,}.")
        for row in staging.staged(warehouse, "totals")
        if (name := row["product"]) is not None and (provision := row["provision"]) < 0
    ]
    return estimated.then(
        "cost", rolling.plan(ledger, estimates.portfolio, opening, closing), notes
    )


def roll_forward(
    store: Store, costs: Outcome[RollForward], movements: Sequence[Movement]
) -> Outcome[None]:
    store.stage(costs.value.tables(movements))
    return costs.then("cost", None)
