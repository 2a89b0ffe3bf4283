"""Ending a server of our own when this process ends, even by a signal that cannot be caught."""

import atexit
import subprocess
import sys
from collections.abc import Callable
from functools import cache

from prefect.client.base import ServerType
from prefect.client.orchestration import SyncPrefectClient

# Its input is a pipe from this process, which the system closes however the process ends.
_WATCH = "import os, signal, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), signal.SIGTERM)"


@cache
def tether(pid: int) -> Callable[[], None]:
    """Returns what undoes it, which must be called before the server's id can go to another."""
    watcher = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCH, str(pid)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )

    def release() -> None:
        if watcher.returncode is None:
            watcher.kill()
            watcher.communicate()

    atexit.register(release)
    return release


def tether_temporary_server(client: SyncPrefectClient) -> None:
    """Prefect stops the one that it starts only when Python exits in good order."""
    if client.server_type == ServerType.EPHEMERAL:
        from prefect.server.api.server import SubprocessASGIServer

        if process := SubprocessASGIServer().server_process:
            tether(process.pid)
