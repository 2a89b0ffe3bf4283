"""Measure each pair side by side, and print the ratios: `compare.py PEERS_PYTHON [PART ...]`."""

import json
import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

import duckdb
import fleets
from calls import LIBRARIES
from fleets import A_MONTH_LATER, AS_OF
from timing import ROOT, Garansi, Timed, timed

HERE = Path(__file__).parent
PARTS = ("calls", "check", "million", "next-month", "usage", "effects", "segments", "ten-million")
# `check` and many segments are held against this commit, in which only 20 had tests of fit.
EARLIER = "b1e405e"
_PORT = 4271
_CHECKS, _TURNS = 9, 3
_WORKS = {
    "large fit": ("Weibull fit, n = 1e6", "shape"),
    "small fits": ("1,000 fits of n = 200", "mean shape"),
    "ks": ("Bootstrap KS, 200 refits", "D"),
    "curve": ("Renewal curve, 5,000 points", "error"),
}
_TESTED = """
SELECT count(*), count(*) FILTER (tests = 2), max(claims) FILTER (tests < 2) FROM (
    SELECT claims, count(DISTINCT test) FILTER (
        test IN ('mann', 'kolmogorov-smirnov') AND p_value IS NOT NULL
    ) AS tests
    FROM store.segments LEFT JOIN store.fit_tests USING (run_id, product, component)
    GROUP BY product, component, claims
)
"""


def ask(project: Path, query: str) -> list[tuple]:
    with duckdb.connect(project / "warehouse.duckdb", read_only=True) as db:
        return db.sql(query).fetchall()


class Bench:
    """Each part is a method. What several of them need is made when the first asks for it."""

    def __init__(self, peers: str, stack: ExitStack) -> None:
        self.peers, self._stack, self.today = peers, stack, Garansi.today()
        self.folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="garansi-bench-"))
        )
        self._has_server = False

    @cached_property
    def earlier(self) -> Garansi:
        return Garansi.at(EARLIER, self.folder / EARLIER)

    @cached_property
    def first_run(self) -> tuple[Path, Timed]:
        project = self.project("million", 1_000_000)
        return project, self.run(project)

    def project(
        self, name: str, units: int, products: int = 20, components: int = 5, usage: bool = False
    ) -> Path:
        """In a process of its own, since later children would inherit this one's peak memory."""
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            arguments = self.folder / name, units, products, components, usage
            return pool.submit(fleets.write_project, *arguments).result()

    def run(self, project: Path, as_of: str = AS_OF, garansi: Garansi | None = None) -> Timed:
        if not self._has_server:
            self._start_server()
        result = (garansi or self.today)("run", project, "--as-of", as_of)
        ((steps,),) = ask(project, "SELECT timings FROM runs ORDER BY number DESC LIMIT 1")
        print(f"  {project.name} as of {as_of}: {result}; steps: {steps}")
        return result

    def _start_server(self) -> None:
        os.environ["PREFECT_HOME"] = str(self.folder / "prefect")
        from garansi.flows.local_server import local_server

        self._stack.enter_context(local_server(_PORT))
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{_PORT}/api"
        self._has_server = True
        self.run(self.project("warm-up", 1000, 1, 1))

    def calls(self) -> None:
        found = {}
        for name in LIBRARIES:
            command = [sys.executable if name == "garansi" else self.peers, HERE / "calls.py", name]
            found[name] = json.loads(subprocess.check_output(command))
        for work, (title, figure) in _WORKS.items():
            times = {name: own[work] for name, own in found.items() if work in own}
            best = min((name for name in times if name != "garansi"), key=lambda x: times[x][0])
            print(f"{title}: {times[best][0] / times['garansi'][0]:.1f}× as fast as {best}")
            for name, (seconds, answer) in times.items():
                print(f"  {name:10} {seconds:9.4f} s   {figure} {answer:.6g}")

    def check(self) -> None:
        file, both = ROOT / "examples/valve-seats/repairs.csv", (self.today, self.earlier)
        turns = [[garansi("check", file).seconds for garansi in both] for _ in range(_CHECKS)]
        now, then = map(statistics.median, zip(*turns, strict=True))
        print(f"check: {now / then:.2f}× the time at {EARLIER} ({now:.2f} s and {then:.2f} s)")

    def million(self) -> None:
        """By turns, since a shared machine's speed varies from one minute to the next."""
        (project, ours), ratios = self.first_run, []
        for turn in range(_TURNS):
            ours = self.run(self.project(f"million-{turn}", 1_000_000)) if turn else ours
            script = timed(self.peers, HERE / "plain_script.py", project, AS_OF)
            print(f"  the script: {script}")
            ratios.append(script.seconds / ours.seconds)
        print(f"1M units: {statistics.median(ratios):.2f}× as fast as the script")

    def next_month(self) -> None:
        """Only after a close has the run a roll-forward to work out."""
        first, took = self.first_run
        for name in ("open", "closed"):
            project = shutil.copytree(first, self.folder / f"october-{name}")
            if name == "closed":
                self.today("close", project, "latest")
            (project / "later.csv").rename(project / "repairs-november.csv")
            ratio = self.run(project, A_MONTH_LATER).seconds / took.seconds
            print(f"The next month, with October {name}: {ratio:.2f}× the time of the first")
        parsed = ask(project, "SELECT records FROM store.loads ORDER BY load_id")
        print(f"  rows of each file ever parsed: {[rows for (rows,) in parsed]}")

    def usage(self) -> None:
        plain, project = self.first_run[1], self.project("with-usage", 1_000_000, usage=True)
        ratio = self.run(project).seconds / plain.seconds
        print(f"Usage limits and report dates: {ratio:.2f}× the time of the plain run")

    def effects(self) -> None:
        project = self.project("without-effects", 1_000_000)
        with (project / "warranty.toml").open("a") as settings:
            settings.write("[model]\neffects = false\n")
        ratio = self.first_run[1].seconds / self.run(project).seconds
        print(f"Effects: {ratio:.2f}× the time without them")

    def segments(self) -> None:
        few = self.run(self.project("200-segments", 6000, 20, 10)).seconds
        project = self.project("2000-segments", 60_000, 200, 10)
        copy = shutil.copytree(project, self.folder / f"2000-segments-at-{EARLIER}")
        now, then = self.run(project).seconds, self.run(copy, garansi=self.earlier).seconds
        ((segments, tested, most),) = ask(project, _TESTED)
        largest = max(page.stat().st_size for page in project.glob("reports/*/*.html"))
        print(
            f"2,000 segments: {now / then:.2f}× the time at {EARLIER}, {now / few:.1f}× that of 200"
        )
        print(f"  Mann and KS on {tested:,} of {segments:,}; no other has over {most or 0} claims")
        print(f"  the report has {largest / 1e6:.1f} MB")

    def ten_million(self) -> None:
        million, large = self.first_run[1], self.run(self.project("ten-million", 10_000_000))
        ratio = large.seconds / million.seconds
        print(f"10M units: {ratio:.1f}× the time of 1M, in {large.gigabytes:.2f} GB")


def main(peers: str, *parts: str) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"{', '.join(sorted(unknown))}: the parts are {', '.join(PARTS)}")
    with ExitStack() as stack:
        bench = Bench(peers, stack)
        for part in parts or PARTS:
            getattr(bench, part.replace("-", "_"))()


if __name__ == "__main__":
    main(*sys.argv[1:])
