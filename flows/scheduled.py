"""The run that a schedule starts. Deployments store this flow's module path and its parameter."""

from contextlib import suppress
from pathlib import Path

from prefect import flow

from ..schemas.errors import GaransiError
from ..schemas.project import load_project, project_folder
from ..tasks.abandoned import sign_off
from ..tasks.labels import project_label
from ..tasks.scheduled import (
    FINISH,
    failure,
    finish,
    notify,
    notify_of_crash,
    plan_months,
    record_crash,
    send_owed_notices,
    with_retries,
)
from ..tasks.steps.outputs.writing import OutputsError
from ..tasks.steps.schedule.notices import owe_notices
from ..tasks.supervising import RunCancelledError, supervised
from .monthly import monthly_reserve


@flow(
    name="scheduled-reserve",
    flow_run_name=project_label,
    persist_result=False,
    on_completion=[sign_off],
    on_failure=[sign_off],
    on_crashed=[notify_of_crash, record_crash],
)
@supervised
def scheduled_reserve(project: str) -> list[str]:
    """Run the month that ended before the scheduled time, after any months that were missed.

    Args:
        project: The folder that holds warranty.toml, as the worker sees it.
    """
    folder, as_of = project_folder(Path(project)), None
    runs = []
    try:
        opened = load_project(folder)
        for as_of in with_retries(opened, "plan", lambda: plan_months(opened))():
            owe_notices(folder, as_of)
            try:
                summary = with_retries(opened, f"reserve {as_of}", monthly_reserve)(folder, as_of)
                runs.append(summary["run_id"])
            except OutputsError as error:  # the figure stands, and its outputs are tried again
                runs.append(error.run_id)
        runs += with_retries(opened, FINISH, lambda: finish(opened))()
        undelivered = with_retries(opened, "review", lambda: send_owed_notices(opened))()
    except RunCancelledError:
        raise
    except Exception as error:
        notify(folder, failure(error, as_of))
        with suppress(GaransiError):  # on the months that have their figure
            send_owed_notices(load_project(folder))
        raise
    if undelivered:
        raise GaransiError(
            f"The figure is published, but a notice could not be delivered. {undelivered[0]}"
        )
    return list(dict.fromkeys(runs))
