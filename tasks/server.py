"""Asking the Prefect server, which may be lost at any moment, without waiting long for it."""

import logging
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Any, TypeVar

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import PrefectException

from ..intake.time_limit import TimeIsUpError, within
from ..schemas.errors import GaransiError
from .tether import tether_temporary_server

T = TypeVar("T")

PATIENCE_SECONDS = 10.0  # Prefect's client by itself tries for one to seven minutes


@dataclass
class Server:
    """The server as a flow finds it. A command reads here how far the flow has come."""

    client: SyncPrefectClient
    is_lost: bool = False
    is_working: bool = False  # the flow's own code is running, which needs no server
    outcome: Any = None  # what that code returned or raised

    def ask(self, question: Callable[[SyncPrefectClient], T]) -> T | None:
        """None if the server refuses or does not answer. No figure depends on it."""
        seconds = PATIENCE_SECONDS / 3 if self.is_lost else PATIENCE_SECONDS
        try:
            answer = _within(seconds, lambda: question(self.client))
        except (TimeIsUpError, httpx.TransportError):
            if self.is_working and not self.is_lost:
                text = "The Prefect server does not answer, so the run goes on without it"
                logging.getLogger("garansi.progress").warning(text)
            self.is_lost = True
            return None
        except (PrefectException, httpx.HTTPStatusError):
            answer = None
        self.is_lost = False
        return answer


current_server: ContextVar[Server] = ContextVar("current_server")


def connect() -> Server:
    """The server that PREFECT_API_URL names, or else a temporary one."""
    try:
        client = get_client(sync_client=True)
    except (RuntimeError, ValueError, httpx.InvalidURL):
        raise GaransiError(
            "There is no Prefect server: PREFECT_API_URL holds no usable address, or is not set "
            "and no temporary server could be started."
        ) from None
    tether_temporary_server(client)
    _require_an_answer(client)
    return Server(client)


def _require_an_answer(client: SyncPrefectClient) -> None:
    """The address is not repeated, since it may hold a password."""
    try:
        _within(3 * PATIENCE_SECONDS, lambda: client.read_flows(limit=1))
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        advice = "Correct the address, which ends in /api on a server of your own."
        if status in (401, 403):
            advice = "Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY."
        trouble = f"answered {status}. {advice}"
    except (TimeIsUpError, httpx.HTTPError, ValueError):
        trouble = "does not answer. Start it, or correct the address."
    else:
        return
    raise GaransiError(f"The Prefect server that PREFECT_API_URL names {trouble}")


def _within(seconds: float, call: Callable[[], T]) -> T:
    """Prefect's settings are in the context, which a new thread would lack."""
    context = copy_context()
    return within(seconds, lambda: context.run(call), lambda: None)
