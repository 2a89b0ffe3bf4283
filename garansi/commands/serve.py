"""`garansi serve`: the monthly schedule on one machine."""

import signal
from contextlib import nullcontext, suppress
from typing import Annotated

import typer

from ..signals import unwinding
from ..terminal import progress, say
from .options import ProjectArgument

NameOption = Annotated[
    str | None, typer.Option(help="The deployment's name. Default: the folder's.")
]


def serve(
    project: ProjectArgument,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port of the Prefect server that this starts.")
    ] = 4200,
    name: NameOption = None,
) -> None:
    """Run the monthly schedule until stopped.

    Starts a Prefect server on loopback, unless PREFECT_API_URL names one.
    """
    from ..schemas.project import load_project

    opened = load_project(project)
    from ..flows import serving
    from ..flows.deployment import named_server
    from ..flows.local_server import local_server
    from ..tasks.notifying import webhook_address

    if variable := opened.settings.notifications.webhook_env:
        webhook_address(variable)  # better found missing now than when a run has failed
    # A shell starts a background job with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if own := named_server() is None:
        progress("Starting a Prefect server")
    with (
        unwinding(signal.default_int_handler),
        suppress(KeyboardInterrupt),
        local_server(port) if own else nullcontext() as server,
    ):
        serving.serve(opened, name, server, say)
    say("Stopped. Months missed from now on are caught up at the next start.")
