"""The schedule on a real Prefect server on loopback, which `garansi serve` itself starts.

The tests share that server and run in order; the last one stops it. Months come from the calendar.
"""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import httpx
import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[2]
ZONE = "Pacific/Kiritimati"
PATIENCE = 600  # seconds; only a machine under heavy load needs more than a few
SETTINGS = """
[units]
files = "units.csv"
[warranty]
days = 730
[costs]
per_repair = 100
[model]
process = "renewal"
family = "exponential"
"""


def write_project(folder, more="", repairs='files = "repairs.csv"'):
    folder.mkdir(exist_ok=True)
    (folder / "repairs.csv").write_text("unit,age\nA,100\n")
    (folder / "units.csv").write_text("unit,age\nA,365\nB,365\n")
    (folder / "warranty.toml").write_text(f"[repairs]\n{repairs}{SETTINGS}{more}")
    return folder


def month_end(back, moment=None):
    day = (moment or datetime.now(UTC)).astimezone(ZoneInfo(ZONE)).date()
    for _ in range(back):
        day = day.replace(day=1) - timedelta(1)
    return day


def wait_for(condition, log):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.5)
    return found


def runs_in(folder):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        query = "SELECT as_of::TEXT, status, reserve FROM runs ORDER BY number"
        return connection.execute(query).fetchall()


class Site:
    """A home for Prefect, and the commands that run in it."""

    def __init__(self, home, webhook):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.home, self.url = home, f"http://127.0.0.1:{self.port}/api"
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT")} | {
            "DO_NOT_TRACK": "1",
            "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
            "PREFECT_HOME": str(home / "prefect"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "HOOK": webhook,
        }

    @contextmanager
    def running(self, name, *command, **more):
        log = self.home / f"{name}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [BIN / command[0], *map(str, command[1:])],
                env=self.environment | more,
                cwd=self.home,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            yield process, log
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(60)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    def call(self, *command, **more):
        environment = self.environment | {"PREFECT_API_URL": self.url} | more
        arguments = [BIN / command[0], *map(str, command[1:])]
        return subprocess.run(
            arguments, env=environment, cwd=self.home, capture_output=True, text=True
        )

    def api(self, path, body=None):
        method = "GET" if body is None else "POST"
        reply = httpx.request(method, self.url + path, json=body, trust_env=False, timeout=PATIENCE)
        return reply.raise_for_status().json()

    def ended(self, deployment):
        """The deployment's flow runs that have come to an end."""
        chosen = {
            "deployments": {"name": {"any_": [deployment]}},
            "flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}},
        }
        return self.api("/flow_runs/filter", chosen)


@pytest.fixture(scope="module")
def site(tmp_path_factory, receiver, run_plain):
    site = Site(tmp_path_factory.mktemp("site"), receiver.url)
    more = f'[schedule]\ncron = "0 0 1 * *"\ntimezone = "{ZONE}"\n'
    site.served = write_project(
        site.home / "served", more + '[notifications]\nwebhook_env = "HOOK"\n'
    )
    run_plain(site.served, month_end(3))
    settings = site.served / "warranty.toml"
    settings.write_text(settings.read_text().replace("per_repair = 100", "per_repair = 200"))
    with site.running("serve", "garansi", "serve", site.served, "--port", site.port) as started:
        site.process, site.log = started
        wait_for(lambda: "UI: " in site.log.read_text() or site.process.poll(), site.log)
        assert site.process.poll() is None, site.log.read_text()
        yield site


@pytest.fixture(scope="module", autouse=True)
def deployed(site):
    """A schedule for every minute. It is made first, so that other tests fill the wait for it."""
    more = f'[schedule]\ncron = "* * * * *"\ntimezone = "{ZONE}"\n'
    more += '[compute]\nrunner = "processes"\nworkers = 1\n'
    folder = write_project(site.home / "deployed", more)
    done = site.call("garansi", "deploy", folder, "--json")
    assert done.returncode == 0, done.stderr
    identity = json.loads(done.stdout)["id"]
    assert site.api(f"/deployments/{identity}")["global_concurrency_limit"]["limit"] == 1
    return folder


