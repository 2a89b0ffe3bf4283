import json
import multiprocessing
import os
import runpy
import shutil
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import psutil
import pytest

BIN = Path(sys.executable).parent
PATIENCE = 600  # seconds; only a machine under heavy load needs more than a few
COMMAND_LINE = "from garansi.cli import main; main()"
# Not our tasks, which read Prefect's settings as they are defined.
SLOW_IMPORTS = [
    *("garansi.tasks.steps.recording", "garansi.cli", "prefect.flow_engine", "prefect.task_engine"),
    *("prefect.deployments.runner", "pyarrow.dataset", "pandera.backends.pandas.container"),
    "pandera.strategies.pandas_strategies",
]
# These would poll the server's database all through the tests. `garansi serve` keeps them.
UNUSED_SERVICES = ("FOREMAN", "LATE_RUNS", "PAUSE_EXPIRATIONS", "REPOSSESSOR", "TRIGGERS")


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, log=None):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert time.monotonic() < deadline, log and log.read_text()
            time.sleep(0.2)
        return found

    return wait


@pytest.fixture(scope="session")
def has_ended():
    def ask(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return ask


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
        **{f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in UNUSED_SERVICES},
    }
    command = [BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    process = subprocess.Popen([*command, "--no-ui"], env=environment, stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 300
        while not answers(f"{environment['PREFECT_API_URL']}/health"):
            assert process.poll() is None and time.monotonic() < deadline, "no Prefect server"
            time.sleep(0.25)
        home = Path(environment["PREFECT_HOME"])
        with closing(sqlite3.connect(home / "prefect.db")) as database:
            database.execute("VACUUM INTO ?", [str(home / "migrated.db")])
        yield environment
    finally:
        process.terminate()
        process.wait(60)


def answers(url):
    try:
        return httpx.get(url, trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False


@pytest.fixture(scope="session")
def migrated_home(server, tmp_path_factory):
    """A home for a further server, with the empty database that the first took seconds to make."""

    def make():
        home = tmp_path_factory.mktemp("home")
        shutil.copy(Path(server["PREFECT_HOME"], "migrated.db"), home / "prefect.db")
        return str(home)

    return make


class Child:
    def __init__(self, process, files):
        self.process, self.files = process, files
        self.pid, self.is_alive = process.pid, process.is_alive

    def wait(self, seconds=PATIENCE):
        self.process.join(seconds)
        said = [file.read_text() for file in self.files]
        assert self.process.exitcode is not None, said
        return subprocess.CompletedProcess([], self.process.exitcode, *said)


@pytest.fixture(scope="session")
def spawn(server, tmp_path_factory):
    """Start the command line, or a script, in a real process that uses the server.

    Each is forked from one that has done the slow imports. A variable set to None is left out.
    """
    from garansi.flows.environment import _DEFAULTS  # whose import turns Prefect's analytics off

    context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    multiprocessing.set_forkserver_preload(SLOW_IMPORTS)
    started = []

    def start(*arguments, script=COMMAND_LINE, **more):
        folder = tmp_path_factory.mktemp("child")
        files = [folder / "out", folder / "err"]
        for file in files:
            file.touch()
        wanted = _DEFAULTS | server | more
        environment = {name: value for name, value in wanted.items() if value is not None}
        given = {"script": script, "argv": [*map(str, arguments)], "environment": environment}
        code = str(Path(__file__).with_name("forked.py"))
        child = context.Process(
            target=runpy.run_path, args=(code, {"arguments": given | {"files": files}})
        )
        child.start()
        started.append(child)
        return Child(child, files)

    yield start
    for child in started:
        child.kill()
        child.join()


@pytest.fixture(scope="session")
def garansi(spawn):
    return lambda *arguments, **more: spawn(*arguments, **more).wait()


@pytest.fixture(scope="session")
def api(server):
    """What the server lists under a name such as "flow_runs", for a filter."""

    def find(name, **filters):
        url = f"{server['PREFECT_API_URL']}/{name}/filter"
        return (
            httpx.post(url, json=filters, trust_env=False, verify=False).raise_for_status().json()
        )

    return find


@pytest.fixture(scope="session")
def state_of(api):
    return lambda identity: api("flow_runs", flow_runs={"id": {"any_": [identity]}})[0][
        "state_type"
    ]


@pytest.fixture
def connected(server, connect):
    """Flows in this process use the server too, which saves the start of another Python."""
    connect(server["PREFECT_API_URL"])


class Receiver(HTTPServer):
    """A webhook on loopback. It answers with each of `statuses` in turn, and then with 200."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook/s3cret-token"
        self.statuses, self.received = [], []

    def about(self, project):
        return [document for document in self.received if document.get("project") == project]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        document = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status == 200:
            self.server.received.append(document)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
