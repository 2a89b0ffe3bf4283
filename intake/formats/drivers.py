"""What every use of a team's database needs: its password, its errors' meaning, and cancelling."""

import os
import re
from urllib.parse import quote, unquote_plus

from ...schemas.errors import InputError
from ...schemas.secrets import HIDDEN, secrets_in, without_secrets

# Drivers share no error code for this, and give a wrong password the same class of error.
_AWAY = re.compile(
    r"connection (was )?(refused|reset|timeout)|timed out|timeout expired|unreachable|no route to"
    r"|(could not|can't|cannot|unable to) connect|server closed|lost connection|gone away"
    r"|terminating connection|communication link|temporary failure|starting up|shutting down"
    r"|in recovery mode|too many (clients|connections)|database is locked|deadlock"
    r"|on socket .*no such file|(statement|lock) timeout|conflict with recovery",
    re.IGNORECASE,
)


def password_of(section: str, password_env: str | None) -> str | None:
    if password_env is None:
        return None
    if password_env not in os.environ:
        # Its name is not repeated, in case the password itself was put there by mistake.
        raise InputError(
            f"The environment variable that [{section}] `password_env` names is not set."
        )
    return os.environ[password_env]


def cause_of(error: Exception, password: str | None, *texts: str | None) -> tuple[str, bool]:
    """The driver's message on one line, and whether a later try may succeed.

    The message holds neither the password, nor a secret from `texts`: the address and the query.
    """
    cause = " ".join(str(getattr(error, "orig", None) or error).split())
    is_away = bool(getattr(error, "connection_invalidated", False) or _AWAY.search(cause))
    secrets = [password, quote(password, safe="")] if password else []
    for text in filter(None, texts):
        secrets += secrets_in(text) + secrets_in(unquote_plus(text))
    for secret in secrets:
        cause = cause.replace(secret, HIDDEN)
    return without_secrets(cause), is_away


def cancel(driver: object) -> None:
    """Stop what a driver's connection is doing, from another thread, if it offers a way."""
    for name in ("cancel_safe", "cancel", "interrupt"):
        if hasattr(driver, name):
            getattr(driver, name)()
            return
