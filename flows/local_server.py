"""A Prefect server on loopback, for as long as `garansi serve` needs one."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_UI_URL,
    get_current_settings,
    temporary_settings,
)

from ..schemas.errors import GaransiError, InputError
from ..tasks.tether import tether

_HOST = "127.0.0.1"
_START_SECONDS = 300  # the first start creates the server's database
_STOP_SECONDS = 30


@contextmanager
def local_server(port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Start a server, point this process and its children at it, and stop it afterwards."""
    origin = f"http://{_HOST}:{port}"
    with socket.socket() as probe:
        if probe.connect_ex((_HOST, port)) == 0:
            raise InputError(
                f"Port {port} is in use. If that is a Prefect server, share it by setting "
                f"PREFECT_API_URL={origin}/api; or else choose another --port."
            )
    log = get_current_settings().home / f"garansi-server-{port}.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "prefect", "server", "start"]
    environment = {
        # By default Prefect would let any web page open in a browser here call its API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"{origin},http://localhost:{port}",
        **os.environ,
        "PREFECT_API_URL": f"{origin}/api",
    }
    with log.open("wb") as output:
        server = subprocess.Popen(
            [*command, "--host", _HOST, "--port", str(port), "--log-level", "WARNING"],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=environment,
            start_new_session=True,  # Ctrl-C must not stop it before the runs have signed off
        )
    release = tether(server.pid)
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(origin):
            if server.poll() is not None or time.monotonic() > deadline:
                raise GaransiError(f"The Prefect server did not start. Its log is {log}.")
            time.sleep(0.25)
        with temporary_settings({PREFECT_API_URL: f"{origin}/api", PREFECT_UI_URL: origin}):
            yield server
    finally:
        release()
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(_STOP_SECONDS)
        server.kill()


def _answers(origin: str) -> bool:
    try:
        # Past any proxy, and without loading certificates that plain HTTP has no use for.
        return httpx.get(f"{origin}/api/health", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False
