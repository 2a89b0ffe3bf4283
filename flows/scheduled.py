"""The run that a schedule starts. Deployments store this flow's module path and its parameter."""

from pathlib import Path

from prefect import flow

from ..schemas.errors import GaransiError
from ..schemas.project import load_project, project_folder
from ..tasks.scheduled import failure, patiently, plan_months, tell, tell_of_crash
from ..tasks.steps.schedule.notices import notices_on
from .monthly import monthly_reserve


@flow(name="scheduled-reserve", persist_result=False, on_crashed=[tell_of_crash])
def scheduled_reserve(project: str) -> list[str]:
    """Run the month that ended before the scheduled time, after any months that were missed.

    Args:
        project: The folder that holds warranty.toml, as the worker sees it.
    """
    folder, as_of = project_folder(Path(project)), None
    runs, undelivered = [], []
    try:
        opened = load_project(folder)
        for as_of in patiently(opened, "plan", lambda: plan_months(opened))():
            summary = patiently(opened, f"reserve {as_of}", monthly_reserve)(folder, as_of)
            runs.append(summary["run_id"])
            for notice in patiently(opened, "review", lambda: notices_on(opened, runs[-1]))():
                undelivered += tell(folder, notice)
    except Exception as error:
        tell(folder, failure(error, as_of))
        raise
    if undelivered:
        raise GaransiError(f"The figure is published, but a notice was lost. {undelivered[0]}")
    return runs
