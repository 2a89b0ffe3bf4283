"""Where mapped tasks run: on threads, in a pool of processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any, TypeVar

from prefect import get_client
from prefect.context import FlowRunContext
from prefect.runtime import deployment
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from ..models.exposure.segment import Segment
from ..schemas.compute import ComputeSettings
from ..schemas.errors import GaransiError, InputError
from .steps.results.rolling import Revaluation

Item = TypeVar("Item", Segment, Revaluation)

# A task costs Prefect more than a small segment costs the models, so segments go in batches.
_WORK_PER_TASK, _MOST_WORK_PER_TASK = 25, 100
_ENOUGH_TASKS = 24  # with more than these, the batches grow
_GAPS_PER_TASK = 250_000
# A worker takes 4 s to import its libraries, which 100 segments only just win back. Gaps do not
# count: to send them costs about as long as to fit them, and doubles their memory.
_WORK_FOR_A_POOL = 200
# On so many gaps NumPy works for long enough without Python's lock that a second thread pays.
_GAPS_FOR_TWO_THREADS = 10_000
_MOST_PROCESSES = 8  # unless `workers` asks for more; each holds about 0.3 GB
_is_command = ContextVar("is_command", default=False)


def batches(items: Sequence[Item]) -> list[list[Item]]:
    found: list[list[Item]] = []
    segments = [item.segment if isinstance(item, Revaluation) else item for item in items]
    even = sum(map(_work, segments)) / _ENOUGH_TASKS
    work_per_task, filled = min(max(even, _WORK_PER_TASK), _MOST_WORK_PER_TASK), 0.0
    for item, segment in zip(items, segments, strict=True):
        gaps = len(segment.histories.gaps.length) if segment else 0
        share = max(_work(segment) / work_per_task, gaps / _GAPS_PER_TASK)
        if not found or filled + share > 1.001:
            found.append([])
            filled = 0
        found[-1].append(item)
        filled += share
    return found


def _work(segment: Segment | None) -> int:
    """In plain segments. One with a usage limit or refunds takes about five times as long."""
    return (
        1 if segment is None or not (segment.fleet.limits_usage or segment.fleet.has_refunds) else 5
    )


@contextmanager
def from_a_command() -> Iterator[None]:
    """Lets `runner = "auto"` start processes.

    A new process imports the main script again, and so would run one that has no main guard. Our
    commands and Prefect's deployments have one; a script that calls the flow may not.
    """
    token = _is_command.set(True)
    try:
        yield
    finally:
        _is_command.reset(token)


@contextmanager
def task_runner(compute: ComputeSettings, segments: Sequence[Segment]) -> Iterator[None]:
    """Within this, `.map` uses the runner that the settings and the amount of work call for.

    A flow's own runner is fixed before it starts, when neither is known.
    """
    flow = FlowRunContext.get()
    assert flow is not None
    # With no server set, each worker would start a temporary one of its own.
    server = temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)})
    gaps = sum(len(segment.histories.gaps.length) for segment in segments)
    are_large = gaps >= _GAPS_FOR_TWO_THREADS * len(segments)
    chosen = choose_runner(compute, sum(map(_work, segments)), are_large)
    try:
        with server, chosen as runner, flow.model_copy(update={"task_runner": runner}):
            yield
    except BrokenProcessPool:
        raise GaransiError(
            "a worker process ended early, perhaps for want of memory. Lower `workers` in "
            '[compute] of warranty.toml, or set runner = "threads".'
        ) from None


def choose_runner(
    compute: ComputeSettings, work: int, are_large: bool = False
) -> AbstractContextManager[TaskRunner[Any]]:
    processes = compute.workers or min(_cores(), _MOST_PROCESSES)
    pays = processes > 1 and work >= _WORK_FOR_A_POOL
    if compute.runner == "processes" or (compute.runner == "auto" and pays and _may_spawn()):
        return ProcessPoolTaskRunner(processes, initializer=_end_with_the_flow)
    if compute.runner in ("auto", "threads"):
        return ThreadPoolTaskRunner(compute.workers or min(_cores(), 2 if are_large else 1))
    if not find_spec("prefect_dask"):
        raise InputError(f'[compute] runner = "{compute.runner}" needs Dask: install garansi[dask]')
    from .cluster import open_cluster

    return open_cluster(compute.runner)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _may_spawn() -> bool:
    is_guarded = _is_command.get() or deployment.get_id() is not None
    return is_guarded and not multiprocessing.current_process().daemon


def _end_with_the_flow() -> None:
    """Left alone, a pool's worker would wait for ever once the flow's process had been killed."""

    def wait() -> None:
        flow = multiprocessing.parent_process()
        assert flow is not None
        flow.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    threading.Thread(target=wait, daemon=True).start()
