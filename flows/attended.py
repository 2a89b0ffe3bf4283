"""The monthly flow for a command, whose user must not be left waiting for a lost server."""

import logging
import os
import sys
import threading
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import httpx
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from ..tasks.runners import from_a_command
from ..tasks.server import connect, current_server
from .monthly import monthly_reserve

# What the flow returned or raised before the server was lost, if it had started → the exit status.
Farewell = Callable[[dict[str, Any] | BaseException | None], int]
_SECONDS_BETWEEN_LOOKS = 2.0


def run_attended(
    folder: Path, as_of: date, accept_loss: bool, farewell: Farewell
) -> dict[str, Any]:
    """If the server is lost, this calls `farewell` and ends the process.

    Prefect would try for minutes to hand over the run's state, logs and events, and cannot be
    told to stop. By then the warehouse is closed, or was never opened.
    """
    server, over, leaving = connect(), threading.Event(), threading.Lock()

    def leave_if_lost() -> None:
        server.ask(lambda client: client.hello())
        with leaving:
            if server.is_lost and not server.is_working and not over.is_set():
                status = farewell(server.outcome)
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)

    def watch() -> None:
        while not over.wait(_SECONDS_BETWEEN_LOOKS):
            if not server.is_working:
                leave_if_lost()

    token = current_server.set(server)
    # Or Prefect would print a line of its own for each log that a lost server does not take.
    prints_errors, logging.raiseExceptions = logging.raiseExceptions, False
    threading.Thread(target=watch, daemon=True).start()
    try:
        with from_a_command():
            return monthly_reserve(folder, as_of, accept_loss)
    except (httpx.TransportError, RuntimeError):
        leave_if_lost()
        raise
    finally:
        for worker in (EventsWorker, APILogWorker):  # or they would be waited for at exit
            worker.drain_all()
        with leaving:
            over.set()
        logging.raiseExceptions = prints_errors
        current_server.reset(token)
