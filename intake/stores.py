"""Files at an fsspec address, such as s3://exports/claims*.csv, copied here to be read.

Each store's own library finds the credentials, so none passes through the settings.
"""

import errno
import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from threading import Event
from typing import Any

from ..schemas.errors import InputError, StoreAwayError
from ..schemas.secrets import without_secrets
from ..schemas.sources import Role
from .time_limit import within

_AT_ONCE = 8
_EXTRAS = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs"}
_EXTRAS |= dict.fromkeys(("az", "abfs", "abfss"), "azure")
# The libraries share no class of error, but name theirs alike.
_AWAY = re.compile(
    "Connection|Timeout|TimeIsUp|Disconnected|Incomplete|Payload|Streaming|Transport"
    "|ServiceRequest|ServiceResponse"
)
_AWAY_CODES = {errno.EBUSY, errno.ENETUNREACH, errno.EHOSTUNREACH}
_AWAY_STATUSES = (408, 429, 500, 502, 503, 504)


def fetch(
    address: str, role: Role, scratch: Path, is_wanted: Callable[[str], bool], seconds: float
) -> dict[str, Path]:
    """A copy of each file that matches, by its full address."""
    scratch.mkdir(parents=True, exist_ok=True)
    folder, stop = Path(tempfile.mkdtemp(dir=scratch)), Event()
    try:
        return within(seconds, lambda: _copies(address, folder, is_wanted, stop), stop.set)
    except ImportError as error:
        extra = _EXTRAS.get(address.partition("://")[0])
        advice = f"Install garansi[{extra}]." if extra else str(error)
        raise InputError(f'[{role}]: "{address}" needs another package. {advice}') from None
    except Exception as error:
        cause = without_secrets(" ".join(str(error).split())) or type(error).__name__
        if _is_away(error):
            raise StoreAwayError(f'"{address}" in [{role}] cannot be reached: {cause}') from None
        if isinstance(error, FileNotFoundError):
            cause = f"not found: {cause}"
        elif isinstance(error, PermissionError) or "Credential" in type(error).__name__:
            cause += ". Check the credentials in the environment, and what they may list and read"
        raise InputError(f'"{address}" in [{role}] cannot be read: {cause}.') from None


def _copies(
    address: str, folder: Path, is_wanted: Callable[[str], bool], stop: Event
) -> dict[str, Path]:
    import fsspec

    # A store that is kept from an earlier run would keep its listings and its credentials too.
    store, pattern = fsspec.core.url_to_fs(address, skip_instance_cache=True)
    found = {name: info for name, info in _listing(store, address, pattern) if is_wanted(name)}
    copies = {name: folder / str(number) for number, name in enumerate(found)}

    def copy(name: str) -> None:
        if not stop.is_set():
            store.get_file(found[name]["name"], str(copies[name]))
            if copies[name].stat().st_size < (found[name].get("size") or 0):
                raise ConnectionError(f"{name} came shorter than it was listed")

    with ThreadPoolExecutor(_AT_ONCE if store.async_impl else 1) as pool:
        list(pool.map(copy, found))
    return copies


def _listing(store: Any, address: str, pattern: str) -> Iterator[tuple[str, dict[str, Any]]]:
    wildcard = re.compile(r"[*\[]" if address.startswith("http") else r"[*\[?]")
    if not wildcard.search(pattern):
        if (info := store.info(pattern))["type"] != "directory":
            yield address, info | {"name": pattern}
        return
    # In zip://*.csv::s3://exports/all.zip, the pattern is in the first link of a chain.
    link = next(link for link in address.split("::") if "://" in link)
    written, listed = (re.sub("[^/]*$", "", wildcard.split(text)[0]) for text in (link, pattern))
    rest = pattern.removeprefix(listed)
    parts = (rest.replace("?", "[?]") if address.startswith("http") else rest).split("/")
    matches = {info["name"]: info for info in _matching(store, listed, parts)}
    if not matches:
        with suppress(FileNotFoundError):
            matches = {pattern: store.info(pattern)}  # a name may hold brackets
    for path, info in matches.items():
        if info["type"] != "directory" and not path.endswith("/"):
            name = address.replace(link, written + path.removeprefix(listed), 1)
            yield name, info | {"name": path}


def _matching(store: Any, folder: str, parts: list[str]) -> Iterator[dict[str, Any]]:
    """A store's own `glob` passes over a folder that it cannot list, and its claims with it."""
    part, *rest = parts
    if part == "**":
        yield from _matching(store, folder, rest or ["*"])
    for info in store.ls(folder, detail=True):
        path = info["name"].rstrip("/")
        if path == folder.rstrip("/") or not fnmatchcase(path.rpartition("/")[2], part):
            continue
        below = parts if part == "**" else rest
        if info["type"] == "directory" and below:
            yield from _matching(store, info["name"], below)
        elif info["type"] != "directory" and not below:
            yield info


def _is_away(error: BaseException | None) -> bool:
    """Judged by the error and its causes. A certificate that is refused stays refused."""
    signs: list[bool] = []
    while error is not None and len(signs) < 10:
        kinds = " ".join(kind.__name__ for kind in type(error).__mro__)
        if isinstance(error, PermissionError) or re.search("Certificate|NoCredentials", kinds):
            return False
        names = (name for name in ("status", "status_code", "code") if hasattr(error, name))
        status = getattr(error, next(names, "status"), None)
        if isinstance(response := getattr(error, "response", None), dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        signs.append(
            _AWAY.search(kinds) is not None
            or getattr(error, "errno", None) in _AWAY_CODES
            or status in _AWAY_STATUSES
        )
        error = error.__cause__ or error.__context__
    return any(signs)