def test_serve_catches_up_in_order_and_notifies_of_the_move(site, receiver):
    (run,) = wait_for(lambda: site.ended("served"), site.log)
    assert run["state_type"] == "COMPLETED", site.log.read_text()
    runs = runs_in(site.served)
    assert [run[:2] for run in runs] == [(str(month_end(n)), "succeeded") for n in (3, 2, 1)]
    assert float(runs[1][2]) == pytest.approx(2 * float(runs[0][2]), abs=0.011)
    (notice,) = receiver.about("served")
    assert (notice["event"], notice["as_of"]) == ("moved", str(month_end(2)))
    assert f"UI: http://127.0.0.1:{site.port}/" in site.log.read_text()
    (schedule,) = site.api("/deployments/name/scheduled-reserve/served")["schedules"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("0 0 1 * *", ZONE)


def test_prefect_yaml_registers_the_same_flow(site):
    file = ROOT / "deployments" / "prefect.yaml"
    command = ("prefect", "--no-prompt", "deploy", "--prefect-file", file, "--all")
    done = site.call(*command, GARANSI_PROJECT=str(site.served))
    assert done.returncode == 0, done.stdout + done.stderr
    theirs, ours = (
        site.api(f"/deployments/name/scheduled-reserve/{name}") for name in ("monthly", "deployed")
    )
    for key in ("entrypoint", "work_pool_name", "concurrency_options"):
        assert theirs[key] == ours[key]
    assert theirs["parameters"] == {"project": str(site.served)}


@pytest.fixture
def here(site, connect, monkeypatch):
    """The scheduled flow, in this process and against that server."""
    from garansi.flows.scheduled import scheduled_reserve

    monkeypatch.setenv("HOOK", site.environment["HOOK"])
    connect(site.url)
    return lambda folder: scheduled_reserve(str(folder))


def test_a_database_that_is_away_is_tried_again(site, here, monkeypatch):
    query = 'database = "sqlite:///erp.db"\nquery = "select * from log"'
    folder = write_project(site.home / "erp", "[schedule]\nretry_seconds = 0\n", query)
    from garansi.intake.formats import database

    with closing(sqlite3.connect(folder / "erp.db", check_same_thread=False)) as erp:
        erp.executescript("create table log as select 'A' as unit, 100 as age; begin exclusive")
        snapshot = database.snapshot

        def and_then_it_is_back(*arguments):
            try:
                return snapshot(*arguments)
            finally:
                erp.rollback()

        monkeypatch.setattr(database, "snapshot", and_then_it_is_back)
        here(folder)
    assert [status for _, status, _ in runs_in(folder)] == ["failed", "succeeded"]


def test_a_failed_check_is_not_tried_again_and_is_told_through_a_block(site, here, receiver):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    from garansi.schemas.errors import CheckFailedError

    document = {"project": "block", "subject": "{{subject}}", "body": "{{body}}"}
    address = f"http://127.0.0.1:{receiver.server_port}/block"
    CustomWebhookNotificationBlock(name="desk", url=address, json_data=document).save("desk")
    more = '[schedule]\nretry_seconds = 0\n[notifications]\nblock = "custom-webhook/desk"\n'
    folder = write_project(site.home / "bad", more)
    (folder / "repairs.csv").write_text("unit,age\nZ,100\n")
    with pytest.raises(CheckFailedError):
        here(folder)
    assert [status for _, status, _ in runs_in(folder)] == ["failed"]
    (notice,) = receiver.about("block")
    assert notice["subject"].endswith("the run failed")
    assert "unknown unit" in notice["body"]


def test_a_locked_warehouse_is_tried_again_and_then_told(
    site, here, receiver, run_plain, monkeypatch
):
    from garansi.schemas.errors import WarehouseLockedError

    more = '[schedule]\nretries = 1\nretry_seconds = 0\n[notifications]\nwebhook_env = "HOOK"\n'
    folder = write_project(site.home / "locked", more)
    run_plain(folder)
    hold = "import duckdb, sys; c = duckdb.connect(sys.argv[1], True); print(flush=True); input()"
    monkeypatch.setattr("garansi.warehouse.locks.WAIT_SECONDS", 0)
    command = [sys.executable, "-c", hold, folder / "warehouse.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        with pytest.raises(WarehouseLockedError):
            here(folder)
        reader.communicate(b"\n")
    (notice,) = receiver.about("locked")
    assert f"PID {reader.pid}" in notice["message"]
    failed = {"task_runs": {"state": {"type": {"any_": ["FAILED"]}}}}

    def tries():
        found = site.api("/task_runs/filter", failed)
        months = [task for task in found if task["name"].startswith("reserve ")]
        return [task["run_count"] for task in months if "Locked" in task["state"]["message"]]

    assert wait_for(tries, site.log) == [2]


def test_backfill_runs_the_missing_months_in_order(site, here, cli, run_plain):
    folder = write_project(site.home / "filled")
    run_plain(folder, "2024-01-31")
    assert cli("close", folder, "latest").status == 0
    run_plain(folder, "2024-03-31")

    def fill(*options):
        outcome = cli("backfill", folder, "--from", "2024-01", "--json", *options)
        return [(month["run_id"], month["action"]) for month in outcome.json["months"]]

    assert fill("--to", "2024-04") == [
        ("2024-01-31.1", "closed"),
        ("2024-02-29.1", "run"),
        ("2024-03-31.1", "kept"),
        ("2024-04-30.1", "run"),
    ]
    assert fill("--to", "2024-02", "--again") == [
        ("2024-01-31.1", "closed"),
        ("2024-02-29.2", "run"),
    ]


def test_another_project_does_not_take_over_a_deployment_by_its_folders_name(site, here, cli):
    (site.home / "other").mkdir()
    outcome = cli("deploy", write_project(site.home / "other" / "served"))
    assert (outcome.status, "--name" in outcome.err) == (2, True)


def test_a_schedule_fires_on_a_worker_and_the_figure_arrives(site, deployed):
    worker = ("prefect", "worker", "start", "--pool", "garansi")
    with site.running("worker", *worker, PREFECT_API_URL=site.url) as (_, log):
        run = wait_for(lambda: site.ended("deployed"), log)[0]
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True), log.read_text()
    as_of, status, reserve = runs_in(deployed)[0]
    scheduled = datetime.fromisoformat(run["expected_start_time"])
    assert (as_of, status) == (str(month_end(1, scheduled)), "succeeded")
    assert reserve == runs_in(site.served)[0][2]  # the same files, run by hand


def test_serve_stops_cleanly_and_has_stored_no_secret(site):
    site.process.send_signal(signal.SIGINT)
    assert site.process.wait(120) == 0
    assert "Traceback" not in site.log.read_text()
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", site.port)) != 0
    stored = [path for path in site.home.rglob("*") if path.is_file()]
    assert [path for path in stored if b"s3cret-token" in path.read_bytes()] == []
