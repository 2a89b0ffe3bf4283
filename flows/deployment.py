"""Registering a project's schedule with a Prefect server."""

import re
from dataclasses import dataclass
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import DeploymentApplyError, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from ..schemas.errors import GaransiError, InputError
from ..schemas.project import Project
from ..tasks.notifying import notification_block
from .scheduled import scheduled_reserve


@dataclass(frozen=True)
class Deployed:
    name: str
    id: UUID
    url: str  # its page in Prefect's UI


def named_server() -> str | None:
    """The address that PREFECT_API_URL gives, in the environment or in Prefect's profile."""
    return get_current_settings().api.url


def page_of(deployment: UUID) -> str:
    return f"{get_current_settings().ui_url}/deployments/deployment/{deployment}"


def describe(project: Project, name: str | None, path: str, pool: str | None) -> RunnerDeployment:
    """The project's deployment, once the server is found to be fit for it."""
    chosen = name or re.sub(r"[/%&<>]|\.(?=py$)", "-", project.folder.resolve().name)
    if re.search(r"[/%&<>]", chosen):
        raise InputError("--name cannot hold any of / % & < >")
    with get_client(sync_client=True) as client:
        if trouble := client.api_healthcheck():
            raise GaransiError(
                "The Prefect server that PREFECT_API_URL names does not answer "
                f"({type(trouble).__name__}). Start it, or correct the address."
            )
        if name is None:
            _refuse_another_projects_name(client, chosen, path)
    if block := project.settings.notifications.block:
        notification_block(block)
    schedule = project.settings.schedule
    # `serve` runs one at a time itself, so no slot on the server can be left taken by a crash.
    one = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE)
    try:
        return RunnerDeployment.from_flow(
            scheduled_reserve,
            chosen,
            schedule=Cron(schedule.cron, timezone=schedule.timezone, slug="monthly"),
            parameters={"project": path},
            concurrency_limit=one if pool else None,
            work_pool_name=pool,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    except ValueError:
        raise InputError(f'Prefect cannot use [schedule] cron = "{schedule.cron}".') from None


def _refuse_another_projects_name(client: SyncPrefectClient, name: str, path: str) -> None:
    try:
        other = client.read_deployment_by_name(f"{scheduled_reserve.name}/{name}")
    except ObjectNotFound:
        return
    if other.parameters.get("project") != path:
        raise InputError(
            f'The deployment "{name}" runs {other.parameters.get("project")}. Choose another with '
            f"--name, or give --name {name} to replace it."
        )


def deploy(project: Project, pool: str, name: str | None, path: str) -> Deployed:
    """Register the schedule for a work pool, which is made as a process pool if there is none."""
    deployment = describe(project, name, path, pool)
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(pool)
        except ObjectNotFound:
            from prefect.workers.process import ProcessWorker

            template = ProcessWorker.get_default_base_job_template()
            client.create_work_pool(
                WorkPoolCreate(name=pool, type="process", base_job_template=template)
            )
    try:
        identity = deployment.apply()
    except DeploymentApplyError as error:
        raise GaransiError(f"The Prefect server refused the deployment: {error}") from None
    assert isinstance(identity, UUID)
    return Deployed(deployment.full_name, identity, page_of(identity))


def workers_online(pool: str) -> int:
    with get_client(sync_client=True) as client:
        return sum(w.status.value == "ONLINE" for w in client.read_workers_for_work_pool(pool))
