"""The schedule on real Prefect servers on loopback. Months come from the calendar."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest

from garansi.schemas.errors import DatabaseAwayError
from garansi.warehouse.connection import open_for_reading

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[2]
ZONE = "Pacific/Kiritimati"
PATIENCE = 600  # seconds; only a machine under heavy load needs more than a few
HOOKED = '[notifications]\nwebhook_env = "HOOK"\n'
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


def runs_in(folder):
    with open_for_reading(folder / "warehouse.duckdb") as warehouse:
        connection = warehouse.connection
        query = "SELECT as_of::TEXT, status, reserve FROM runs ORDER BY number"
        return connection.execute(query).fetchall()


class Site:
    """A folder for projects and logs, and the commands that use one Prefect server."""

    def __init__(self, home, environment, url, webhook):
        self.home, self.url = home, url
        self.environment = environment | {
            "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "HOOK": webhook,
        }

    def holding_the_webhook(self):
        homes = (self.home, Path(self.environment["PREFECT_HOME"]))
        stored = [path for home in homes for path in home.rglob("*") if path.is_file()]
        return [path for path in stored if b"s3cret-token" in path.read_bytes()]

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
        environment = self.environment | more
        arguments = [BIN / command[0], *map(str, command[1:])]
        return subprocess.run(
            arguments, env=environment, cwd=self.home, capture_output=True, text=True
        )

    def api(self, path, body=None, method="POST"):
        method = "GET" if body is None else method
        options = {"json": body, "trust_env": False, "verify": False, "timeout": PATIENCE}
        for _ in range(10):  # 503 says that the server's own database is busy
            if (reply := httpx.request(method, self.url + path, **options)).status_code != 503:
                break
        return reply.raise_for_status().content and reply.json()

    def ended(self, deployment):
        """The deployment's flow runs that have come to an end."""
        chosen = {
            "deployments": {"name": {"any_": [deployment]}},
            "flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}},
        }
        return self.api("/flow_runs/filter", chosen)


@pytest.fixture(scope="module")
def site(tmp_path_factory, server, receiver):
    return Site(tmp_path_factory.mktemp("site"), server, server["PREFECT_API_URL"], receiver.url)


@pytest.fixture(scope="module", autouse=True)
def deployed(site, garansi):
    """A schedule for every minute. It is made first, so that other tests fill the wait for it."""
    more = f'[schedule]\ncron = "* * * * *"\ntimezone = "{ZONE}"\n'
    more += '[compute]\nrunner = "processes"\nworkers = 1\n'
    folder = write_project(site.home / "deployed", more)
    done = garansi("deploy", folder, "--json")
    assert done.returncode == 0, done.stderr
    identity = json.loads(done.stdout)["id"]
    assert site.api(f"/deployments/{identity}")["global_concurrency_limit"]["limit"] == 1
    return folder


def test_serve_starts_a_server_catches_up_in_order_notifies_and_stops_cleanly(
    tmp_path, no_server, migrated_home, free_port, receiver, run_plain, wait_for
):
    port, environment = free_port(), no_server | {"PREFECT_HOME": migrated_home()}
    site = Site(tmp_path, environment, f"http://127.0.0.1:{port}/api", receiver.url)
    folder = write_project(
        tmp_path / "served", f'[schedule]\ncron = "0 0 1 * *"\ntimezone = "{ZONE}"\n{HOOKED}'
    )
    run_plain(folder, month_end(3))
    settings = folder / "warranty.toml"
    settings.write_text(settings.read_text().replace("per_repair = 100", "per_repair = 200"))
    with site.running("serve", "garansi", "serve", folder, "--port", port) as (process, log):
        wait_for(lambda: "UI: " in log.read_text() or process.poll(), log)
        assert f"UI: http://127.0.0.1:{port}/" in log.read_text(), log.read_text()
        (run,) = wait_for(lambda: site.ended("served"), log)
        (schedule,) = site.api("/deployments/name/scheduled-reserve/served")["schedules"]
        wait_for(lambda: not list(folder.glob(".pending*")), log)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    assert run["state_type"] == "COMPLETED", log.read_text()
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("0 0 1 * *", ZONE)
    runs = runs_in(folder)
    assert [run[:2] for run in runs] == [(str(month_end(n)), "succeeded") for n in (3, 2, 1)]
    assert float(runs[1][2]) == pytest.approx(2 * float(runs[0][2]), abs=0.011)
    (notice,) = receiver.about("served")
    assert (notice["event"], notice["as_of"]) == ("moved", str(month_end(2)))
    assert "Traceback" not in log.read_text()
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", port)) != 0
    assert site.holding_the_webhook() == []


