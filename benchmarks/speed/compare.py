"""Measure each pair side by side, and print the ratios: `compare.py PEERS_PYTHON [PART ...]`."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import duckdb
import fleets
from calls import LIBRARIES
from fleets import AS_OF

HERE = Path(__file__).parent
PARTS = ("calls", "million", "ten-million", "segments")
_PORT = 4271
_WORKS = {
    "large fit": ("Weibull fit, n = 1e6", "shape"),
    "small fits": ("1,000 fits of n = 200", "mean shape"),
    "ks": ("Bootstrap KS, 200 refits", "D"),
    "curve": ("Renewal curve, 5,000 points", "error"),
}


@dataclass(frozen=True)
class Timed:
    seconds: float
    gigabytes: float  # the peak resident memory

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def timed(*command: object) -> Timed:
    """One whole process, from its start to its exit."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([str(part) for part in command], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
    return Timed(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9)


def write_project(folder: Path, units: int, products: int, components: int) -> Path:
    """In a process of its own, since later children would inherit this one's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(fleets.write_project, folder, units, products, components).result()


def whole_run(project: Path, as_of: str = AS_OF) -> Timed:
    result = timed(Path(sys.executable).with_name("garansi"), "run", project, "--as-of", as_of)
    with duckdb.connect(project / "warehouse.duckdb", read_only=True) as db:
        ((steps,),) = db.sql("SELECT timings FROM runs ORDER BY number DESC LIMIT 1").fetchall()
    print(f"  {project.name} as of {as_of}: {result}; steps: {steps}")
    return result


def compare_calls(peers: str) -> None:
    found = {}
    for name in LIBRARIES:
        command = [sys.executable if name == "garansi" else peers, HERE / "calls.py", name]
        found[name] = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    for work, (title, figure) in _WORKS.items():
        times = {name: own[work] for name, own in found.items() if work in own}
        best = min((name for name in times if name != "garansi"), key=lambda name: times[name][0])
        print(f"{title}: {times[best][0] / times['garansi'][0]:.1f}× as fast as {best}")
        for name, (seconds, answer) in times.items():
            print(f"  {name:10} {seconds:9.4f} s   {figure} {answer:.6g}")


def compare_million(peers: str, folder: Path) -> Timed:
    project = write_project(folder / "million", 1_000_000, products=20, components=5)
    plain = shutil.copytree(project, folder / "million-without-effects")
    with (plain / "warranty.toml").open("a") as settings:
        settings.write("[model]\neffects = false\n")
    script = timed(peers, HERE / "plain_script.py", project, AS_OF)
    ours = whole_run(project)
    print(f"1M units: {script.seconds / ours.seconds:.2f}× as fast as the script ({script})")
    print(f"Effects: {ours.seconds / whole_run(plain).seconds:.2f}× the time without them")
    (project / "later.csv").rename(project / "repairs-november.csv")
    whole_run(project, "2026-11-30")
    with duckdb.connect(project / "warehouse.duckdb", read_only=True) as db:
        parsed = db.sql("SELECT records FROM store.loads ORDER BY load_id").fetchall()
    print(f"A further month: rows of each file ever parsed: {[rows for (rows,) in parsed]}")
    return ours


def compare_segments(folder: Path) -> None:
    times = []
    for products in (20, 200):
        project = write_project(folder / f"{products}0-segments", 300 * products, products, 10)
        times.append(whole_run(project).seconds)
    (report,) = project.glob("reports/*/*.html")
    size = report.stat().st_size / 1e6
    print(f"2,000 segments: {times[1] / times[0]:.1f}× the time of 200; report {size:.1f} MB")


def main(peers: str, *parts: str) -> None:
    from garansi.flows.local_server import local_server

    parts = parts or PARTS
    if "calls" in parts:
        compare_calls(peers)
    if not set(parts) - {"calls"}:
        return
    with tempfile.TemporaryDirectory(prefix="garansi-bench-") as name:
        folder = Path(name)
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        with local_server(_PORT):
            os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{_PORT}/api"
            whole_run(write_project(folder / "warm-up", 1000, 1, 1))
            if "million" in parts or "ten-million" in parts:
                million = compare_million(peers, folder)
            if "ten-million" in parts:
                large = whole_run(write_project(folder / "ten-million", 10_000_000, 20, 5))
                print(f"10M units: {large.seconds / million.seconds:.1f}× the time of 1M")
            if "segments" in parts:
                compare_segments(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
