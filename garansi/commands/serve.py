"""`garansi serve`: the monthly schedule on one machine."""

import signal
from contextlib import nullcontext, suppress
from typing import Annotated

import typer

from ..terminal import progress, say
from .options import ProjectArgument

NameOption = Annotated[
    str | None, typer.Option(help="The deployment's name. Default: the folder's.")
]


def serve(
    project: ProjectArgument,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="For the server that is started here.")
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
    # Each of these must unwind as Ctrl-C does, or the server would be left running. A shell
    # starts a background job with SIGINT ignored; `nohup` ignores SIGHUP, and that is kept.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    if own := named_server() is None:
        progress("Starting a Prefect server")
    with suppress(KeyboardInterrupt), local_server(port) if own else nullcontext() as server:
        serving.serve(opened, name, server, say)
    say("Stopped. Months missed from now on are caught up at the next start.")
