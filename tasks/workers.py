"""Where batches of segments are computed: on threads, in local processes or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, Generic, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from ..schemas.compute import ComputeSettings
from ..schemas.errors import GaransiError, InputError
from .steps.audit.provenance import code_changes, todays_code

T = TypeVar("T")

# A task costs Prefect more than a small segment costs the models.
_SEGMENTS_PER_TASK = 25
_GAPS_PER_TASK = 250_000


class Parcel(Generic[T]):
    """Hides a value from Prefect, which would otherwise walk through every array in it."""

    def __init__(self, content: T) -> None:
        self.content = content


class Workers:
    def __init__(
        self, runner: TaskRunner[Any], wait: Callable[[PrefectFuture[Any]], None] | None = None
    ) -> None:
        self._runner = runner
        self._wait = wait or (lambda future: future.wait())

    def map(
        self, task: Task[..., Any], items: Sequence[Any], sizes: Sequence[int], **shared: Any
    ) -> list[Any]:
        """Run a task on each batch of `items`, and return the results in the items' order."""
        futures = [
            self._runner.submit(task, {"batch": Parcel(batch), "code": todays_code(), **shared})
            for batch in batches(items, sizes)
        ]
        results = []
        for future in futures:
            self._wait(future)
            results += future.result().content
        return results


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
    with threadpool_limits(1):
        if compute.runner == "threads":
            # The models hold Python's lock for most of their time, so more threads seldom help.
            threads: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=compute.workers or 1)
            with threads:
                yield Workers(threads)
            return
        if not find_spec("prefect_dask"):
            raise InputError(
                f'[compute] runner = "{compute.runner}" needs Dask: install garansi[dask]'
            )
        from .cluster import open_cluster

        with open_cluster(compute) as cluster:
            yield Workers(cluster.runner, cluster.wait)
