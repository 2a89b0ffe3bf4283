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
from ..schemas.project import Project
from .notifying import send
from .steps.schedule.months import figures, months_due, scheduled_as_of
from .steps.schedule.notices import Notice, recipients

P = ParamSpec("P")
T = TypeVar("T")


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
    zones = (getattr(s.schedule, "timezone", None) or "UTC" for s in schedules if s.active)
    return next(zones, None)


def notify(folder: Path, notice: Notice) -> list[str]:
    """Log the notice and send it. Returns why it could not be delivered."""
    logger = prefect.get_run_logger()
    logger.warning("%s", notice.message)
    troubles = send(notice, folder.name, recipients(folder))
    for trouble in troubles:
        logger.error("%s", trouble)
    return troubles


def failure(error: Exception, as_of: date | None) -> Notice:
    known = isinstance(error, GaransiError)
    return Notice("failed", str(error) if known else f"{type(error).__name__}: {error}", as_of)


def notify_of_crash(flow: object, run: Any, state: State[Any]) -> None:
    """The worker calls this for a run that was killed, and so could not speak for itself."""
    folder = Path(run.parameters["project"])
    notice = Notice("failed", f"The run's process ended early. {state.message or ''}".strip())
    if troubles := send(notice, folder.name, recipients(folder)):
        raise GaransiError(" ".join(troubles))
