import gc
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings

# Two test processes share the cores; idle BLAS threads only get in their way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command line: looking for garbage among the imports' objects only costs time.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
# The fixtures that start a Prefect server, a database server or a browser.
SERVERS = {"no_server", "postgres", "moto", "browser"}


def listed(name):
    lines = (ROOT / "tests" / name).read_text().splitlines()
    return {f"tests/{line}" for line in lines if line and not line.startswith("#")}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what `make test` and `make quick` leave out, and deal the tests out to the processes.

    A file stays in one process, for its shared fixtures. So does all of tests/flows, which then
    needs one Prefect server. Slow files come first, so that no process ends long after the other.
    """
    slow, long = listed("slow.txt"), listed("long.txt")
    weights, groups = Counter(), {}
    for item in items:
        file, function = item.nodeid.split("::")[0], item.nodeid.split("[")[0]
        groups[item] = "tests/flows" if file.startswith("tests/flows/") else file
        item.add_marker(pytest.mark.xdist_group(groups[item]))
        if {file, function} & long:
            item.add_marker(pytest.mark.long)
        if SERVERS & set(item.fixturenames):
            item.add_marker(pytest.mark.server)
            weights[groups[item]] += 100
        elif {file, function} & slow:
            item.add_marker(pytest.mark.slow)
            weights[groups[item]] += 1
    items.sort(key=lambda item: (-weights[groups[item]], groups[item]))


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def field():
    """Field data that carries other people's licences, and so is not in the repository."""
    folder = Path(os.environ.get("GARANSI_FIELD_DATA", ROOT.parent / "shared" / "data" / "field"))
    if not folder.is_dir():
        pytest.skip("no field data: set GARANSI_FIELD_DATA to the folder that holds it")
    return folder


@pytest.fixture
def example(tmp_path):
    """A copy of an example project, with more settings if given."""

    def copy(name, more=""):
        folder = tmp_path / name
        leftovers = shutil.ignore_patterns("warehouse.*", "reports")
        shutil.copytree(ROOT / "examples" / name, folder, ignore=leftovers)
        with (folder / "warranty.toml").open("a") as file:
            file.write(more)
        return folder

    return copy


@pytest.fixture
def project(tmp_path):
    """A project from the text of its files. The model is pinned, as the simplest one."""

    def write(repairs, units=None, name="project", top="", **tables):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        (folder / "repairs.csv").write_text(repairs)
        tables = {
            "warranty": "days = 730",
            "costs": "per_repair = 100",
            "model": 'process = "renewal"\nfamily = "exponential"',
            "repairs": 'files = "repairs*.csv"\n' + tables.pop("log", ""),
            **tables,
        }
        if units is not None:
            (folder / "units.csv").write_text(units)
            tables["units"] = 'files = "units*.csv"\n' + tables.pop("fleet", "")
        text = "".join(f"[{table}]\n{body}\n" for table, body in tables.items())
        (folder / "warranty.toml").write_text(f"{top}\n{text}")
        return folder

    return write


@pytest.fixture(scope="session")
def run_plain():
    """The monthly run's steps without Prefect and without reports. Returns the summary."""
    from garansi.reports.summary import summarise
    from garansi.schemas.project import load_project
    from garansi.tasks.steps.recording import published_run

    def run(folder, as_of="2026-10-31", accept_loss=False):
        with published_run(
            load_project(folder), date.fromisoformat(str(as_of)), accept_loss
        ) as run:
            return summarise(run)

    return run


@pytest.fixture(scope="session")
def sql():
    """Query a project's warehouse as any DuckDB client would."""
    import duckdb

    def query(folder, text, write=False):
        with duckdb.connect(folder / "warehouse.duckdb", read_only=not write) as connection:
            return connection.execute(text).fetchall()

    return query


@pytest.fixture(scope="session")
def postgres_password():
    return "p@ss/w:rd%41"


@pytest.fixture(scope="session")
def postgres(postgres_password):
    """The URL of a server of the tests' own, on loopback, that asks for a password."""
    pytest.importorskip("psycopg")
    initdb = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    pg_ctl = Path(initdb).resolve().with_name("pg_ctl")
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        Path(folder, "password").write_text(postgres_password)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()

        def run(*command):
            subprocess.run(command, cwd=folder, user=user, check=True, capture_output=True)

        run(initdb, "-Ddata", "-Utester", "-Ascram-sha-256", "--pwfile=password", "--no-sync")
        options = f"-p {port} -h 127.0.0.1 -k {folder} -F"
        run(pg_ctl, "-Ddata", "-llog", "-w", "-o", options, "start")
        try:
            yield f"postgresql+psycopg://tester@127.0.0.1:{port}/postgres"
        finally:
            run(pg_ctl, "-Ddata", "-mimmediate", "stop")


@pytest.fixture
def connect():
    """Point the flows of this process at a Prefect server, until the test ends."""
    import garansi.flows  # noqa: F401, I001  (which turns Prefect's analytics off)
    from prefect.events.worker import EventsWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with ExitStack() as stack:
        yield lambda url: stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        EventsWorker.drain_all()  # or it would send a later test's tasks to this server


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command line, in this process."""
    from garansi.cli import main

    def call(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["garansi", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return call
