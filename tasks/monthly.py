"""The Prefect tasks of the monthly run. Each is one thin step; the work is in `steps`."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import prefect
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from ..models import reserving
from ..models.exposure.segment import Method, Segment
from ..models.reserving import Selection
from ..models.results import Forecast
from ..reports.files import write_reports
from ..reports.summary import markdown_summary, summarise
from ..warehouse.export import export_views
from ..warehouse.runs import StoredRun
from .steps.prepare.notes import count
from .steps.prepare.segmenting import Book
from .steps.recording import RecordedRun
from .steps.results.estimating import Estimates
from .workers import Parcel, Workers, require_same_code

task = partial(prefect.task, cache_policy=NO_CACHE, persist_result=False)
progress = logging.getLogger("garansi.progress")


@contextmanager
def step(run: RecordedRun, name: str, doing: str) -> Iterator[None]:
    progress.info(doing)
    prefect.get_run_logger().info("%s", doing)
    started = time.perf_counter()
    yield
    run.timings[name] = round(time.perf_counter() - started, 3)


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
def select_and_fit(
    batch: Parcel[Sequence[Segment]], code: dict[str, Any], method: Method
) -> Parcel[list[Selection]]:
    require_same_code(code)
    return Parcel([reserving.select_model(segment, method) for segment in batch.content])


@task()
def expected_claims(
    batch: Parcel[Sequence[tuple[Segment, Selection]]], code: dict[str, Any]
) -> Parcel[list[Forecast]]:
    require_same_code(code)
    return Parcel([reserving.forecast(*pair) for pair in batch.content])


def select_models(run: RecordedRun, book: Parcel[Book], workers: Workers) -> list[Selection]:
    """One task for each batch of segments. Thin segments then borrow from the others."""
    segments = book.content.segments
    with step(run, "select", f"Fitting and selecting models for {count(len(segments), 'segment')}"):
        own = workers.map(select_and_fit, segments, _sizes(segments), method=run.method)
        return reserving.share_evidence(segments, own, run.method)


def forecast_claims(
    run: RecordedRun, book: Parcel[Book], selections: list[Selection], workers: Workers
) -> Parcel[Estimates]:
    """One task for each batch of segments."""
    segments = book.content.segments
    with step(run, "forecast", "Computing expected claims"):
        pairs = list(zip(segments, selections, strict=True))
        forecasts = workers.map(expected_claims, pairs, _sizes(segments))
    return Parcel(Estimates(book.content, selections, forecasts))


def _sizes(segments: Sequence[Segment]) -> list[int]:
    return [len(segment.histories.gaps.length) for segment in segments]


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
