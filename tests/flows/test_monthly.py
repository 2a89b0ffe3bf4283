"""The monthly flow on a real Prefect server, from the command line and as a subflow."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from garansi.schemas.project import load_project
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.closes import close_run
from garansi.warehouse.staging import RUN_TABLES

WEIBULL = '[model]\nprocess = "renewal"\nfamily = "weibull"\n'
TASKS = {
    *("ingest", "validate", "derive_gaps", "select_and_fit", "share_evidence"),
    *("write_trail", "expected_claims", "cost", "publish", "report"),
}


def test_valve_seats_reach_the_warehouse_the_server_and_a_report(
    example, server, api, sql, wait_for
):
    folder = example("valve-seats", WEIBULL + '[publish]\ndatabase = "sqlite:///team.db"\n')
    settings = folder / "warranty.toml"
    settings.write_text(f'name = "Engines & <valves>"\n{settings.read_text()}')
    command = [Path(sys.executable).with_name("garansi"), "run", folder, "--as-of", "2026-10-31"]
    done = subprocess.run([*command, "--json"], env=server, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    (segment,) = summary["segments"]
    # The expected values were computed with SciPy.
    assert summary["reserve"] == 918.08
    assert summary["low"] < summary["reserve"] < summary["high"]
    assert summary["rows"] == {"read": 48, "accepted": 48, "duplicate": 0, "rejected": 0}
    assert segment["parameters"] == pytest.approx({"scale": 539.4674, "shape": 1.069260}, rel=1e-6)
    assert segment["claims_per_unit"] == pytest.approx(1.33077 * 48 / 46, rel=1e-5)
    assert sql(folder, "SELECT reserve FROM reserves") == [(Decimal("918.08"),)]
    assert "918.08" in Path(summary["report"]).read_text(encoding="utf-8")
    assert all(line[0].isupper() and ":" not in line for line in done.stderr.splitlines())

    ((flow_run,),) = sql(folder, "SELECT flow_run_id FROM runs")
    own = {"flow_runs": {"id": {"any_": [flow_run]}}}
    (run,), (artifact,) = api("flow_runs", **own), api("artifacts", **own)
    assert (run["state_type"], run["name"]) == ("COMPLETED", "Engines - -valves- as of 2026-10-31")
    assert "918.08" in artifact["data"]
    assert artifact["key"].startswith("warranty-reserve-engines-valves-")
    wait_for(lambda: len(api("task_runs", **own)) >= len(TASKS))  # it hears of them a little later
    assert {run["name"].split("-")[0] for run in api("task_runs", **own)} == TASKS

    def sources_of(key):
        made = {"event": {"name": ["prefect.asset.materialization.succeeded"]}}
        chosen = made | {"resource": {"id": [key]}}
        (event,) = wait_for(lambda: api("events", filter=chosen)["events"])
        related = [x for x in event["related"] if x["prefect.resource.role"] == "asset"]
        return sorted(x["prefect.resource.id"].rpartition("/")[2] for x in related)

    assert sources_of(f"file://localhost{folder}/warehouse.duckdb") == ["repairs.csv", "units.csv"]
    assert sources_of(f"sqlite://localhost{folder}/team.db/reserves") == ["warehouse.duckdb"]
    with closing(sqlite3.connect(folder / "team.db")) as team:
        assert team.execute("SELECT name, reserve FROM runs").fetchall() == [
            ("Engines & <valves>", 918.08)
        ]


def test_the_photocopier_as_a_subflow_matches_scipy(example, garansi):
    script = """
import json, sys
from garansi.flows import monthly_reserve
from prefect import flow

@flow
def month_end():
    return monthly_reserve(sys.argv[1])

print(json.dumps(month_end()["segments"]))
"""
    done = garansi(example("photocopier", WEIBULL), script=script)
    assert done.returncode == 0, done.stderr
    to_come = {row["component"]: row["future_claims"] for row in json.loads(done.stdout)}
    expected = {"cleaning web": 1.38887, "feed roller": 1.03663, "ozone filter": 0.84902}
    assert to_come == pytest.approx(expected, rel=2e-5)


def test_too_many_rejects_fail_the_flow_with_one_message_and_no_figure(project, garansi, api, sql):
    folder = project("unit,age\nA,10\nZ,20\n", "unit,age\nA,100\n")
    done = garansi("run", folder, "--json", PREFECT_TASKS_DEFAULT_RETRIES="2")
    assert (done.returncode, done.stdout) == (1, "")
    # Each try of `validate` would add its rows again.
    assert sql(folder, "SELECT line FROM rejected_rows") == [(3,)]
    assert sql(folder, "SELECT read FROM row_counts ORDER BY read") == [(1,), (2,)]
    assert "repairs.csv, line 3" in done.stderr and "Traceback" not in done.stderr
    ((status, reserve, flow_run),) = sql(folder, "SELECT status, reserve, flow_run_id FROM runs")
    assert (status, reserve) == ("failed", None)
    assert api("flow_runs", flow_runs={"id": {"any_": [flow_run]}})[0]["state_type"] == "FAILED"


def test_retries_mend_pure_tasks_and_repeat_no_record(project, run_plain, garansi, sql):
    script = """
import sys
from datetime import date
from garansi.flows import monthly_reserve
from garansi.models import reserving
from garansi.tasks.steps import attempts, run
from garansi.tasks.steps.outputs import writing
from garansi.tasks.steps.results import rolling

def fail_once(module, name):
    work = getattr(module, name)
    def failing(*given):
        setattr(module, name, work)
        work(*given)
        raise ConnectionError(name)
    setattr(module, name, failing)

def month(day):
    try:
        monthly_reserve(sys.argv[1], day)
    except ConnectionError:
        pass

for name in ("select_model", "share_evidence", "forecast"):
    fail_once(reserving, name)
fail_once(rolling, "movement")
fail_once(writing, "write_reports")
month(date(2026, 10, 31))
for module, name in ((run, "read_segments"), (run, "cost"), (attempts.chain, "seal")):
    fail_once(module, name)
    month(date(2026, 10, 31))
"""
    tables = ("unit,date\nA,2026-03-01\n", "unit,sold\nA,2026-01-01\n")
    folder, plain = project(*tables), project(*tables, name="plain")
    for each in (folder, plain):
        with published_run(load_project(each), date(2026, 9, 30)) as september:
            close_run(september, "controller", None)
    run_plain(plain)
    done = garansi(folder, script=script, PREFECT_TASKS_DEFAULT_RETRIES="2")
    assert done.returncode == 0, done.stderr
    errors = [None, None, *(f"ConnectionError: {x}" for x in ("read_segments", "cost", "seal"))]
    assert [error for (error,) in sql(folder, "SELECT error FROM runs ORDER BY number")] == errors
    for table in RUN_TABLES:
        query = f"FROM store.{table} ORDER BY ALL"
        assert sql(folder, query) == sql(plain, query), table


def test_a_missing_column_leaves_the_warehouse_as_it_was(project, run_plain, connected, cli):
    folder = project("unit,date\nA,2026-03-01\n", "unit,sold\nA,2026-01-01\n")
    run_plain(folder)
    before = (folder / "warehouse.duckdb").read_bytes()
    (folder / "repairs-2.csv").write_text("unit,colour\nA,red\n")
    done = cli("run", folder)
    assert done.status == 2
    assert "repairs-2.csv, line 1: no date or age column" in done.err
    assert "Traceback" not in done.err
    assert (folder / "warehouse.duckdb").read_bytes() == before
