"""Running a project's schedule in this process, with no worker."""

import asyncio
from collections.abc import Callable
from contextlib import chdir, suppress
from datetime import UTC, datetime
from subprocess import Popen
from uuid import UUID

from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.states import Scheduled

from ..schemas.errors import GaransiError, WarehouseLockedError
from ..schemas.project import Project
from ..tasks.steps.schedule.months import figures, scheduled_as_of
from ..warehouse.pending import has_pending_work
from .cron import last_firing
from .deployment import register


class _Registered(RunnerDeployment):
    """A runner registers what it is given, which would undo the team's changes on the server."""

    identity: UUID

    async def aapply(self, *arguments: object, **keywords: object) -> UUID:
        return self.identity


def serve(
    project: Project, name: str | None, server: Popen[bytes] | None, announce: Callable[[str], None]
) -> None:
    """Returns on SIGTERM. `server` is the process of the Prefect server, if it is our own."""
    deployed = register(project, name, str(project.folder.resolve()), pool=None)
    identity, (flow_name, short_name) = deployed.id, deployed.name.split("/")
    # Left unpaused, the schedule shows the runs that are late while nothing serves it.
    runner = Runner(f"garansi-{short_name}", limit=1, pause_on_shutdown=False)
    runner.add_deployment(_Registered(name=short_name, flow_name=flow_name, identity=identity))
    schedule = project.settings.schedule
    announce(f'Serving {deployed.name} on "{schedule.cron}" in {schedule.timezone}.')
    if reason := _queue_what_was_missed(project, identity):
        announce(f"{reason}, so a run starts now.")
    announce(f"Prefect's UI: {deployed.url}")
    # Prefect imports from the current folder first, and a checkout of garansi is no package.
    with chdir(project.folder):
        asyncio.run(_run(runner, server))


def _queue_what_was_missed(project: Project, deployment: UUID) -> str | None:
    """A server that was down itself has scheduled nothing, so the last firing is made up for."""
    schedule = project.settings.schedule
    fired = last_firing(schedule, datetime.now(UTC))
    as_of = scheduled_as_of(fired, schedule.timezone)
    reason = f"{as_of:%Y-%m} has no figure yet"
    with suppress(WarehouseLockedError):  # the run will wait for it, and then see what is due
        if any(run["as_of"] == as_of for run in figures(project.warehouse)):
            if not has_pending_work(project.folder):
                return None
            reason = "An earlier run was not finished"
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(
            deployment, state=Scheduled(scheduled_time=fired), name=f"catch-up-{as_of}"
        )
    return reason


async def _run(runner: Runner, server: Popen[bytes] | None) -> None:
    polling = asyncio.current_task()

    async def watch() -> None:
        while server is None or server.poll() is None:
            await asyncio.sleep(1)
        assert polling is not None
        polling.cancel()

    watching = asyncio.create_task(watch())
    try:
        await runner.start()
    except asyncio.CancelledError:
        if not watching.done():
            raise  # Ctrl-C
        raise GaransiError("The Prefect server has stopped, so no run would start.") from None
    except Exception as error:  # the runner gives up on a server that stays away
        raise GaransiError(f"The Prefect server can no longer be polled: {error}") from error
    finally:
        watching.cancel()
