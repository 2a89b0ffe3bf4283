"""How well reserves come true on simulated fleets. `make calibrate` prints the tables in Markdown.

It exits with status 1 if the default selection misses a target.
"""

import argparse
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

# One thread for each process; this must be set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from calibration.portfolio import FIGURES, portfolio
from calibration.scenarios import (
    HARDER,
    SCENARIOS,
    draw_fleet,
    draw_moving,
    flat_rate,
    reserve,
    true_model,
)

from garansi.models.exposure.segment import Method
from garansi.models.simulation.kinds import MOVING

RIVALS = {
    "Published Greselda": Method(selection="published"),
    "First-failure Weibull": Method(process="first-failure", family="weibull"),
}
COLUMNS = ("truth", "default", "low", "high", "true model", "Flat rate", *RIVALS)
PLAIN = ("plain", "plain low", "plain high")  # without effects


def one_fleet(job: tuple[str, int, int]) -> list[float]:
    kind, seed, number = job
    scenario = SCENARIOS[kind][number % len(SCENARIOS[kind])]
    segment, truth = draw_fleet(scenario, kind, seed, number)
    told = reserve(segment, true_model(scenario.failures))[0]
    rivals = [reserve(segment, method)[0] for method in RIVALS.values()]
    plain = reserve(segment, Method(effects=False))
    return [truth, *reserve(segment, Method()), told, flat_rate(segment), *rivals, *plain]


def harder_fleet(job: tuple[str, int, int]) -> list[float]:
    kind, seed, number = job
    segment, truth = draw_fleet(HARDER[kind][number % len(HARDER[kind])], kind, seed, number)
    return [truth, *reserve(segment, Method())]


def moving_fleet(job: tuple[str, int, int]) -> list[float]:
    segment, truth = draw_moving(*job)
    return [truth, *reserve(segment, Method()), *reserve(segment, Method(effects=False))]


def moving_row(kind: str, rows: list[list[float]]) -> list[str]:
    """The last cell names the targets that were missed."""
    truth, booked, low, high, *plain = np.array(rows).T
    bias, error = booked.sum() / truth.sum() - 1, np.sqrt(np.mean((booked / truth - 1) ** 2))
    held, width = np.mean((low <= truth) & (truth <= high)), np.mean((high - low) / booked)
    met = {
        "bias": abs(bias) <= 0.10,
        "coverage": held >= 0.75,
        "error": error <= (0.065 if kind == "steady" else 0.18),
        "width": width <= 0.40 or kind != "steady",
    }
    held_plain = np.mean((plain[1] <= truth) & (truth <= plain[2]))
    return [
        *(kind, f"{bias:+.1%}", f"{error:.1%}", f"{held:.0%}", f"{width:.0%}"),
        f"{plain[0].sum() / truth.sum() - 1:+.0%} / {held_plain:.0%}",
        ", ".join(target for target, good in met.items() if not good) or "none",
    ]


