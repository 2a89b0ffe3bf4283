"""Telling how far the monthly run has come, and stopping on the way if it was cancelled."""

import logging
import time
from collections.abc import Sequence
from typing import Any, TypeVar

import prefect
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture

from .supervising import stop_if_cancelled

T = TypeVar("T")

_LOG = logging.getLogger("garansi.progress")
_SECONDS_BETWEEN_CHECKS = 2.0


def announce(doing: str, share: float) -> None:
    """`share` is about how much of a large run's time has gone by."""
    _LOG.info("%s", doing, extra={"share": share})
    prefect.get_run_logger().info("%s", doing)


def gather(futures: Sequence[PrefectFuture[T]], start: float, end: float) -> list[T]:
    """The results of mapped tasks, which take the run from the share `start` to `end`."""
    runner: Any = getattr(FlowRunContext.get(), "task_runner", None)
    results, checked = [], time.monotonic()
    for done, future in enumerate(futures, start=1):
        if hasattr(runner, "wait_for"):  # a cluster, which may lose its last worker meanwhile
            runner.wait_for(future)
        results.append(future.result())
        share = start + (end - start) * done / len(futures)
        _LOG.info("batch %s of %s", done, len(futures), extra={"share": share, "detail": True})
        if time.monotonic() > checked + _SECONDS_BETWEEN_CHECKS:
            stop_if_cancelled()
            checked = time.monotonic()
    return results
