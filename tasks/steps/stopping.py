"""Ctrl-C and SIGTERM raise an exception wherever Python happens to be, and it can get lost there.

A destructor swallows it, and DuckDB raises an error of its own in its place. So it is remembered.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType

_raised: list[BaseException] = []


def _remember(
    handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None
) -> None:
    try:
        handler(number, frame)
    except BaseException as stop:
        _raised.append(stop)
        raise


@contextmanager
def remembering_stops() -> Iterator[None]:
    """Around the handlers that are there, such as Prefect's. Only the main thread has any."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers = {number: handler for number, handler in before.items() if callable(handler)}
    try:
        for number, handler in handlers.items():
            signal.signal(number, partial(_remember, handler))
        yield
    except Exception:
        raise_if_stopped()
        raise
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        _raised.clear()


def stop_asked() -> BaseException | None:
    return _raised[0] if _raised else None


def raise_if_stopped() -> None:
    if stop := stop_asked():
        raise stop from None
