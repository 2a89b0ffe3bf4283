"""Flow runs whose process has ended without telling Prefect, which would show them running.

A flow holds a lock on a small file while it runs, and the system drops that lock however the
process ends. The lock is SQLite's, which works alike on every system and between threads.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.states import Crashed

from ..schemas.project import project_folder
from ..warehouse.pending import Pending
from .server import Server

_MESSAGE = "The process ended without telling Prefect. `garansi runs` shows what it had published."


@contextmanager
def showing_life(folder: Path, flow_run_id: str) -> Iterator[None]:
    """The file stays until `sign_off`, by which time Prefect has the run's last state."""
    with ExitStack() as stack:
        with suppress(sqlite3.Error):  # a folder that cannot be used is the flow's to report
            file = sqlite3.connect(Pending(folder, "flow-run").path(flow_run_id))
            stack.callback(file.close)
            for setting in ("locking_mode = EXCLUSIVE", "journal_mode = OFF", "user_version = 1"):
                file.execute(f"PRAGMA {setting}")
        yield


def sign_off(flow: object, run: Any, state: object) -> None:
    with suppress(OSError, TypeError):
        Pending(project_folder(Path(run.parameters["project"])), "flow-run").remove(str(run.id))


def mark_abandoned_runs(folder: Path, server: Server) -> None:
    """Set the project's abandoned flow runs to Crashed, with their tasks."""
    runs = Pending(folder, "flow-run")
    for key in runs.listed():
        if _is_abandoned(runs.path(key)):
            server.ask(partial(_crash, UUID(key)))
            if server.is_lost:
                return
            runs.remove(key)


def _is_abandoned(path: Path) -> bool:
    """An empty file is one whose lock is about to be taken."""
    try:
        address = f"{path.absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as file:
            return bool(file.execute("PRAGMA user_version").fetchone()[0])
    except sqlite3.Error:
        return False


def _crash(identity: UUID, client: SyncPrefectClient) -> None:
    state = client.read_flow_run(identity).state
    if state and not state.is_final():
        client.set_flow_run_state(identity, Crashed(message=_MESSAGE), force=True)
    own = FlowRunFilter(id=FlowRunFilterId(any_=[identity]))
    for task in client.read_task_runs(flow_run_filter=own):
        if task.state and not task.state.is_final():
            client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
