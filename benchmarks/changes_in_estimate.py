"""Do changes in estimate average zero in steady and in moving fleets?

    python benchmarks/changes_in_estimate.py [--fleets 10] [--months 24] [--units N] [KIND ...]

Each simulated fleet is closed once and then for some further months, with its model chosen
afresh each time. Every amount is a month's, as a share of that month's opening balance.
"""

import argparse
import tempfile
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np

from garansi.models.accounting.attribution import CAUSES
from garansi.models.accounting.time_value import month_ends
from garansi.schemas.project import load_project
from garansi.simulated import write_fleet
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.closes import close_run

FIRST = date(2025, 12, 31)
LINES = ("new_warranties", "payments", "estimate_change")


def close(folder: Path, month: date) -> dict[str, float]:
    """Book a month, and return the lines and causes of its roll-forward."""
    amounts = dict.fromkeys(("opening", *LINES, *CAUSES), 0.0)
    with published_run(load_project(folder), month) as stored:
        close_run(stored, "benchmark", None)
        for row in stored.view("rollforward"):
            for line in ("opening", *LINES):
                amounts[line] += float(row[line])
        for row in stored.view("estimate_changes"):
            amounts[row["cause"]] += float(row["amount"])
    return amounts


def report(kind: str, fleets: int, units: int | None, months: list[date]) -> None:
    shares = defaultdict(list)
    for seed in range(fleets):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_fleet(folder, kind, units=units, seed=seed, as_of=FIRST, through=months[-1])
            close(folder, FIRST)
            closes = [close(folder, month) for month in months]
        for name in (*LINES, *CAUSES):
            shares[name].append([one[name] / one["opening"] for one in closes])
    print(f"\n{kind}: {fleets} fleets × {len(months)} months")
    seasons = np.mean(shares["estimate_change"], axis=0)
    quarters = [(month.month - 1) // 3 for month in months]
    means = np.bincount(quarters, seasons) / np.bincount(quarters)
    print("estimate_change by quarter of the year:", *(f"{mean:+.2%}" for mean in means))
    print(f"{'':32}{'mean':>8}{'± s.e.':>8}{'s.d.':>8}")
    for name, values in shares.items():
        # A fleet's months are not independent, so the standard error is that of fleets' means.
        error = np.mean(values, axis=1).std(ddof=1) / np.sqrt(fleets)
        print(f"{name:32}{np.mean(values):+8.2%}{error:8.2%}{np.std(values):8.2%}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "kinds", nargs="*", default=["steady", "seasonal", "improving", "wandering-rate"]
    )
    parser.add_argument("--fleets", type=int, default=10)
    parser.add_argument("--months", type=int, default=24)
    parser.add_argument("--units", type=int)
    options = parser.parse_args()
    for kind in options.kinds:
        report(kind, options.fleets, options.units, month_ends(FIRST, options.months))
