"""Where mapped tasks run: on threads, in a pool of processes or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any, TypeVar

import cloudpickle
from prefect import get_client
from prefect.context import FlowRunContext
from prefect.runtime import deployment
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ..models.exposure.segment import Segment
from ..schemas.compute import ComputeSettings
from ..schemas.errors import GaransiError, InputError
from .steps.results.rolling import Revaluation
from .workers import Code, start_worker, work_through, work_through_pickled

T = TypeVar("T")
Item = TypeVar("Item", Segment, Revaluation)

# A task costs Prefect more than a small segment costs the models, so segments go in batches.
_WORK_PER_TASK, _MOST_WORK_PER_TASK = 25, 100
_ENOUGH_TASKS = 24  # with more than these, the batches grow
_GAPS_PER_TASK = 250_000
# A worker takes 2 s to import its libraries, which so many plain segments win back.
_WORK_FOR_A_POOL = 50
_GAPS_AS_A_SEGMENT = 15_000  # that take as long as a small segment does
# On so many gaps NumPy works for long enough without Python's lock that a second thread pays.
_GAPS_FOR_TWO_THREADS = 10_000
_MOST_PROCESSES = 8  # unless `workers` asks for more; each holds about 0.2 GB
_is_command = ContextVar("is_command", default=False)
_pool = ContextVar[ProcessPoolExecutor | None]("pool", default=None)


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
    gaps = sum(len(segment.histories.gaps.length) for segment in segments)
    work = sum(map(_work, segments)) + gaps // _GAPS_AS_A_SEGMENT
    chosen = choose_runner(compute, work, gaps >= _GAPS_FOR_TWO_THREADS * len(segments))
    # With no server set, each Dask worker would start a temporary one of its own.
    server = temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)})
    with server, chosen as runner, flow.model_copy(update={"task_runner": runner}):
        yield


def for_each(code: Code, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """A mapped task's work, which goes to a process if the run has a pool."""
    if (pool := _pool.get()) is None:
        return work_through(code, function, *arguments)
    sent = pool.submit(work_through_pickled, cloudpickle.dumps((code, function, *arguments)))
    return list(cloudpickle.loads(sent.result()))


def choose_runner(
    compute: ComputeSettings, work: int, are_large: bool = False
) -> AbstractContextManager[TaskRunner[Any]]:
    processes = compute.workers or min(_cores(), _MOST_PROCESSES)
    pays = processes > 1 and work >= _WORK_FOR_A_POOL
    if compute.runner == "processes" or (compute.runner == "auto" and pays and _may_spawn()):
        return _threads_with_a_pool(processes)
    if compute.runner in ("auto", "threads"):
        return ThreadPoolTaskRunner(compute.workers or min(_cores(), 2 if are_large else 1))
    if not find_spec("prefect_dask"):
        raise InputError(f'[compute] runner = "{compute.runner}" needs Dask: install garansi[dask]')
    from .cluster import open_cluster

    return open_cluster(compute.runner)


@contextmanager
def _threads_with_a_pool(processes: int) -> Iterator[TaskRunner[Any]]:
    """The tasks stay in this process, and hand only their work to the pool.

    In Prefect's own pool each worker imports Prefect, and a task that exits is waited for for ever.
    """
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), start_worker)
    token = _pool.set(pool)
    try:
        # One thread more has the next batch packed by the time that a worker is free.
        with pool, ThreadPoolTaskRunner[Any](processes + 1) as runner:
            yield runner
    except BrokenProcessPool:
        raise GaransiError(
            "a worker process ended early, perhaps for want of memory. Lower `workers` in "
            '[compute] of warranty.toml, or set runner = "threads".'
        ) from None
    finally:
        _pool.reset(token)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _may_spawn() -> bool:
    is_guarded = _is_command.get() or deployment.get_id() is not None
    return is_guarded and not multiprocessing.current_process().daemon
