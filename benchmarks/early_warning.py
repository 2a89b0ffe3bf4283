"""How often early warning finds a bad month, and how often it cries wolf, on simulated fleets.

It prints a table in Markdown, and exits with status 1 if a target is missed.
"""

import argparse
import sys

import numpy as np
from calibration.watch import Line, trial

LINES = {
    "24 months of 1,000 units, 5% claims a year": Line(),
    "6 months of production": Line(months=6),
    "20 such segments watched": Line(segments=20),
    "Infant mortality (shape 0.6)": Line(shape=0.6),
    "Wear-out (shape 1.5)": Line(shape=1.5),
    "Lemons (frailty 4)": Line(frailty=4.0),
    "Reports 30 days late on average": Line(mean_lag=30.0),
    "50% claims a year, lemons and late reports": Line(first_year=0.5, frailty=4.0, mean_lag=60.0),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="of each fleet, healthy and not")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    print("| Fleet | Bad month flagged | Healthy runs with any flag |\n| --- | ---: | ---: |")
    rates = []
    for number, (name, line) in enumerate(LINES.items()):
        rng = np.random.default_rng([options.seed, number])
        found = np.mean([trial(line, 3.0, rng)[0] for _ in range(options.runs)])
        false = np.mean([trial(line, 1.0, rng)[1] for _ in range(options.runs)])
        rates.append((found, false))
        print(f"| {name} | {found:.0%} | {false:.1%} |", flush=True)
    return int(rates[0][0] < 0.8 or any(false > 0.05 for _, false in rates))


if __name__ == "__main__":
    sys.exit(main())