class Results:
    def __init__(self, kind: str, rows: list[list[float]]) -> None:
        self.kind = kind
        self.column = dict(zip((*COLUMNS, *PLAIN), np.array(rows).T, strict=False))
        self.truth = self.column["truth"]

    def bias(self, name: str, fleets: slice = slice(None)) -> float:
        return float(self.column[name][fleets].sum() / self.truth[fleets].sum() - 1)

    def error(self, name: str) -> float:
        """The root-mean-square error, over the mean true cost."""
        return float(np.sqrt(np.mean((self.column[name] - self.truth) ** 2)) / self.truth.mean())

    def coverage(self, low: str = "low", high: str = "high") -> float:
        return float(np.mean((self.column[low] <= self.truth) & (self.truth <= self.column[high])))

    def width(self) -> float:
        return float(np.mean((self.column["high"] - self.column["low"]) / self.column["default"]))

    def misses(self) -> list[str]:
        young = self.kind.startswith("young")
        met = {
            "bias": abs(self.bias("default")) <= (0.10 if young else 0.05),
            "coverage": self.coverage() >= 0.85,
            "error": self.error("default") <= (2.2 if young else 1.5) * self.error("true model"),
        }
        return [target for target, good in met.items() if not good]

    def own_row(self) -> list[str]:
        count = len(SCENARIOS[self.kind])
        biases = [self.bias("default", slice(first, None, count)) for first in range(count)]
        return [
            self.kind,
            f"{self.bias('default'):+.1%}",
            f"{min(biases):+.1%} to {max(biases):+.1%}",
            f"{self.coverage():.1%}",
            f"{self.width():.0%}",
            f"{self.error('default') / self.error('true model'):.2f}",
            f"{self.bias('plain'):+.1%} / {self.coverage(*PLAIN[1:]):.1%} / "
            f"{self.error('plain') / self.error('true model'):.2f}",
            ", ".join(self.misses()) or "none",
        ]

    def short_row(self) -> list[str]:
        figures = f"{self.bias('default'):+.1%}", f"{self.coverage():.1%}"
        return [self.kind, *figures, f"{self.error('default'):.1%}"]

    def rival_row(self) -> list[str]:
        names = ("default", "true model", *COLUMNS[5:])
        return [self.kind, *(f"{self.bias(x):+.0%} / {self.error(x):.0%}" for x in names)]


def show(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---", *["---:"] * (len(header) - 1)], *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=200, help="of each kind; at least 4")
    parser.add_argument("--harder", type=int, default=100, help="fleets of each harder kind")
    parser.add_argument("--moving", type=int, default=100, help="fleets of each moving kind")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--kinds", nargs="*", choices=list(SCENARIOS), default=list(SCENARIOS))
    options = parser.parse_args()
    if options.fleets < 4:
        parser.error("--fleets must be at least 4, one for each setting of a kind")
    with ProcessPoolExecutor(options.processes) as pool:

        def run(work: Callable[..., list[float]], kind: str, fleets: int) -> Results:
            jobs = [(kind, options.seed, number) for number in range(fleets)]
            results = Results(kind, list(pool.map(work, jobs, chunksize=4)))
            print(f"{fleets} simulated fleets:", *results.short_row(), file=sys.stderr)
            return results

        moving = []
        for kind in MOVING if options.moving > 0 else ():
            jobs = [(kind, options.seed, number) for number in range(options.moving)]
            moving.append(moving_row(kind, list(pool.map(moving_fleet, jobs, chunksize=4))))
        header = ["Fleet", "Bias", "RMS error", "90% interval holds", "Its width"]
        show([*header, "Without effects: bias / holds", "Targets missed"], moving)

        # A young product's error comes from a few large misses, so it takes more fleets to measure.
        results = [
            run(one_fleet, kind, options.fleets * (4 if kind.startswith("young") else 1))
            for kind in options.kinds
        ]
        header = ["Fleet", "Bias", "Bias by setting", "90% interval holds", "Its width"]
        header += ["RMSE ÷ true model's", "Without effects: bias / holds / ratio", "Targets missed"]
        show(header, [x.own_row() for x in results])
        header = ["Bias / RMSE", "Default", "True model", *COLUMNS[5:]]
        show(header, [x.rival_row() for x in results])
        if options.harder > 0:
            harder = [run(harder_fleet, kind, options.harder) for kind in HARDER]
            books = pool.map(partial(portfolio, options.seed), range(options.harder))
            figures = zip(FIGURES, zip(*books, strict=True), strict=True)
            harder += [Results(name, list(rows)) for name, rows in figures]
            show(["Fleet", "Bias", "90% interval holds", "RMSE"], [x.short_row() for x in harder])
    return int(any(x.misses() for x in results) or any(row[-1] != "none" for row in moving))


if __name__ == "__main__":
    sys.exit(main())
