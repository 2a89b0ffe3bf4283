"""Kill the scheduled flow with SIGKILL at seeded moments, retry it, and see what is lost.

Each trial runs a month on a copy of a simulated fleet whose month before is closed. The project
publishes to SQLite and notifies a webhook. That and one Prefect server run on loopback. A moment is
a share of the CPU time of a whole run, so that a busy machine does not move it. The retry runs the
same flow run again, as a worker does. The exit status is 1 if any trial has a fault.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq

from garansi.schemas.errors import GaransiError
from garansi.schemas.project import load_project, warehouse_path
from garansi.simulated import write_fleet
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.chain import alterations, links
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.migrate import public_views

CLOSED, AS_OF = date(2025, 5, 31), date(2025, 6, 30)
SCHEDULED = datetime(2025, 7, 2, 6, tzinfo=UTC)
SETTINGS = """
[publish]
database = "sqlite:///team.db"
[notifications]
webhook_env = "KILLS_WEBHOOK"
reserve_change = 0.0
"""
MONEY = ("totals", "reserves", "cash_flows", "rollforward", "estimate_changes")
# Each run is forked from a process that has imported these, so that no moment is spent on them.
SLOW_IMPORTS = [
    *("garansi.flows.scheduled", "prefect.flow_engine", "prefect.task_engine", "pyarrow.dataset"),
    *("pandera.backends.pandas.container", "pandera.strategies.pandas_strategies"),
    *("garansi.tasks.steps.outputs.tables", "__main__"),
]
NOTICES: Counter[str] = Counter()


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        if body := self.rfile.read(int(self.headers["Content-Length"])):
            notice = json.loads(body)
            NOTICES[notice["project"]] += notice["event"] == "moved"
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


def execute(identity):
    from prefect import get_client
    from prefect.flow_engine import run_flow

    from garansi.flows.scheduled import scheduled_reserve

    with get_client(sync_client=True) as client:
        run = client.read_flow_run(identity)
    run_flow(scheduled_reserve, run)


class Trial:
    def __init__(self, start: Path, name: str, client):
        from prefect.states import Scheduled

        from garansi.flows.scheduled import scheduled_reserve

        self.folder, self.client = shutil.copytree(start, start.with_name(name)), client
        self.identity = client.create_flow_run(
            scheduled_reserve,
            parameters={"project": str(self.folder)},
            state=Scheduled(scheduled_time=SCHEDULED),
            tags=[name],
        ).id

    def run(self, kill_at: float = np.inf) -> tuple[int, float]:
        """The exit status, and the seconds of CPU that were last seen."""
        child = multiprocessing.get_context("forkserver").Process(
            target=execute, args=[self.identity]
        )
        child.start()
        process, used = psutil.Process(child.pid), 0.0
        while child.is_alive() and used < kill_at:
            time.sleep(0.005)
            try:
                used = sum(process.cpu_times()[:2])
            except psutil.NoSuchProcess:
                break
        if used >= kill_at:
            child.kill()
        child.join()
        return child.exitcode, used

    def books(self) -> dict:
        with open_for_reading(warehouse_path(self.folder)) as warehouse:
            runs = warehouse.select("SELECT run_id, status FROM runs WHERE as_of = ?", AS_OF)
            figures = [run["run_id"] for run in runs if run["status"] == "succeeded"]
            query = "SELECT * EXCLUDE (run_id) FROM {} WHERE run_id = ? ORDER BY ALL"
            return {
                "altered": alterations(warehouse),
                "closed": links(warehouse)[:2],
                "figures": figures,
                "failed": len(runs) - len(figures),
                "cents": [warehouse.select(query.format(v), x) for x in figures for v in MONEY],
            }

    def outputs(self, run_id: str) -> dict:
        """Every file, and the run's rows in each view's Parquet file and published table."""
        paths = (path for path in self.folder.rglob("*") if path.is_file())
        names = (str(path.relative_to(self.folder)).replace(run_id, "RUN") for path in paths)
        found = {"files": sorted(name for name in names if not name.endswith(".wal"))}
        with closing(sqlite3.connect(self.folder / "team.db")) as team:
            team.row_factory = sqlite3.Row
            for view in public_views():
                rows = pq.read_table(self.folder / "reports" / "parquet" / f"{view}.parquet")
                copies = (dict(row) for row in team.execute(f"SELECT * FROM {view}"))
                found[view] = [
                    sum(row.get("run_id", run_id) == run_id for row in each)
                    for each in (rows.to_pylist(), copies)
                ]
            query = "SELECT reserve, low, high FROM runs WHERE run_id = ?"
            found["published cents"] = [tuple(row) for row in team.execute(query, [run_id])]
        return found

    def unfinished_in_prefect(self) -> list[str]:
        from prefect.client.schemas.filters import FlowRunFilter

        own = FlowRunFilter(tags={"all_": [self.folder.name]})
        children = FlowRunFilter(parent_flow_run_id={"any_": [self.identity]})
        runs = [r for x in (own, children) for r in self.client.read_flow_runs(flow_run_filter=x)]
        return [run.state_name for run in runs if not run.state.is_final()]


def faults(trial: Trial, books: dict, outputs: dict) -> tuple[str, list[str]]:
    """How far a killed trial had come, and all that is wrong with it or with its retry."""
    killed = trial.books()
    status, _ = trial.run()
    retried = trial.books()
    checks = {
        "the chain is altered": killed["altered"] or retried["altered"],
        "the close is lost": not killed["closed"] == retried["closed"] == books["closed"],
        "half a run is published": killed["cents"] not in ([], books["cents"]),
        "the retry failed": status,
        "the retry has other cents": retried["cents"] != books["cents"],
        "no notice came": not NOTICES[trial.folder.name],
        "Prefect shows a run as unfinished": trial.unfinished_in_prefect(),
    }
    if not status and retried["figures"]:
        found = trial.outputs(retried["figures"][0])
        checks |= {f"the retry differs in {key}": found[key] != outputs[key] for key in outputs}
    stage = "in the transaction" if retried["failed"] else "before the transaction"
    return "after the commit" if killed["figures"] else stage, [x for x in checks if checks[x]]


def measure(root: Path, count: int, seed: int, client) -> int:
    start = root / "start"
    write_fleet(start, units=300, seed=seed, as_of=CLOSED, through=AS_OF)
    with (start / "warranty.toml").open("a") as settings:
        settings.write(SETTINGS)
    with published_run(load_project(start), CLOSED) as run:
        close_run(run, "benchmark", None)
    whole = Trial(start, "whole", client)
    status, seconds = whole.run()
    assert status == 0 and NOTICES["whole"] == 1
    books = whole.books()
    outputs = whole.outputs(books["figures"][0])
    stages, faulty, repeats = Counter(), Counter(), 0
    shares = (np.arange(count) + np.random.default_rng(seed).random(count)) / count
    for number, share in enumerate(shares, start=1):
        # A run that is quicker than the first may end before its moment, which then moves up.
        while (trial := Trial(start, f"{number}-at-{share:.4f}", client)).run(share * seconds)[
            0
        ] == 0:
            share *= 0.95
        try:
            stage, found = faults(trial, books, outputs)
        except (GaransiError, OSError, sqlite3.Error) as error:
            stage, found = "at a moment that left something unreadable", [str(error)]
        stages[stage] += 1
        faulty[stage] += bool(found)
        repeats += NOTICES[trial.folder.name] > 1
        print(f"{share:.0%}, {stage}: {'; '.join(found) or 'whole'}", file=sys.stderr, flush=True)
        shutil.rmtree(trial.folder)
    print("| Killed | Trials | With a fault |\n| --- | ---: | ---: |")
    for stage, trials in stages.items():
        print(f"| {stage} | {trials} | {faulty[stage]} |")
    print(f"\nA whole run took {seconds:.1f} s of CPU. A notice came twice in {repeats} trials.")
    return int(any(faulty.values()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=50)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as root, HTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            del os.environ[name]
        os.environ.update(
            PREFECT_HOME=f"{root}/prefect",
            PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
            PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL",
            KILLS_WEBHOOK=f"http://127.0.0.1:{webhook.server_port}/",
            OPENBLAS_NUM_THREADS="1",
            TMPDIR=root,  # a killed run leaves its scratch files
        )
        multiprocessing.set_forkserver_preload(SLOW_IMPORTS)
        # Prefect reads its settings on import, and this first turns its analytics off.
        from garansi.flows.local_server import local_server
        from garansi.tasks.server import connect

        with local_server(port):
            return measure(Path(root), options.moments, options.seed, connect().client)


if __name__ == "__main__":
    sys.exit(main())
