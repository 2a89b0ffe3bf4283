"""What a worker does with a batch of segments. It imports no Prefect, so that it starts quickly."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import cloudpickle
from threadpoolctl import threadpool_limits

from ..schemas.errors import GaransiError
from .steps.audit.provenance import code_changes

T = TypeVar("T")
Code = dict[str, Any]


def work_through(code: Code, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """A worker with other code would give figures that the run's record does not account for."""
    if changes := code_changes(code):
        raise GaransiError(
            f"a worker does not have the flow's software ({'; '.join(changes)}). "
            "Install the same versions on every worker."
        )
    with threadpool_limits(1):
        return list(map(function, *arguments))


def work_through_pickled(batch: bytes) -> bytes:
    """Some models hold functions that only cloudpickle can send."""
    return bytes(cloudpickle.dumps(work_through(*cloudpickle.loads(batch))))


def start_worker() -> None:
    """Left alone, a pool's worker would wait for ever once the flow's process had been killed."""

    def wait() -> None:
        flow = multiprocessing.parent_process()
        assert flow is not None
        flow.join()
        os._exit(1)

    gc.set_threshold(50_000)  # as in the command line
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    threading.Thread(target=wait, daemon=True).start()
