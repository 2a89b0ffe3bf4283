"""Sending a notice to a webhook or through a Prefect notification block.

A webhook's address is its password, and libraries quote it in their errors. So no error of theirs
is repeated or chained here.
"""

import asyncio
import logging
import os
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import iscoroutine
from typing import Any

import httpx
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block

from ..schemas.errors import GaransiError, InputError
from ..schemas.schedule import NotificationSettings
from .steps.schedule.notices import Notice

_SUBJECTS = {"failed": "the run failed", "stale": "stale input", "moved": "the reserve moved"}
_PAUSES = (2.0, 10.0)  # seconds before each further try of a webhook
# Chat programs take <…> as a link or a call to everyone, and messages quote users' files.
_INERT = str.maketrans("<>", "‹›")


def send(notice: Notice, project: str, settings: NotificationSettings) -> list[str]:
    """Returns what went wrong, so that one channel's trouble does not silence the other."""
    if notice.event not in settings.on:
        return []
    when = f" as of {notice.as_of}" if notice.as_of else ""
    subject = f"Warranty reserve of {project}{when}: {_SUBJECTS[notice.event]}".translate(_INERT)
    body = notice.message.translate(_INERT)
    document = {
        "text": f"{subject}\n{body}",
        "event": notice.event,
        "project": project,
        "as_of": notice.as_of and notice.as_of.isoformat(),
        "run_id": notice.run_id,
        "message": notice.message,
    }
    channels: list[tuple[str | None, Callable[[str], None]]] = [
        (settings.webhook_env, lambda name: _post(webhook_address(name), document)),
        (settings.block, lambda slug: _through_block(slug, subject, body)),
    ]
    troubles = []
    for name, deliver in channels:
        try:
            if name:
                deliver(name)
        except GaransiError as error:
            troubles.append(str(error))
    return troubles


def webhook_address(variable: str) -> str:
    address = os.environ.get(variable, "").strip()
    if not address.startswith(("https://", "http://")):
        state = "holds no http(s) address" if address else "is not set"
        raise InputError(f"The environment variable that `webhook_env` names {state}.")
    return address


def notification_block(slug: str) -> NotificationBlock:
    try:
        block = Block.load(slug, _sync=True)  # type: ignore[call-arg]
    except (ValueError, KeyError):
        raise InputError(f'The Prefect server has no block "{slug}" that can be loaded.') from None
    if not isinstance(block, NotificationBlock):
        raise InputError(f'The block "{slug}" is not a notification block.')
    return block


def _post(address: str, document: dict[str, Any]) -> None:
    """A redirect is a refusal: followed, the POST would lose its body and pass for delivered."""
    trusted = ssl.create_default_context()  # the system's authorities, a company's own among them
    for pause in (*_PAUSES, None):
        try:
            with _unlogged():
                status = httpx.post(address, json=document, timeout=20, verify=trusted).status_code
            if httpx.codes.is_success(status):
                return
            trouble, transient = f"answered {status}", status >= 500 or status == 429
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            trouble, transient = "could not be reached", isinstance(error, httpx.TransportError)
        if pause is None or not transient:
            raise GaransiError(f"The webhook {trouble}.")
        time.sleep(pause)


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs each request's address."""
    logger = logging.getLogger("httpx")
    was, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was


def _through_block(slug: str, subject: str, body: str) -> None:
    try:
        block = notification_block(slug)
        with block.raise_on_failure():
            if iscoroutine(sending := block.notify(body, subject)):
                asyncio.run(sending)
    except GaransiError:
        raise
    except Exception as error:
        raise GaransiError(f'The block "{slug}" failed: {type(error).__name__}.') from None
