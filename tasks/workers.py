"""Where batches of segments are computed: on threads, in local processes or on a Dask cluster."""

import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

from prefect import Task, get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from ..schemas.compute import ComputeSettings
from ..schemas.errors import ClusterAwayError, GaransiError, InputError
from .steps.provenance import code_changes, todays_code

T = TypeVar("T")

# A task costs Prefect more than a small segment costs the models.
_SEGMENTS_PER_TASK = 25
_GAPS_PER_TASK = 250_000
_WORKER_WAIT_SECONDS = 120


class Parcel(Generic[T]):
    """Hides a value from Prefect, which would otherwise walk through every array in it."""

    def __init__(self, content: T) -> None:
        self.content = content


class Workers:
    def __init__(self, runner: TaskRunner[Any]) -> None:
        self._runner = runner

    def map(
        self, task: Task[..., Any], items: Sequence[Any], sizes: Sequence[int], **shared: Any
    ) -> list[Any]:
        """Run a task on each batch of `items`, and return the results in the items' order."""
        futures = [
            self._runner.submit(task, {"batch": Parcel(batch), "code": todays_code(), **shared})
            for batch in batches(items, sizes)
        ]
        return [result for future in futures for result in future.result().content]


def batches(items: Sequence[T], sizes: Sequence[int]) -> Iterator[list[T]]:
    batch: list[T] = []
    held = 0
    for item, size in zip(items, sizes, strict=True):
        if batch and (len(batch) == _SEGMENTS_PER_TASK or held + size > _GAPS_PER_TASK):
            yield batch
            batch, held = [], 0
        batch.append(item)
        held += size
    if batch:
        yield batch


def require_same_code(code: dict[str, Any]) -> None:
    """A worker with other code would give figures that the run's record does not account for."""
    if changes := code_changes(code):
        raise GaransiError(
            f"a worker does not have the flow's software ({'; '.join(changes)}). "
            "Install the same versions on every worker."
        )


@contextmanager
def start_workers(compute: ComputeSettings) -> Iterator[Workers]:
    # Threads inside BLAS would split its sums differently from one machine to the next.
    with threadpool_limits(1), ExitStack() as stack:
        runner: TaskRunner[Any]
        if compute.runner == "threads":
            # The models hold Python's lock for most of their time, so more threads seldom help.
            runner = stack.enter_context(ThreadPoolTaskRunner(max_workers=compute.workers or 1))
        else:
            runner = stack.enter_context(_dask(compute))
        yield Workers(runner)


@contextmanager
def _dask(compute: ComputeSettings) -> Iterator[TaskRunner[Any]]:
    try:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError(
            f'[compute] runner = "{compute.runner}" needs Dask: pip install "garansi[dask]"'
        ) from None
    if compute.runner == "processes":
        runner = DaskTaskRunner(
            cluster_kwargs={
                "n_workers": compute.workers or os.cpu_count(),
                "threads_per_worker": 1,
                "host": "127.0.0.1",
                "dashboard_address": None,
                "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                "silence_logs": logging.CRITICAL,
            }
        )
    else:
        runner = DaskTaskRunner(address=compute.runner)
    # With no server set, each worker would start a temporary one of its own.
    server = {PREFECT_API_URL: str(get_client(sync_client=True).api_url)}
    with temporary_settings(server), runner, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            runner.client.wait_for_workers(1, _WORKER_WAIT_SECONDS)
        except OSError as error:  # which a time-out is too
            raise ClusterAwayError(f"no Dask worker answers at {compute.runner}: {error}") from None
        try:
            yield runner
        except (KilledWorker, CommClosedError, FutureCancelledError) as error:
            raise ClusterAwayError(f"the Dask cluster lost the run's work: {error}") from None
