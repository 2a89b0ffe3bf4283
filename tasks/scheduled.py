"""The Prefect tasks of the scheduled run."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.runtime import deployment, flow_run

from ..schemas.errors import ClusterAwayError, DatabaseAwayError, GaransiError, WarehouseLockedError
from ..schemas.project import Project, project_folder
from ..warehouse.pending import Pending
from .abandoned import mark_abandoned_runs
from .labels import show_artifact
from .notifying import send
from .server import Server
from .steps.attempts import finish_outputs, record_killed_run
from .steps.outputs.writing import OutputsError
from .steps.recording import describe_failure
from .steps.schedule.months import figures, months_due, scheduled_as_of
from .steps.schedule.notices import Notice, name_of, owed_notices, recipients

P = ParamSpec("P")
T = TypeVar("T")

SLUG = "monthly"  # of garansi's own schedule in a deployment
FINISH = "finish outputs"


def with_retries(project: Project, name: str, step: Callable[P, T]) -> Callable[P, T]:
    """The step as a task that is tried again while the warehouse is locked or a database away."""
    schedule = project.settings.schedule

    def attempt(*arguments: P.args, **keywords: P.kwargs) -> T:
        return step(*arguments, **keywords)

    waits = [schedule.retry_seconds * 2**count for count in range(schedule.retries)]
    return prefect.Task(
        attempt,
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=schedule.retries,
        retry_delay_seconds=waits or None,
        retry_condition_fn=_is_transient,
    )


def _is_transient(task: object, task_run: object, state: State[Any]) -> bool:
    if isinstance(state.data, OutputsError):  # the month itself is not computed again for that
        return state.data.is_passing and getattr(task, "name", "") == FINISH
    return isinstance(state.data, WarehouseLockedError | DatabaseAwayError | ClusterAwayError)


def plan_months(project: Project) -> list[date]:
    """The clock has no say: a run may start a second early, or a month late."""
    scheduled = datetime.fromtimestamp(flow_run.get_scheduled_start_time().timestamp(), UTC)
    schedule = project.settings.schedule
    as_of = scheduled_as_of(scheduled, _zone_of_deployment() or schedule.timezone)
    months = months_due(figures(project.warehouse), as_of, scheduled, schedule.catch_up_months)
    plan = ", ".join(map(str, months)) or f"none, as {as_of} is closed or has just been run"
    prefect.get_run_logger().info("Months to run: %s", plan)
    return months


def _zone_of_deployment() -> str | None:
    """The server's schedule is the one that fired, even if it was changed there."""
    if not (identity := deployment.get_id()):
        return None
    with prefect.get_client(sync_client=True) as client:
        schedules = client.read_deployment(UUID(identity)).schedules
    schedules.sort(key=lambda each: each.slug != SLUG)  # the team may have added others
    zones = (getattr(s.schedule, "timezone", None) or "UTC" for s in schedules if s.active)
    return next(zones, None)


def finish(project: Project) -> list[str]:
    """Write the outputs that this run or an earlier one still owes. Returns their runs' ids."""
    summaries = finish_outputs(project.folder)
    for summary in summaries:
        show_artifact(project.settings.name_in(project.folder), summary)
    return [summary["run_id"] for summary in summaries]


def send_owed_notices(project: Project) -> list[str]:
    """Returns why any could not be delivered. Those stay owed."""
    undelivered = []
    for month, notices in owed_notices(project):
        troubles = [trouble for notice in notices for trouble in notify(project.folder, notice)]
        if not troubles:
            Pending(project.folder, "notices").remove(month)
        undelivered += troubles
    return undelivered


def notify(folder: Path, notice: Notice) -> list[str]:
    """Log the notice and send it. Returns why it could not be delivered."""
    logger = prefect.get_run_logger()
    logger.warning("%s", notice.message)
    troubles = send(notice, name_of(folder), recipients(folder))
    for trouble in troubles:
        logger.error("%s", trouble)
    return troubles


def failure(error: Exception, as_of: date | None) -> Notice:
    return Notice("failed", describe_failure(error), as_of)


def notify_of_crash(flow: object, run: Any, state: State[Any]) -> None:
    """The worker calls this for a run that was killed, and so could not speak for itself."""
    folder = project_folder(Path(run.parameters["project"]))
    notice = Notice("failed", f"The run's process ended early. {state.message or ''}".strip())
    if troubles := send(notice, name_of(folder), recipients(folder)):
        raise GaransiError(" ".join(troubles))


def record_crash(flow: object, run: Any, state: State[Any]) -> None:
    """The worker knows of this flow run alone, and not of its subflow or the warehouse."""
    folder = project_folder(Path(run.parameters["project"]))
    with prefect.get_client(sync_client=True) as client:
        mark_abandoned_runs(folder, Server(client))
    record_killed_run(folder)
