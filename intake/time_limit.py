"""Waiting only so long for a source, since a run holds the warehouse while it waits."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import TypeVar

_Result = TypeVar("_Result")
_SECONDS_TO_CANCEL = 2.0


class TimeIsUpError(Exception):
    """Unlike TimeoutError, no driver raises this."""


def within(seconds: float, work: Callable[[], _Result], cancel: Callable[[], object]) -> _Result:
    """What `work` returns or raises, unless it takes longer.

    Drivers share no time limit, and a server that has frozen answers no request to cancel. So both
    the work and its cancelling run in threads that can be left behind.
    """
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    def stop() -> None:
        with suppress(Exception):  # the connection may be gone already
            cancel()
        worker.join()

    worker = Thread(target=run, daemon=True)
    worker.start()
    try:
        worker.join(seconds)
    finally:
        if is_late := not outcome.done():
            stopper = Thread(target=stop, daemon=True)
            stopper.start()
            stopper.join(_SECONDS_TO_CANCEL)
    if is_late:
        raise TimeIsUpError(f"it took over {seconds:g} seconds. `timeout_seconds` sets that limit")
    return outcome.result()
