"""The same cents from threads, local processes and a real Dask scheduler that loses a worker."""

import json
import operator
import os
import shutil
import signal
import sys
import time
from contextlib import nullcontext
from datetime import date

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from garansi.schemas.compute import ComputeSettings
from garansi.schemas.errors import GaransiError
from garansi.schemas.project import load_project
from garansi.tasks.steps.audit.provenance import todays_code
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.closes import close_run

MONEY = [
    "SELECT run_id, product, component, reserve, low, high FROM reserves ORDER BY ALL",
    "FROM totals ORDER BY ALL",
    "FROM estimate_changes ORDER BY ALL",
]


@pytest.fixture
def fleet(project, tmp_path):
    """A simulated fleet of 30 segments, which is two batches, with a month to roll forward from.

    Nine have claims enough for a model of their own, and the others have one each.
    """
    random = np.random.default_rng(0)
    units = "".join(f"U{n},P{n % 3},{random.integers(100, 900)}\n" for n in range(450))
    repairs = [
        f"U{random.integers(450)},C{n % 3},{random.integers(1, 100)},{random.integers(20, 400)}\n"
        for n in range(250)
    ]
    repairs = [*(f"U{n},C{3 + n // 3},50,100\n" for n in range(21)), *repairs]
    header = "unit,component,age,cost\n"
    first = project(
        header + "".join(repairs[:250]), "unit,product,age\n" + units, model="detailed_segments = 1"
    )
    with published_run(load_project(first), date(2026, 9, 30)) as september:
        close_run(september, "controller", None)
    (first / "repairs-10.csv").write_text(header + "".join(repairs[250:]))

    def copy(name, compute):
        folder = shutil.copytree(first, tmp_path / name)
        with (folder / "warranty.toml").open("a") as settings:
            settings.write(f"[compute]\n{compute}\n")
        return folder

    return copy


@pytest.fixture
def cluster(spawn, free_port):
    """A scheduler's address, and its two worker processes by name. Neither is ever restarted."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--preload", "garansi.flows"]
    commands = {"scheduler": ["scheduler", "--port", str(port)]} | {
        name: ["worker", address, "--name", name, "--nthreads", "1", "--no-nanny"] for name in "ab"
    }
    script = "from dask.__main__ import main; main()"
    processes = {
        name: spawn(*command, *local, script=script).process for name, command in commands.items()
    }
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.join()


def test_every_runner_gives_the_same_cents_even_when_a_worker_dies(
    fleet, cluster, garansi, spawn, connected, cli, run_plain, sql
):
    alone = fleet("alone", "")
    expected = run_plain(alone)
    assert len(expected["segments"]) == 30

    client, processes = cluster
    folder = fleet("cluster", f'runner = "{client.scheduler.address}"')
    run = spawn("run", folder, "--as-of", "2026-10-31", "--json")
    names = {at: worker["name"] for at, worker in client.scheduler_info()["workers"].items()}
    while not (busy := [names[at] for at, tasks in client.processing().items() if tasks]):
        assert run.is_alive(), "no task reached the cluster"
        time.sleep(0.05)
    processes[busy[0]].kill()
    summaries = {folder: json.loads(run.wait().stdout)}
    assert len(client.scheduler_info()["workers"]) == 1

    folder = fleet("processes", 'runner = "processes"\nworkers = 2')
    done = garansi("run", folder, "--as-of", "2026-10-31", "--json")
    assert all(line[0].isupper() and ":" not in line for line in done.stderr.splitlines())
    summaries[folder] = json.loads(done.stdout)

    folder = fleet("threads", 'runner = "threads"\nworkers = 2')
    summaries[folder] = cli("run", folder, "--as-of", "2026-10-31", "--json").json

    for folder, summary in summaries.items():
        for query in MONEY:
            assert sql(folder, query) == sql(alone, query) != []
        assert summary["products"] == expected["products"]
        assert (summary["low"], summary["high"]) == (expected["low"], expected["high"])


def test_a_cluster_without_workers_is_not_waited_for_for_ever(monkeypatch):
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks import cluster

    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local) as empty:
        ours = cluster.Cluster(address=empty.scheduler_address)
        with ours, pytest.raises(GaransiError, match="no Dask worker answers"):
            ours.wait(ours.client.submit(abs, -1))


def test_a_worker_with_other_code_refuses_its_batch():
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks.monthly import select_and_fit

    with pytest.raises(GaransiError, match="Install the same versions"):
        select_and_fit.fn([], None, todays_code() | {"code_hash": "0" * 64})


@pytest.mark.parametrize(
    ("settings", "segments", "is_command", "has_a_pool"),
    [
        ({"workers": 2}, 100, True, True),
        ({"workers": 2}, 100, False, False),  # a script, which may have no main guard
        ({"workers": 2}, 30, True, False),
        ({"workers": 1}, 100, True, False),
        ({"runner": "threads", "workers": 2}, 100, True, False),
        ({"runner": "processes"}, 1, False, True),
    ],
)
def test_processes_start_unasked_only_for_a_command_with_enough_work(
    settings, segments, is_command, has_a_pool
):
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks.runners import choose_runner, for_each, from_a_command

    with from_a_command() if is_command else nullcontext():
        runner = choose_runner(ComputeSettings(**settings), segments)
    with runner:
        (process,) = for_each(todays_code(), operator.call, [os.getpid])
    assert (process != os.getpid()) == has_a_pool


def test_work_that_exits_in_a_process_is_not_waited_for():
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks.runners import choose_runner, for_each

    with choose_runner(ComputeSettings(runner="processes"), 1), pytest.raises(SystemExit):
        for_each(todays_code(), sys.exit, [1])


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("killed", ["worker", "flow"])
def test_a_killed_worker_fails_the_run_and_a_killed_flow_leaves_no_worker(
    killed, project, spawn, wait_for, has_ended, sql
):
    compute = 'runner = "processes"\nworkers = 1'
    folder = project("unit,age\nA,10\n", "unit,age\nA,100\n", compute=compute)
    run = spawn("run", folder)
    children = psutil.Process(run.pid).children
    while not (workers := [p for p in children() if "spawn_main" in " ".join(p.cmdline())]):
        assert run.is_alive(), run.wait().stderr
        time.sleep(0.05)
    time.sleep(0.5)  # so that it has been told what to do, and is still importing
    os.kill(workers[0].pid if killed == "worker" else run.pid, signal.SIGKILL)
    said = run.wait().stderr
    wait_for(lambda: has_ended(workers[0]))
    if killed == "worker":
        assert "a worker process ended early" in said and "Traceback" not in said
    assert sql(folder, "SELECT status FROM runs") == [("failed",)] * (killed == "worker")
