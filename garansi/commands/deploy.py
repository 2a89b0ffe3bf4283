"""`garansi deploy`: the monthly schedule on a team's own Prefect server."""

import re
import shlex
from typing import Annotated

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, say, show_json
from .options import ProjectArgument
from .serve import NameOption


def deploy(
    project: ProjectArgument,
    pool: Annotated[str, typer.Option(help="The work pool. Made if there is none.")] = "garansi",
    name: NameOption = None,
    worker_path: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The project's folder as the workers see it."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Register the monthly schedule with the Prefect server that PREFECT_API_URL names."""
    from ..schemas.project import load_project

    opened = load_project(project)
    if not re.fullmatch(r"(?!prefect)[^/%&<>]+", pool.strip(), re.IGNORECASE):
        raise InputError('--pool needs a name that has none of / % & < > and is not "prefect…"')
    if worker_path is not None and not re.match(r"[/\\]|[A-Za-z]:[/\\]", worker_path):
        raise InputError("--worker-path must be absolute: a worker runs in a folder of its own.")
    from ..flows import deployment

    if deployment.named_server() is None:
        raise InputError(
            "Set PREFECT_API_URL to your Prefect server's address. With no server, use "
            "`garansi serve`."
        )
    path = worker_path or str(opened.folder.resolve())
    done, schedule = deployment.register(opened, name, path, pool), opened.settings.schedule
    workers = deployment.workers_online(pool)
    if as_json:
        where = {"pool": pool, "workers": workers, "project": path, "url": done.url}
        when = {"cron": schedule.cron, "timezone": schedule.timezone}
        show_json({"deployment": done.name, "id": str(done.id), **when, **where})
        return
    say(f'Deployed {done.name} on "{schedule.cron}" in {schedule.timezone}.', "bold")
    say(f"Workers of the pool {pool} need garansi installed, and the project at {path}.")
    if not workers:
        say(f"None is online. Start one: prefect worker start --pool {shlex.quote(pool)}", "yellow")
    say(f"Prefect's UI: {done.url}")
