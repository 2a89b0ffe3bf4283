"""The run that a schedule starts. Deployments store this flow's module path and its parameter."""

from pathlib import Path

from prefect import flow

from ..schemas.errors import GaransiError
from ..schemas.project import load_project, project_folder
from ..tasks.scheduled import failure, notify, notify_of_crash, plan_months, with_retries
from ..tasks.steps.schedule.notices import notices_on
from .monthly import monthly_reserve


@flow(name="scheduled-reserve", persist_result=False, on_crashed=[notify_of_crash])
def scheduled_reserve(project: str) -> list[str]:
    """Run the month that ended before the scheduled time, after any months that were missed.

    Args:
        project: The folder that holds warranty.toml, as the worker sees it.
    """
    folder, as_of = project_folder(Path(project)), None
    runs, undelivered = [], []
    try:
        opened = load_project(folder)
        for as_of in with_retries(opened, "plan", lambda: plan_months(opened))():
            summary = with_retries(opened, f"reserve {as_of}", monthly_reserve)(folder, as_of)
            runs.append(summary["run_id"])
            for notice in with_retries(opened, "review", lambda: notices_on(opened, runs[-1]))():
                undelivered += notify(folder, notice)
    except Exception as error:
        notify(folder, failure(error, as_of))
        raise
    if undelivered:
        raise GaransiError(f"The figure is published, but a notice was lost. {undelivered[0]}")
    return runs
