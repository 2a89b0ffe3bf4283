"""Kills, a full disk, rivals and readers: nothing is lost, and nothing is half published."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

from garansi.models import reserving
from garansi.schemas.errors import (
    CheckFailedError,
    GaransiError,
    InputError,
    WarehouseLockedError,
)
from garansi.schemas.project import load_project
from garansi.tasks.steps.attempts import KILLED, finish_outputs
from garansi.tasks.steps.outputs.writing import write_outputs
from garansi.tasks.steps.recording import published_run
from garansi.warehouse import ledger, locks
from garansi.warehouse.chain import alterations
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.runs import find_run

JULY = "2025-07-31"
PATIENCE = 300  # seconds, for a busy machine
SLOW_IMPORTS = [
    *("garansi.tasks.steps.recording", "pyarrow.dataset"),
    *("pandera.backends.pandas.container", "pandera.strategies.pandas_strategies"),
]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and file size limits")


@pytest.fixture
def start():
    """Start a run in a real process. Each is forked from one that has done the slow imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(SLOW_IMPORTS)
    started = []

    def start(books, as_of=JULY, **fault):
        ours, theirs = context.Pipe()
        arguments = {"folder": books.folder, "as_of": as_of, "pipe": theirs, **fault}
        script = str(Path(__file__).with_name("faulty_run.py"))
        process = context.Process(target=runpy.run_path, args=(script, {"arguments": arguments}))
        process.start()
        theirs.close()
        started.append(process)
        return process, ours

    yield start
    for process in started:
        process.kill()
        process.join()


@pytest.fixture
def open_july(june, closed_july):
    """July's file has come, and has not been run."""
    name = "repairs-07.csv"
    (june.folder / name).write_bytes((closed_july.folder / name).read_bytes())
    return june


def answer(pipe):
    assert pipe.poll(PATIENCE)
    return pipe.recv()


def record(books):
    """The chain, which must account for every row in the warehouse."""
    with open_for_reading(books.warehouse) as warehouse:
        assert alterations(warehouse) == []
        links = warehouse.select("SELECT kind, subject FROM store.chain ORDER BY position")
    return [f"{link['kind']} {link['subject']}" for link in links]


def figures(books, run="latest"):
    views = ("totals", "rollforward", "cash_flows", "estimate_changes")
    with open_for_reading(books.warehouse) as warehouse:
        stored = find_run(warehouse, run)
        return [[{**row, "run_id": None} for row in stored.view(view)] for view in views]


JUNE = ["run 2025-06-30.1", "close 1"]


@posix
def test_a_run_killed_at_each_stage_loses_nothing_and_the_next_gives_the_same_cents(
    open_july, closed_july, start, sql
):
    stages = ("ingest", "validate", "gaps", "cost", "publish", "export", "close")
    for number, stage in enumerate(stages, start=1):
        process, pipe = start(open_july, pause_at=stage)
        assert answer(pipe) == "paused"
        os.kill(process.pid, signal.SIGKILL)
        process.join()
        if has_published := stage in ("export", "close"):  # these come after the run's commit
            assert figures(open_july) == figures(closed_july)
        # Each run begins by recording the killed one before it.
        runs = [f"run {JULY}.{n}" for n in range(1, number + has_published)]
        assert record(open_july) == JUNE + runs, stage
        files = list(open_july.folder.glob("reports/**/*.parquet"))
        assert bool(files) == (stage == "close")
    ends = sql(
        open_july.folder,
        f"SELECT error, reserve > 0 FROM runs WHERE as_of = '{JULY}' ORDER BY number",
    )
    assert ends == [(KILLED, None)] * 5 + [(None, True)] * 2
    assert [run["run_id"] for run in finish_outputs(open_july.folder)] == [f"{JULY}.6", f"{JULY}.7"]
    assert len(list(open_july.folder.glob("reports/*/*.xlsx"))) == 2
    assert finish_outputs(open_july.folder) == []
    open_july.close(JULY)
    assert figures(open_july) == figures(closed_july)
    assert not list(open_july.folder.glob("**/.p*"))


@posix
def test_a_first_run_that_is_killed_leaves_a_project_that_runs(fresh, closed_june, start):
    process, pipe = start(fresh, "2025-06-30", pause_at="publish")
    assert answer(pipe) == "paused"
    os.kill(process.pid, signal.SIGKILL)
    process.join()
    assert fresh.run("2025-06-30")["run_id"] == "2025-06-30.2"
    assert figures(fresh) == figures(closed_june)


