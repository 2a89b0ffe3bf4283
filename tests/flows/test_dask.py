"""The same cents from threads, local processes and a real Dask scheduler that loses a worker."""

import json
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

from garansi.schemas.compute import ComputeSettings
from garansi.schemas.errors import GaransiError
from garansi.tasks.steps.audit.provenance import todays_code

BIN = Path(sys.executable).parent
MONEY = "SELECT product, component, reserve, low, high FROM reserves ORDER BY ALL"


@pytest.fixture
def fleet(project):
    """A simulated fleet of 60 segments, which is three batches."""
    random = np.random.default_rng(0)
    units = "".join(f"U{n},P{n % 6},{random.integers(100, 900)}\n" for n in range(900))
    repairs = "".join(
        f"U{random.integers(900)},C{n % 10},{random.integers(1, 100)},{random.integers(20, 400)}\n"
        for n in range(1500)
    )

    def write(name, compute):
        tables = {"model": "detailed_segments = 1", "compute": compute}
        header = "unit,component,age,cost\n"
        return project(header + repairs, "unit,product,age\n" + units, name, **tables)

    return write


@pytest.fixture
def cluster(server, free_port):
    """A scheduler's address, and its two worker processes by name. Neither is ever restarted."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--preload", "garansi.flows"]
    commands = {"scheduler": ["scheduler", "--port", str(port)]} | {
        name: ["worker", address, "--name", name, "--nthreads", "1", "--no-nanny"] for name in "ab"
    }
    processes = {
        name: subprocess.Popen([BIN / "dask", *command, *local], env=server)
        for name, command in commands.items()
    }
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_every_runner_gives_the_same_cents_even_when_a_worker_dies(
    fleet, cluster, garansi, server, run_plain, sql
):
    alone = fleet("alone", "")
    expected = run_plain(alone)
    assert len(expected["segments"]) == 60

    client, processes = cluster
    folder = fleet("cluster", f'runner = "{client.scheduler.address}"')
    command = [BIN / "garansi", "run", folder, "--as-of", "2026-10-31", "--json"]
    with subprocess.Popen(command, env=server, stdout=subprocess.PIPE) as run:
        names = {at: worker["name"] for at, worker in client.scheduler_info()["workers"].items()}
        while not (busy := [names[at] for at, tasks in client.processing().items() if tasks]):
            assert run.poll() is None, "no task reached the cluster"
            time.sleep(0.05)
        processes[busy[0]].kill()
        summaries = {folder: json.loads(run.communicate(timeout=600)[0])}
    assert len(client.scheduler_info()["workers"]) == 1

    for runner in ("processes", "threads"):
        folder = fleet(runner, f'runner = "{runner}"\nworkers = 2')
        done = garansi("run", folder, "--as-of", "2026-10-31", "--json")
        assert all(line[0].isupper() and ":" not in line for line in done.stderr.splitlines())
        summaries[folder] = json.loads(done.stdout)

    for folder, summary in summaries.items():
        assert sql(folder, MONEY) == sql(alone, MONEY)
        assert summary["products"] == expected["products"]
        assert (summary["low"], summary["high"]) == (expected["low"], expected["high"])


def test_a_cluster_without_workers_is_not_waited_for_for_ever(monkeypatch):
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks import cluster

    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local) as empty:
        ours = cluster.Cluster(ComputeSettings(runner=empty.scheduler_address))
        with ours.runner, pytest.raises(GaransiError, match="no Dask worker answers"):
            ours.wait(SimpleNamespace(wrapped_future=ours.runner.client.submit(abs, -1)))


def test_a_worker_with_other_code_refuses_its_batch():
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks.workers import require_same_code

    with pytest.raises(GaransiError, match="Install the same versions"):
        require_same_code(todays_code() | {"code_hash": "0" * 64})
