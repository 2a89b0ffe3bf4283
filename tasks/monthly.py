"""The Prefect tasks of the monthly run. Each is one thin step; the work is in `steps`."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import prefect
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from ..models import reserving
from ..models.reserving import Selection
from ..models.results import Forecast
from ..models.segment import Method, Segment
from ..reports.files import write_reports
from ..reports.summary import markdown_summary, summarise
from ..warehouse.export import export_views
from ..warehouse.runs import StoredRun
from .steps.estimating import Estimates
from .steps.notes import count
from .steps.recording import RecordedRun
from .steps.segmenting import Book

T = TypeVar("T")

# A task costs Prefect more than a small segment costs the models.
SEGMENTS_PER_TASK = 25

task = partial(prefect.task, cache_policy=NO_CACHE, persist_result=False)
progress = logging.getLogger("garansi.progress")


class Parcel(Generic[T]):
    """Hides a value from Prefect, which would otherwise walk through every array in it."""

    def __init__(self, content: T) -> None:
        self.content = content


@contextmanager
def step(run: RecordedRun, name: str, doing: str) -> Iterator[None]:
    progress.info(doing)
    prefect.get_run_logger().info("%s", doing)
    started = time.perf_counter()
    yield
    run.timings[name] = round(time.perf_counter() - started, 3)


def _batches(items: Sequence[T]) -> list[Parcel[Sequence[T]]]:
    starts = range(0, len(items), SEGMENTS_PER_TASK)
    return [Parcel(items[start : start + SEGMENTS_PER_TASK]) for start in starts]


@task()
def ingest(run: RecordedRun, accept_loss: bool) -> None:
    with step(run, "ingest", "Reading files"):
        run.ingest(accept_loss)


@task()
def validate(run: RecordedRun) -> None:
    with step(run, "validate", f"Validating {count(len(run.inputs), 'file')}"):
        run.validate()


@task()
def derive_gaps(run: RecordedRun) -> Parcel[Book]:
    with step(run, "gaps", "Deriving the gaps between failures"):
        return Parcel(run.derive_gaps())


@task()
def select_and_fit(batch: Parcel[Sequence[Segment]], method: Method) -> Parcel[list[Selection]]:
    return Parcel([reserving.select_model(segment, method) for segment in batch.content])


@task()
def expected_claims(batch: Parcel[Sequence[tuple[Segment, Selection]]]) -> Parcel[list[Forecast]]:
    return Parcel([reserving.forecast(*pair) for pair in batch.content])


def select_models(run: RecordedRun, book: Parcel[Book]) -> Parcel[list[Selection]]:
    """One task for each batch of segments. Thin segments then borrow from the others."""
    segments = book.content.segments
    with step(run, "select", f"Fitting and selecting models for {count(len(segments), 'segment')}"):
        futures = [select_and_fit.submit(batch, run.method) for batch in _batches(segments)]
        own = [selection for future in futures for selection in future.result().content]
        return Parcel(reserving.share_evidence(segments, own, run.method))


def forecast_claims(
    run: RecordedRun, book: Parcel[Book], selections: Parcel[list[Selection]]
) -> Parcel[Estimates]:
    """One task for each batch of segments."""
    pairs = list(zip(book.content.segments, selections.content, strict=True))
    with step(run, "forecast", "Computing expected claims"):
        futures = [expected_claims.submit(batch) for batch in _batches(pairs)]
        forecasts = [forecast for future in futures for forecast in future.result().content]
    return Parcel(Estimates(book.content, selections.content, forecasts))


@task()
def cost(run: RecordedRun, estimates: Parcel[Estimates]) -> None:
    with step(run, "cost", "Costing the reserve"):
        run.cost(estimates.content)
        run.roll_forward()


@task()
def publish(run: RecordedRun) -> None:
    with step(run, "publish", "Publishing"):
        run.publish()


@task()
def report(run: RecordedRun, folder: Path) -> dict[str, Any]:
    with step(run, "report", "Writing the report and the workbook"):
        export_views(run.warehouse, folder)
        stored = StoredRun(run.warehouse, run.run_id)
        summary = summarise(stored) | write_reports(stored, folder)
        create_markdown_artifact(
            markdown_summary(summary),
            key="warranty-reserve",
            description=f"Warranty reserve as of {run.as_of}",
        )
        return summary
