"""What Prefect and the warehouse say after a cancellation, a kill, a signal or a lost server."""

import json
import os
import signal
import socket
import socketserver
import threading
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

from garansi.tasks.steps import preparing, recording
from garansi.tasks.steps.attempts import KILLED
from garansi.tasks.steps.outputs import writing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

# Stops itself once its files are read, so that the test can act in mid-run.
PAUSING = """
import os, signal
from garansi.cli import main
from garansi.tasks.steps import preparing
ingest = preparing.ingest
preparing.ingest = lambda store: (ingest(store), os.kill(os.getpid(), signal.SIGSTOP))[0]
main()
"""
HASTY = "from garansi.tasks import server; server.PATIENCE_SECONDS = 2.0"


@pytest.fixture
def folder(project):
    return project("unit,age\nA,100\n", "unit,age\nA,365\nB,365\n")


def paused(run, wait_for):
    process = psutil.Process(run.pid)
    wait_for(lambda: process.status() == psutil.STATUS_STOPPED or not run.is_alive())
    assert run.is_alive(), run.wait().stderr
    return process


@pytest.mark.parametrize(
    ("module", "step", "asked", "ends"),
    [
        (preparing, "ingest", "CANCELLED", "CANCELLED"),
        (recording, "record_run", "CANCELLING", "CANCELLED"),  # the moment before the commit
        (writing, "write_reports", "CANCELLING", "COMPLETED"),  # too late
    ],
    ids=["early", "last moment", "too late"],
)
def test_a_cancelled_run_publishes_no_figure(
    module, step, asked, ends, folder, server, connected, state_of, cli, sql, monkeypatch
):
    from prefect.runtime import flow_run

    work = getattr(module, step)

    def and_cancel(*given):
        monkeypatch.setattr(module, step, work)
        url = f"{server['PREFECT_API_URL']}/flow_runs/{flow_run.get_id()}/set_state"
        httpx.post(url, json={"state": {"type": asked}}, trust_env=False).raise_for_status()
        return work(*given)

    monkeypatch.setattr(module, step, and_cancel)
    done = cli("run", folder, "--json")
    ((error, reserve, identity),) = sql(folder, "SELECT error, reserve, flow_run_id FROM runs")
    assert state_of(identity) == ends
    if ends == "COMPLETED":
        assert (done.status, error, done.json["reserve"]) == (0, None, reserve)
    else:
        assert (done.status, done.out, reserve) == (1, "", None)
        assert "cancelled in Prefect" in error and error in done.err


def test_a_workers_crash_hook_records_the_killed_run_and_ends_it_in_prefect(
    folder, spawn, wait_for, connected, state_of, sql
):
    from prefect.client.schemas.objects import FlowRun

    from garansi.tasks.abandoned import mark_abandoned_runs
    from garansi.tasks.scheduled import record_crash
    from garansi.tasks.server import connect

    run = spawn("run", folder, script=PAUSING)
    process = paused(run, wait_for)
    (identity,) = (path.name[-36:] for path in folder.glob(".pending-flow-run-*"))
    mark_abandoned_runs(folder, connect())
    assert state_of(identity) == "RUNNING"  # for its process lives
    process.kill()
    run.wait()
    record_crash(None, FlowRun(flow_id=identity, parameters={"project": str(folder)}), None)
    assert state_of(identity) == "CRASHED"
    assert sql(folder, "SELECT error, flow_run_id FROM runs") == [(KILLED, identity)]
    assert not list(folder.glob(".pending*"))


def test_sigterm_is_recorded_and_leaves_no_temporary_server(
    folder, spawn, wait_for, has_ended, migrated_home, sql
):
    run = spawn("run", folder, script=PAUSING, PREFECT_API_URL=None, PREFECT_HOME=migrated_home())
    process = paused(run, wait_for)
    children = process.children()
    assert any("uvicorn" in child.cmdline() for child in children)
    process.terminate()
    process.resume()
    done = run.wait()
    assert (done.returncode, "Traceback" in done.stderr) == (128 + signal.SIGTERM, False)
    assert sql(folder, "SELECT error FROM runs") == [
        ("The run was stopped before it had published.",)
    ]
    wait_for(lambda: all(map(has_ended, children)))


def test_a_signal_that_gets_lost_on_its_way_still_stops_the_run(
    folder, connected, cli, sql, monkeypatch
):
    def in_a_destructor(store):
        with suppress(BaseException):
            signal.raise_signal(signal.SIGTERM)

    def in_a_query(store):
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGTERM]).start()
        store.warehouse.select("SELECT count(*) FROM range(1e12::BIGINT)")

    ingest = preparing.ingest
    for act in (in_a_destructor, in_a_query):
        monkeypatch.setattr(
            preparing, "ingest", lambda store, act=act: (ingest(store), act(store))[0]
        )
        assert cli("run", folder).status == 128 + signal.SIGTERM
    stopped = ("The run was stopped before it had published.",)
    assert sql(folder, "SELECT error FROM runs") == [stopped, stopped]


def test_ctrl_c_that_takes_the_server_with_it_is_told_as_a_stop(
    folder, spawn, wait_for, migrated_home, sql
):
    script = f"{HASTY}\nimport signal; signal.signal(2, signal.default_int_handler){PAUSING}"
    run = spawn("run", folder, script=script, PREFECT_API_URL=None, PREFECT_HOME=migrated_home())
    process = paused(run, wait_for)
    next(child for child in process.children() if "uvicorn" in child.cmdline()).kill()
    process.send_signal(signal.SIGINT)
    process.resume()
    assert "garansi: Stopped." in run.wait().stderr
    assert sql(folder, "SELECT status FROM runs") == [("failed",)]


@pytest.mark.parametrize("command", ["run", "deploy"])
def test_an_address_with_no_server_is_one_message(command, folder, server, connect, cli):
    with socket.socket() as deaf:  # bound, but not listening
        deaf.bind(("127.0.0.1", 0))
        for address, told in [
            (f"http://me:s3cret@127.0.0.1:{deaf.getsockname()[1]}/api", "does not answer"),
            (server["PREFECT_API_URL"].removesuffix("/api"), "ends in /api"),
        ]:
            connect(address)
            done = cli(command, folder)
            assert (done.status, told in done.err, "s3cret" in done.err) == (1, True, False)
    assert not (folder / "warehouse.duckdb").exists()


class Relay(socketserver.BaseRequestHandler):
    """Passes bytes to the Prefect server and back, until it is frozen."""

    def handle(self):
        with socket.create_connection(self.server.target) as far:
            threading.Thread(target=self.pump, args=(far, self.request), daemon=True).start()
            self.pump(self.request, far)

    def pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.server.is_frozen:
                    sink.sendall(data)


def test_a_server_lost_in_mid_run_is_told_and_not_waited_for(folder, server, spawn, wait_for, sql):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.target = ("127.0.0.1", urlsplit(server["PREFECT_API_URL"]).port)
        relay.is_frozen, relay.daemon_threads = False, True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{relay.server_address[1]}/api"
        run = spawn("run", folder, "--json", script=HASTY + PAUSING, PREFECT_API_URL=address)
        process = paused(run, wait_for)
        relay.is_frozen = True
        process.resume()
        done = run.wait(50)  # Prefect alone would wait a minute for its first answer
        relay.shutdown()
    assert done.returncode == 0, done.stderr
    assert "goes on without it" in done.stderr and "is published, with all" in done.stderr
    assert sql(folder, "SELECT reserve FROM runs") == [(json.loads(done.stdout)["reserve"],)]
    assert Path(json.loads(done.stdout)["report"]).exists()
