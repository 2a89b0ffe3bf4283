"""The Prefect tasks of the monthly run. Each is one thin step; the work is in `steps`."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

import prefect
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from ..models import reserving
from ..models.accounting.attribution import Movement
from ..models.exposure.segment import Method, Segment
from ..models.reserving import Forecast, SegmentModel
from ..reports.summary import markdown_summary
from ..schemas.errors import GaransiError
from ..warehouse.ledger import Ledger
from .steps import preparing, recording, run
from .steps.audit.provenance import code_changes
from .steps.prepare.notes import count
from .steps.prepare.segmenting import Portfolio
from .steps.preparing import Files
from .steps.results.estimating import Estimates
from .steps.results.rolling import Revaluation, RollForward
from .steps.store import Outcome, Store

Code = dict[str, Any]

task = partial(prefect.task, cache_policy=NO_CACHE, persist_result=False)
# These share the run's transaction, where a second try would find the rows of the first.
# So whatever PREFECT_TASKS_DEFAULT_RETRIES says, they are tried again only as a whole flow.
transaction_task = partial(task, retries=0)


def _announce(doing: str) -> None:
    logging.getLogger("garansi.progress").info(doing)
    prefect.get_run_logger().info("%s", doing)


@contextmanager
def _as_in_the_flow(code: Code) -> Iterator[None]:
    """A worker with other code would give figures that the run's record does not account for."""
    if changes := code_changes(code):
        raise GaransiError(
            f"a worker does not have the flow's software ({'; '.join(changes)}). "
            "Install the same versions on every worker."
        )
    with threadpool_limits(1):
        yield


@transaction_task()
def ingest(store: Store) -> Outcome[Files]:
    _announce("Reading files")
    return preparing.ingest(store)


@transaction_task()
def validate(store: Store, files: Outcome[Files], accept_loss: bool) -> Outcome[Ledger]:
    _announce(f"Validating {count(len(files.value.inputs), 'file')}")
    return preparing.validate(store, files, accept_loss)


@transaction_task()
def derive_gaps(store: Store, ledger: Outcome[Ledger]) -> Outcome[Portfolio]:
    _announce("Deriving the gaps between failures")
    portfolio = run.read_segments(store, preparing.derive_gaps(store, ledger))
    _announce(f"Fitting and selecting models for {count(len(portfolio.value.segments), 'segment')}")
    return portfolio


@task()
def select_and_fit(segments: Sequence[Segment], method: Method, code: Code) -> list[SegmentModel]:
    with _as_in_the_flow(code):
        return [reserving.select_model(segment, method) for segment in segments]


@task()
def share_evidence(
    portfolio: Outcome[Portfolio], fits: list[list[SegmentModel]], method: Method
) -> Outcome[list[list[SegmentModel]]]:
    """Thin segments borrow from the others. The models stay in their batches."""
    shared = iter(reserving.share_evidence(portfolio.value.segments, list(chain(*fits)), method))
    _announce("Computing expected claims")
    return portfolio.then("select", [[next(shared) for _ in batch] for batch in fits])


@task()
def expected_claims(
    segments: Sequence[Segment], models: Sequence[SegmentModel], code: Code
) -> list[Forecast]:
    with _as_in_the_flow(code):
        return list(map(reserving.forecast, segments, models))


@transaction_task()
def cost(
    store: Store,
    ledger: Outcome[Ledger],
    portfolio: Outcome[Portfolio],
    models: Outcome[list[list[SegmentModel]]],
    forecasts: list[list[Forecast]],
) -> Outcome[RollForward]:
    _announce("Costing the reserve")
    estimates = Estimates(portfolio.value, list(chain(*models.value)), list(chain(*forecasts)))
    return run.cost(store, ledger.value, models.then("forecast", estimates))


@task()
def revalue(revaluations: Sequence[Revaluation], code: Code) -> list[Movement]:
    with _as_in_the_flow(code):
        return [each.movement() for each in revaluations]


@transaction_task()
def publish(store: Store, costs: Outcome[RollForward], movements: list[list[Movement]]) -> str:
    _announce("Publishing")
    return recording.publish(store, run.roll_forward(store, costs, list(chain(*movements))))


@task()
def report(store: Store, run_id: str) -> dict[str, Any]:
    _announce("Writing the report and the workbook")
    summary = recording.report(store, run_id)
    description = f"Warranty reserve as of {store.as_of}"
    create_markdown_artifact(markdown_summary(summary), "warranty-reserve", description)
    return summary
