"""Keeping a flow and its state in Prefect in step, where no worker is there to do so."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial, wraps
from inspect import signature
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Running

from ..schemas.errors import GaransiError
from ..schemas.project import project_folder
from .abandoned import mark_abandoned_runs, showing_life
from .server import Server, current_server
from .steps.stopping import raise_if_stopped, remembering_stops
from .tether import tether_temporary_server

P = ParamSpec("P")
T = TypeVar("T")


class RunCancelledError(GaransiError):
    """Someone cancelled the run in Prefect before it had published."""


def supervised(function: Callable[P, T]) -> Callable[P, T]:
    """For the function of a flow that has the parameter `project`."""

    @wraps(function)
    def supervise(*arguments: P.args, **keywords: P.kwargs) -> Any:
        project = signature(function).bind(*arguments, **keywords).arguments["project"]
        return _supervise(project_folder(Path(project)), partial(function, *arguments, **keywords))

    return supervise


def _supervise(folder: Path, work: Callable[[], Any]) -> Any:
    """Apart from the wrapper, which is pickled for each worker with all that it names."""
    attended = current_server.get(None)
    server = attended or Server(get_client(sync_client=True))
    # A worker can cancel in good order only while Prefect's own handler is in place.
    stops = remembering_stops() if attended else nullcontext()
    tether_temporary_server(server.client)
    token, server.is_working = current_server.set(server), True
    try:
        with stops, showing_life(folder, str(_flow_run().id)):
            mark_abandoned_runs(folder, server, _flow_run().id)
            server.outcome = work()
            _overrule_a_late_cancellation(server)
            return server.outcome
    except BaseException as error:
        server.outcome = error
        if isinstance(error, RunCancelledError):
            return Cancelled(message=str(error), data=error)  # whose result raises the error
        raise
    finally:
        server.is_working = False
        current_server.reset(token)


def stop_if_cancelled(insist: bool = False) -> None:
    """Only with `insist` is a server asked again that did not answer the last time."""
    raise_if_stopped()
    server, run = current_server.get(), _flow_run()
    if (insist or not server.is_lost) and server.ask(lambda client: _is_cancelled(run, client)):
        raise RunCancelledError("The run was cancelled in Prefect, and published no figure.")


def _flow_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context and context.flow_run
    return context.flow_run


def _is_cancelled(run: FlowRun, client: SyncPrefectClient) -> bool:
    """The run itself, or a flow that it is a subflow of."""
    run = client.read_flow_run(run.id)
    while run.state_type not in (StateType.CANCELLING, StateType.CANCELLED):
        if not run.parent_task_run_id:
            return False
        if not (parent := client.read_task_run(run.parent_task_run_id).flow_run_id):
            return False
        run = client.read_flow_run(parent)
    return True


def _overrule_a_late_cancellation(server: Server) -> None:
    """The figure stands. Prefect would refuse to complete the run, and leave it Cancelling."""
    identity = _flow_run().id

    def overrule(client: SyncPrefectClient) -> None:
        if client.read_flow_run(identity).state_type == StateType.CANCELLING:
            late = "The run had published before it was cancelled."
            client.set_flow_run_state(identity, Running(message=late), force=True)

    if not server.is_lost:
        server.ask(overrule)