def test_prefect_yaml_registers_the_same_flow(site, deployed):
    file = ROOT / "deployments" / "prefect.yaml"
    command = ("prefect", "--no-prompt", "deploy", "--prefect-file", file, "--all")
    done = site.call(*command, GARANSI_PROJECT=str(deployed))
    assert done.returncode == 0, done.stdout + done.stderr
    theirs, ours = (
        site.api(f"/deployments/name/scheduled-reserve/{name}") for name in ("monthly", "deployed")
    )
    for key in ("entrypoint", "work_pool_name", "concurrency_options"):
        assert theirs[key] == ours[key]
    assert theirs["parameters"] == {"project": str(deployed)}
    site.api(f"/deployments/{theirs['id']}", {}, "DELETE")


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
    site, here, receiver, run_plain, monkeypatch, wait_for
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

    assert wait_for(tries) == [2]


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
    outcome = cli("deploy", write_project(site.home / "other" / "deployed"))
    assert (outcome.status, "--name" in outcome.err) == (2, True)


def test_deploying_again_keeps_what_the_team_has_set(site, here, cli):
    folder = write_project(site.home / "again")
    path = f"/deployments/{cli('deploy', folder, '--pool', 'idle', '--json').json['id']}"
    theirs = {
        "paused": True,
        "tags": ["finance"],
        "job_variables": {"env": {"SITE": "north"}},
        "description": "Ask the controller.",
        "work_pool_name": "idle",
        "work_queue_name": "nights",
        "pull_steps": [{"prefect.deployments.steps.set_working_directory": {"directory": "/"}}],
    }
    site.api(path, theirs, "PATCH")
    site.api(f"{path}/schedules/{site.api(path)['schedules'][0]['id']}", {"active": False}, "PATCH")
    site.api(f"{path}/schedules", [{"schedule": {"cron": "0 0 9 1 *"}}])
    write_project(folder, '[schedule]\ncron = "0 6 * * L5"\n')
    assert (
        cli("deploy", folder, "--pool", "idle", "--worker-path", "/srv", "--name", "again").status
        == 0
    )
    after = site.api(path)
    assert {key: after[key] for key in theirs} == theirs
    assert (after["parameters"], after["global_concurrency_limit"]["limit"]) == (
        {"project": "/srv"},
        1,
    )
    schedules = {each["schedule"]["cron"]: each["active"] for each in after["schedules"]}
    assert schedules == {"0 6 * * L5": False, "0 0 9 1 *": True}


