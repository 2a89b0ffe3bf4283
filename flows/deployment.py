"""Registering a project's schedule with a Prefect server."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate, WorkPoolCreate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import DeploymentApplyError, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from prefect.utilities.callables import parameter_schema

from ..schemas.errors import GaransiError, InputError
from ..schemas.project import Project
from ..tasks.notifying import notification_block
from ..tasks.scheduled import SLUG
from ..tasks.server import connect
from .cron import next_firing
from .scheduled import scheduled_reserve


@dataclass(frozen=True)
class Deployed:
    name: str
    id: UUID
    url: str  # its page in Prefect's UI


def named_server() -> str | None:
    """The address that PREFECT_API_URL gives, in the environment or in Prefect's profile."""
    return get_current_settings().api.url


def register(project: Project, name: str | None, path: str, pool: str | None) -> Deployed:
    """Register the schedule, for a work pool or else for `serve`, which runs it itself."""
    chosen = name or re.sub(r"[/%&<>]|\.(?=py$)", "-", project.folder.resolve().name)
    if re.search(r"[/%&<>]", chosen):
        raise InputError("--name cannot hold any of / % & < >")
    next_firing(project.settings.schedule, datetime.now(UTC))  # refuses one that never comes
    wanted = _describe(project, chosen, path, pool)
    connect()
    with get_client(sync_client=True) as client:
        existing = _existing(client, wanted.full_name)
        if existing and name is None and existing.parameters.get("project") != path:
            raise InputError(
                f'The deployment "{chosen}" runs {existing.parameters.get("project")}. Choose '
                f"another with --name, or give --name {chosen} to replace it."
            )
        if block := project.settings.notifications.block:
            notification_block(block)
        try:
            if pool:
                _require_pool(client, pool)
            identity = _update(client, existing, wanted) if existing else wanted.apply()
        except (DeploymentApplyError, httpx.HTTPStatusError) as error:
            raise GaransiError(f"The Prefect server refused the deployment: {error}") from None
    assert isinstance(identity, UUID)
    page = f"{get_current_settings().ui_url}/deployments/deployment/{identity}"
    return Deployed(wanted.full_name, identity, page)


def _describe(project: Project, name: str, path: str, pool: str | None) -> RunnerDeployment:
    schedule = project.settings.schedule
    # `serve` runs one at a time itself, so no slot on the server can be left taken by a crash.
    one = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE)
    return RunnerDeployment.from_flow(
        scheduled_reserve,
        name,
        schedule=Cron(schedule.cron, timezone=schedule.timezone, slug=SLUG),
        parameters={"project": path},
        concurrency_limit=one if pool else None,
        work_pool_name=pool,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _existing(client: SyncPrefectClient, full_name: str) -> DeploymentResponse | None:
    try:
        return client.read_deployment_by_name(full_name)
    except ObjectNotFound:
        return None


def _require_pool(client: SyncPrefectClient, pool: str) -> None:
    """It is made as a process pool if there is none."""
    try:
        client.read_work_pool(pool)
    except ObjectNotFound:
        from prefect.workers.process import ProcessWorker

        template = ProcessWorker.get_default_base_job_template()
        client.create_work_pool(
            WorkPoolCreate(name=pool, type="process", base_job_template=template)
        )


def _update(
    client: SyncPrefectClient, existing: DeploymentResponse, wanted: RunnerDeployment
) -> UUID:
    """Change only what is garansi's. Prefect's own way resets all that the team has set."""
    changes = wanted.model_dump(include={"entrypoint", "parameters", "version"})
    if existing.work_pool_name != wanted.work_pool_name:
        of_a_pool = {
            "work_pool_name",
            "work_queue_name",
            "concurrency_limit",
            "concurrency_options",
        }
        changes |= wanted.model_dump(include=of_a_pool)
    schema = parameter_schema(scheduled_reserve).model_dump(exclude_unset=True)
    client.update_deployment(
        existing.id, DeploymentUpdate(**changes, parameter_openapi_schema=schema)
    )
    (timing,) = (each.schedule for each in wanted.schedules or [])
    assert timing is not None
    # One that `prefect deploy` made has no slug, and must not fire beside ours.
    ours = [each for each in existing.schedules if each.slug == SLUG] or [
        each for each in existing.schedules if len(existing.schedules) == 1 and not each.slug
    ]
    if ours:
        client.update_deployment_schedule(
            existing.id, ours[0].id, ours[0].active, timing, slug=SLUG
        )
    else:
        client.create_deployment_schedules(existing.id, [(timing, True)], slug=SLUG)
    return existing.id


def workers_online(pool: str) -> int:
    with get_client(sync_client=True) as client:
        return sum(w.status.value == "ONLINE" for w in client.read_workers_for_work_pool(pool))
