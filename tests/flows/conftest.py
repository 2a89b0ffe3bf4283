import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

BIN = Path(sys.executable).parent


@pytest.fixture(scope="session")
def free_port():
    def find():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return find


@pytest.fixture(scope="session")
def no_server(tmp_path_factory):
    """The environment of a machine on which Prefect has never run."""
    ours = ("PREFECT_", "DO_NOT_TRACK")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return kept | {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")), "COLUMNS": "100"}


@pytest.fixture(scope="session")
def server(no_server, free_port, tmp_path_factory):
    """The environment of a user whose real Prefect server runs on loopback."""
    port = free_port()
    environment = no_server | {
        "PREFECT_HOME": str(tmp_path_factory.mktemp("server")),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }
    command = [BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    process = subprocess.Popen([*command, "--no-ui"], env=environment, stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 300
        while not answers(f"{environment['PREFECT_API_URL']}/health"):
            assert process.poll() is None and time.monotonic() < deadline, "no Prefect server"
            time.sleep(0.25)
        yield environment
    finally:
        process.terminate()
        process.wait(60)


def answers(url):
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False


@pytest.fixture(scope="session")
def garansi(server):
    """The command line in a process of its own, against the server."""

    def call(*arguments, **more):
        command = [BIN / "garansi", *map(str, arguments)]
        return subprocess.run(command, env=server | more, capture_output=True, text=True)

    return call


@pytest.fixture(scope="session")
def api(server):
    """What the server lists under a name such as "flow_runs", for a filter."""

    def find(name, **filters):
        url = f"{server['PREFECT_API_URL']}/{name}/filter"
        return httpx.post(url, json=filters, trust_env=False).raise_for_status().json()

    return find


@pytest.fixture
def connected(server, connect):
    """Flows in this process use the server too, which saves the start of another Python."""
    connect(server["PREFECT_API_URL"])