def test_the_retry_of_a_run_killed_after_publishing_finishes_its_outputs_and_notices(
    site, connected, garansi, receiver, run_plain, monkeypatch
):
    from prefect import get_client
    from prefect.flow_engine import run_flow

    from garansi.flows.scheduled import scheduled_reserve
    from garansi.tasks.steps.outputs import team_database

    script = """
import os, sys
from garansi.flows.scheduled import scheduled_reserve
from garansi.tasks.steps import recording
publish = recording.publish
recording.publish = lambda *a, **k: (publish(*a, **k), os.kill(os.getpid(), 9))
scheduled_reserve(sys.argv[1])
"""
    more = f'[schedule]\ntimezone = "{ZONE}"\nretry_seconds = 0\n{HOOKED}'
    more += '[publish]\ndatabase = "sqlite:///team.db"\n'
    folder = write_project(site.home / "killed", more)
    run_plain(folder, month_end(2))
    (folder / "repairs.csv").write_text("unit,age\nA,100\nB,200\n")
    assert garansi(folder, script=script).returncode == -signal.SIGKILL
    assert not (folder / "reports").exists()

    def flow_runs():
        found = site.api("/flow_runs/filter", {"flow_runs": {"name": {"like_": "killed"}}})
        # Prefect makes up names such as "skilled-phoenix" for the runs of other tests.
        return {run["name"]: run for run in found if run["name"].startswith("killed")}

    publish, tries = team_database.publish_views, []

    def away_at_first(*given):
        tries.append(1)
        if len(tries) == 1:
            raise DatabaseAwayError("connection refused")
        publish(*given)

    monkeypatch.setattr(team_database, "publish_views", away_at_first)
    monkeypatch.setenv("HOOK", site.environment["HOOK"])
    with get_client(sync_client=True) as client:  # as a worker runs the same flow run again
        again = client.read_flow_run(flow_runs()["killed"]["id"])
    assert run_flow(scheduled_reserve, again) == [f"{month_end(1)}.1"]
    states = {name: run["state_type"] for name, run in flow_runs().items()}
    assert states == {"killed": "COMPLETED", f"killed as of {month_end(1)}": "CRASHED"}
    assert list(folder.glob(f"reports/{month_end(1)}/*.xlsx")) and len(tries) == 2
    with closing(sqlite3.connect(folder / "team.db")) as team:
        assert team.execute("SELECT count(*) FROM runs").fetchall() == [(2,)]
    assert [notice["event"] for notice in receiver.about("killed")] == ["moved"]
    assert site.api("/artifacts/warranty-reserve-killed/latest")["type"] == "markdown"
    assert not list(folder.glob(".pending*"))


def test_the_retry_ends_a_subflow_that_was_killed_before_it_had_its_lock(site, connected, garansi):
    from prefect import get_client
    from prefect.flow_engine import run_flow

    from garansi.flows.scheduled import scheduled_reserve

    script = """
import os, sys
from garansi.flows.scheduled import scheduled_reserve
from garansi.tasks import supervising
from garansi.warehouse.pending import Pending
def half_way(folder, key):
    Pending(folder, "flow-run").path(key).touch()
    os.kill(os.getpid(), 9)
tries = iter([supervising.showing_life, half_way])
supervising.showing_life = lambda *given: next(tries)(*given)
scheduled_reserve(sys.argv[1])
"""
    folder = write_project(site.home / "early1")  # no name that Prefect makes up has a digit
    assert garansi(folder, script=script).returncode == -signal.SIGKILL
    named = {"flow_runs": {"name": {"like_": "early1"}}, "sort": "START_TIME_ASC"}
    with get_client(sync_client=True) as client:
        again = client.read_flow_run(site.api("/flow_runs/filter", named)[0]["id"])
    run_flow(scheduled_reserve, again)
    states = sorted(run["state_type"] for run in site.api("/flow_runs/filter", named))
    assert states == ["COMPLETED", "COMPLETED", "CRASHED"]
    assert not list(folder.glob(".pending*"))


def test_a_schedule_fires_on_a_worker_and_the_figure_arrives(site, deployed, run_plain, wait_for):
    due = {"deployments": {"name": {"any_": ["deployed"]}}, "sort": "EXPECTED_START_TIME_ASC"}
    first = wait_for(lambda: site.api("/flow_runs/filter", due))[0]
    wait_for(lambda: datetime.now(UTC) > datetime.fromisoformat(first["expected_start_time"]))
    worker = ("prefect", "worker", "start", "--pool", "garansi", "--limit", "1", "--run-once")
    with site.running("worker", *worker) as (process, log):
        process.wait(PATIENCE)
    (run,) = site.ended("deployed")
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True), log.read_text()
    as_of, status, reserve = runs_in(deployed)[0]
    scheduled = datetime.fromisoformat(run["expected_start_time"])
    assert (as_of, status) == (str(month_end(1, scheduled)), "succeeded")
    assert float(reserve) == run_plain(write_project(site.home / "by hand"), as_of)["reserve"]
    assert site.holding_the_webhook() == []
