"""The monthly run."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from ..models.accounting.time_value import last_month_end
from ..schemas.project import load_project
from ..tasks import monthly as tasks
from ..tasks.steps.recording import recorded_run
from ..tasks.workers import start_workers


@flow(name="monthly-reserve", persist_result=False)
def monthly_reserve(
    project: Path | str, as_of: date | None = None, accept_loss: bool = False
) -> dict[str, Any]:
    """Turn a project's repair logs into a reserve, and return what `garansi run --json` prints.

    Args:
        project: The folder that holds warranty.toml.
        as_of: The last day that the run may see. By default, the last month end.
        accept_loss: Go on although a replaced file has lost more than 5% of its rows.
    """
    opened = load_project(Path(project))
    as_of = as_of or last_month_end(date.today())
    with (
        start_workers(opened.settings.compute) as workers,
        recorded_run(opened, as_of, flow_run.get_id()) as run,
    ):
        tasks.ingest(run, accept_loss)
        tasks.validate(run)
        segments = tasks.derive_gaps(run)
        models = tasks.select_models(run, segments, workers)
        estimates = tasks.forecast_claims(run, segments, models, workers)
        tasks.cost(run, estimates)
        tasks.publish(run)
        summary: dict[str, Any] = tasks.report(run, opened.folder)
    return summary
