"""Flow runs whose process has ended without telling Prefect, which would show them running.

A flow holds a lock on a small file while it runs, and the system drops that lock however the
process ends. The lock is SQLite's, which works alike on every system and between threads.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import (
    FlowRunFilter,
    FlowRunFilterId,
    FlowRunFilterParentFlowRunId,
)
from prefect.states import Crashed

from ..schemas.project import project_folder
from ..warehouse.pending import Pending
from .server import Server

_SECONDS_TO_LOCK = 60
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


def mark_abandoned_runs(folder: Path, server: Server, *starting: UUID) -> None:
    """Set the project's abandoned flow runs to Crashed, with their tasks and subflows.

    A subflow may have ended before it had a lock. Any that a `starting` run has by now is one of
    an earlier try.
    """
    runs = Pending(folder, "flow-run")
    abandoned = [UUID(key) for key in runs.listed() if _is_abandoned(runs.path(key))]
    if not (parents := [*starting, *abandoned]):
        return
    subflows = server.ask(partial(_unfinished_subflows, parents)) or []
    for identity in dict.fromkeys([*subflows, *abandoned]):
        if not server.is_lost:
            server.ask(partial(_crash, identity))
        if not server.is_lost:
            runs.remove(str(identity))


def _unfinished_subflows(parents: list[UUID], client: SyncPrefectClient) -> list[UUID]:
    theirs = FlowRunFilter(parent_flow_run_id=FlowRunFilterParentFlowRunId(any_=parents))
    found = client.read_flow_runs(flow_run_filter=theirs)
    return [run.id for run in found if run.state and not run.state.is_final()]


def _is_abandoned(path: Path) -> bool:
    """An empty file is one whose lock is about to be taken, unless it has stayed so."""
    try:
        address = f"{path.absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as file:
            was_locked = bool(file.execute("PRAGMA user_version").fetchone()[0])
        return was_locked or time.time() > path.stat().st_mtime + _SECONDS_TO_LOCK
    except (sqlite3.Error, OSError):
        return False


def _crash(identity: UUID, client: SyncPrefectClient) -> None:
    state = client.read_flow_run(identity).state
    if state and not state.is_final():
        client.set_flow_run_state(identity, Crashed(message=_MESSAGE), force=True)
    own = FlowRunFilter(id=FlowRunFilterId(any_=[identity]))
    for task in client.read_task_runs(flow_run_filter=own):
        if task.state and not task.state.is_final():
            client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
