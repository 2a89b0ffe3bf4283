"""The Prefect tasks of the monthly run. Each is one thin step; the work is in `steps`."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any

import prefect
from prefect.assets import materialize
from prefect.cache_policies import NO_CACHE

from ..models import reserving
from ..models.accounting.attribution import Movement
from ..models.exposure.segment import Method, Segment
from ..models.reserving import Forecast, SegmentModel
from ..reports.summary import summarise
from ..warehouse.ledger import Ledger
from ..warehouse.runs import StoredRun
from .assets import input_assets, output_assets, warehouse_asset
from .progress import announce
from .runners import for_each
from .steps import preparing, recording, run
from .steps.outputs.writing import write_outputs
from .steps.prepare.notes import count
from .steps.prepare.segmenting import Portfolio
from .steps.preparing import Files
from .steps.results.estimating import Estimates
from .steps.results.rolling import Revaluation, RollForward
from .steps.store import Outcome, Store
from .supervising import stop_if_cancelled
from .workers import Code

_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
task = partial(prefect.task, **_UNCACHED)
# These share the run's transaction, where a second try would find the rows of the first.
# So whatever PREFECT_TASKS_DEFAULT_RETRIES says, they are tried again only as a whole flow.
transaction_task = partial(task, retries=0)


@transaction_task()
def ingest(store: Store) -> Outcome[Files]:
    announce("Reading files", 0)
    return preparing.ingest(store)


@transaction_task()
def validate(store: Store, files: Outcome[Files], accept_loss: bool) -> Outcome[Ledger]:
    announce(f"Validating {count(len(files.value.inputs), 'file')}", 0.15)
    return preparing.validate(store, files, accept_loss)


@transaction_task()
def derive_gaps(store: Store, ledger: Outcome[Ledger]) -> Outcome[Portfolio]:
    announce("Working out the times between failures", 0.3)
    portfolio = run.read_segments(store, preparing.derive_gaps(store, ledger))
    stop_if_cancelled()
    segments = count(len(portfolio.value.segments), "segment")
    announce(f"Fitting and selecting models for {segments}", 0.4)
    return portfolio


@task()
def select_and_fit(segments: Sequence[Segment], method: Method, code: Code) -> list[SegmentModel]:
    return for_each(code, reserving.select_model, segments, [method] * len(segments))


@transaction_task()
def write_trail(store: Store) -> dict[str, str]:
    return recording.write_trail(store)


@task()
def share_evidence(
    portfolio: Outcome[Portfolio], fits: list[list[SegmentModel]], method: Method
) -> Outcome[list[list[SegmentModel]]]:
    """Thin segments borrow from the others. The models stay in their batches."""
    shared = iter(reserving.share_evidence(portfolio.value.segments, list(chain(*fits)), method))
    announce("Computing expected claims", 0.6)
    return portfolio.then("select", [[next(shared) for _ in batch] for batch in fits])


@task()
def expected_claims(
    segments: Sequence[Segment], models: Sequence[SegmentModel], code: Code
) -> list[Forecast]:
    return for_each(code, reserving.forecast, segments, models)


@transaction_task()
def cost(
    store: Store,
    ledger: Outcome[Ledger],
    portfolio: Outcome[Portfolio],
    models: Outcome[list[list[SegmentModel]]],
    forecasts: list[list[Forecast]],
) -> Outcome[RollForward]:
    announce("Costing the reserve", 0.7)
    estimates = Estimates(portfolio.value, list(chain(*models.value)), list(chain(*forecasts)))
    return run.cost(store, ledger.value, models.then("forecast", estimates))


@task()
def revalue(revaluations: Sequence[Revaluation], code: Code) -> list[Movement]:
    return for_each(code, Revaluation.movement, revaluations)


def publish(
    store: Store,
    files: Outcome[Files],
    digests: dict[str, str],
    costs: Outcome[RollForward],
    movements: list[list[Movement]],
) -> str:
    """The task is made here, since its assets are the project's own."""

    @materialize(
        warehouse_asset(store.project),
        asset_deps=[*input_assets(store.project, files.value.inputs)],
        retries=0,
        **_UNCACHED,
    )
    def publish() -> str:
        announce("Publishing", 0.8)
        results = run.roll_forward(store, costs, list(chain(*movements)))
        return recording.publish(
            store, results, last_check=lambda: stop_if_cancelled(insist=True), digests=digests
        )

    return publish()


def report(store: Store, run_id: str) -> dict[str, Any]:
    """Write a published run's outputs, and return its summary."""
    project = store.project

    @materialize(*output_assets(project), asset_deps=[warehouse_asset(project)], **_UNCACHED)
    def report() -> dict[str, Any]:
        copy = ", and copying the views to the database" * bool(project.settings.publish.database)
        announce(f"Writing the report and the workbook{copy}", 0.9)
        stored = StoredRun(store.warehouse, run_id)
        return summarise(stored) | write_outputs(stored, project.folder)

    return report()