@posix
def test_a_full_disk_is_reported_and_loses_nothing(open_july, closed_july, start):
    assert "there is no room to write" in answer(start(open_july, room=100)[1])
    assert record(open_july) == JUNE
    # Room for the write-ahead log, but not for the warehouse to take it in.
    answer(start(open_july, room=open_july.warehouse.stat().st_size // 2)[1])
    assert record(open_july) in (JUNE, [*JUNE, f"run {JULY}.1"])
    open_july.run(JULY)
    assert figures(open_july) == figures(closed_july)
    assert figures(open_july, "2025-06") == figures(closed_july, "2025-06")


@posix
def test_a_disk_that_fills_while_the_warehouse_is_created_leaves_none(fresh, start):
    assert "there is no room to write" in answer(start(fresh, room=5000)[1])
    assert not list(fresh.folder.glob("warehouse*"))


@posix
def test_a_second_run_waits_for_the_first_and_gives_up_naming_it(
    open_july, closed_july, start, monkeypatch
):
    process, pipe = start(open_july, pause_at="cost")
    assert answer(pipe) == "paused"
    monkeypatch.setattr(locks, "WAIT_SECONDS", 0.3)
    with pytest.raises(WarehouseLockedError, match=rf"held by .*\(PID {process.pid}\)"):
        open_july.run(JULY)
    monkeypatch.setattr(locks, "WAIT_SECONDS", PATIENCE)
    threading.Timer(0.5, pipe.send, ["go on"]).start()
    assert open_july.run(JULY)["run_id"] == f"{JULY}.2"
    assert answer(pipe) == f"{JULY}.1"
    assert record(open_july) == [*JUNE, f"run {JULY}.1", f"run {JULY}.2"]
    assert figures(open_july) == figures(open_july, f"{JULY}.1") == figures(closed_july)


def test_two_first_runs_in_threads_take_turns(fresh, monkeypatch):
    monkeypatch.setattr(locks, "WAIT_SECONDS", PATIENCE)
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(fresh.run, [JULY, JULY])
    assert first["reserve"] == second["reserve"]
    assert record(fresh) == [f"run {JULY}.1", f"run {JULY}.2"]


def test_a_reader_is_waited_for_and_then_named(june, cli, monkeypatch):
    monkeypatch.setattr(locks, "WAIT_SECONDS", 0.3)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1], True); print(); input()"
    before = june.warehouse.read_bytes()
    command = [sys.executable, "-u", "-c", hold, june.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        assert cli("runs", june.folder).status == 0
        refused = cli("close", june.folder, "latest")
        reader.communicate(b"\n")
    assert refused.status == 1
    assert f"(PID {reader.pid})" in refused.err
    with duckdb.connect(june.warehouse), pytest.raises(WarehouseLockedError, match="this process"):
        june.run(JULY)
    assert june.warehouse.read_bytes() == before


def test_a_run_that_fails_is_recorded_and_publishes_no_figure(open_july, cli, sql, monkeypatch):
    monkeypatch.setattr(reserving, "combine", lambda *given: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        open_july.run(JULY)
    open_july.claims("repairs-08.csv", *(f"X{n},nobody,seal,2025-07-01,1" for n in range(9)))
    with pytest.raises(CheckFailedError):
        open_july.run(JULY)
    runs = pq.read_table(open_july.folder / "reports/parquet/runs.parquet").to_pylist()
    failed = sorted((run["error"], run["reserve"]) for run in runs if run["status"] == "failed")
    assert [(error[:18], reserve) for error, reserve in failed] == [
        ("9 of 34 rows of re", None),
        ("ZeroDivisionError:", None),
    ]
    for view in ("reserves", "totals", "cash_flows", "rollforward"):
        assert sql(open_july.folder, f"SELECT DISTINCT run_id FROM {view}") == [("2025-06-30.1",)]
    assert len(open_july.view("rejected_rows", f"{JULY}.2")) == 9
    assert "failed and has no figure" in cli("close", open_july.folder, f"{JULY}.2").err
    assert cli("verify", open_july.folder, f"{JULY}.1").status == 0


def test_bad_input_leaves_the_warehouse_as_it_was(june):
    before = june.warehouse.read_bytes()
    with pytest.raises(InputError, match="no unit is in service"):
        june.run("2024-12-31")
    assert june.warehouse.read_bytes() == before


def test_a_first_run_stays_published_if_its_files_cannot_be_written(fresh):
    project, told = load_project(fresh.folder), "is safe in the warehouse, but"
    (fresh.folder / "reports").write_text("A file, where the folder should be.")
    with pytest.raises(GaransiError, match=told), published_run(project, date(2025, 7, 31)) as run:
        write_outputs(run, fresh.folder)
    assert record(fresh) == [f"run {JULY}.1"]


def test_a_failure_amid_a_half_read_result_is_recorded(june, sql, monkeypatch):
    monkeypatch.setattr(ledger, "breaches", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        june.run(JULY)
    assert sql(june.folder, "SELECT error FROM runs WHERE status = 'failed'") == [
        ("ZeroDivisionError: division by zero",)
    ]
    assert not list(june.folder.glob(".pending-attempt*"))
