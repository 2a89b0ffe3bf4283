"""How often Mann's test and the KS test reject a true model at 5%, on simulated samples.

Run: python benchmarks/size_of_tests.py [SAMPLES]. Lives are drawn by NumPy, not by the package.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np

from garansi.models.lifetimes import LifeData, NoEstimateError, fit_life
from garansi.models.selection.kolmogorov import ks_test
from garansi.models.selection.mann import mann_test

ROUNDINGS = {"none": np.asarray, "up": np.ceil, "down": np.floor, "nearest": np.rint}


@dataclass(frozen=True)
class Case:
    units: int
    scale: float  # days; a small scale makes heavy ties
    shape: float
    censoring: str  # "none", "staggered" (uniform up to `end`) or "fixed" (at `end`)
    end: float
    rounding: str
    family: str = "weibull"
    late_entry: bool = False

    def lives(self, rng):
        if self.family == "gamma":
            return self.scale * rng.gamma(self.shape, size=self.units)
        if self.family == "lognormal":
            return self.scale * rng.lognormal(0, 1 / self.shape, self.units)
        if self.family == "log-logistic":
            return self.scale * np.exp(rng.logistic(0, 1 / self.shape, self.units))
        return self.scale * rng.weibull(self.shape, self.units)

    def sample(self, rng):
        lives = self.lives(rng)
        ends = np.full(self.units, np.inf if self.censoring == "none" else self.end, float)
        if self.censoring == "staggered":
            ends *= rng.random(self.units)
        entry = rng.integers(0, 2, self.units) * rng.uniform(0, self.scale / 2, self.units)
        entry *= self.late_entry
        seen = np.minimum(lives, ends) > entry
        record = ROUNDINGS[self.rounding]
        ages = record(np.minimum(lives, ends))
        return LifeData.of(ages[seen], (lives > ends)[seen], entry=record(entry)[seen])


CASES = [
    Case(15, 500, 1.5, "none", 0, "none"),
    Case(30, 500, 1.5, "staggered", 1500, "up"),
    Case(200, 500, 1.5, "staggered", 730, "up"),
    Case(200, 500, 0.7, "fixed", 365, "down"),
    Case(200, 20, 1.5, "staggered", 60, "up"),
    Case(200, 20, 1.5, "staggered", 60, "down"),
    Case(200, 8, 2.0, "fixed", 10, "nearest"),
    Case(1000, 5000, 1.5, "staggered", 730, "nearest"),
    Case(500, 500, 1.5, "staggered", 1000, "up", late_entry=True),
    Case(5000, 30, 0.8, "fixed", 60, "up"),
    Case(20000, 3000, 0.7, "staggered", 730, "down"),
    Case(100000, 900, 2.0, "fixed", 730, "nearest"),
    Case(200, 500, 1.0, "staggered", 1000, "up", "exponential"),
    Case(200, 200, 2.0, "staggered", 1000, "up", "gamma"),
    Case(200, 400, 1.0, "staggered", 1000, "up", "lognormal"),
    Case(200, 400, 2.0, "fixed", 730, "down", "log-logistic"),
]


def measure(case, samples, seed):
    """The share censored, both rejection rates, and the seconds that one KS test takes."""
    rng = np.random.default_rng(seed)
    censored, mann, ks, seconds = [], [], [], 0.0
    for _ in range(samples):
        data = case.sample(rng)
        censored.append(1 - data.failures / data.units)
        try:
            fit = fit_life(case.family, data)
            began = time.perf_counter()
            ks.append(ks_test(fit, data, rng).p_value <= 0.05)
            seconds += time.perf_counter() - began
            if case.family == "weibull":
                mann.append(mann_test(data).p_value <= 0.05)
        except NoEstimateError:
            continue
    return np.mean(censored), np.mean(mann) if mann else None, np.mean(ks), seconds / len(ks)


def main():
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| Family | Units | Scale / shape | Censored | Rounded | Mann | KS | KS time |")
    print("|---|---|---|---|---|---|---|---|")
    for seed, case in enumerate(CASES):
        censored, mann, ks, seconds = measure(case, samples, seed)
        how = "" if case.censoring == "none" else f", {case.censoring}"
        how += ", late entry" * case.late_entry
        cells = [case.family, f"{case.units:,}", f"{case.scale:g} / {case.shape:g}"]
        cells += [f"{censored:.0%}{how}", case.rounding, "" if mann is None else f"{mann:.1%}"]
        print("|", " | ".join([*cells, f"{ks:.1%}", f"{1e3 * seconds:.0f} ms"]), "|", flush=True)


if __name__ == "__main__":
    main()
