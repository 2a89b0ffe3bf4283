"""Accuracy and CPU time of the joint models, the common-shock test and the repair processes.

Run `python benchmarks/joint_models.py [PART ...]`, with parts from joint, shocks and processes.
All fleets are simulated.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import special

from garansi import distribution, fit, fit_process, renewal_function_2d, repair_process
from garansi.models import reserving
from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.segment import ClaimCosts, Method, Segment
from garansi.models.forecast.coincidences import common_shocks
from garansi.models.joint import in_service, region

PHOTOCOPIER = Path(__file__).parent.parent / "examples" / "photocopier" / "repairs.csv"
AXES = {"age_scale": 120, "age_shape": 1.5, "usage_scale": 76_000, "usage_shape": 1.2}
# With the mean of 20 million simulated histories.
REGIONS = [
    ("rectangle", 365, 200_000, 2.4539),
    ("rectangle", 730, 500_000, 6.0456),
    ("rectangle", 365, 1_000_000, 3.1005),
    ("either", 365, 200_000, 3.2951),
    ("steps", (365, 730), (200_000, 400_000), 3.2793),
    ("triangle", 730, 400_000, 2.8119),
]
PROCESSES = {
    "kijima-i": {"scale": 200, "shape": 2.5, "age_kept": 0.3},
    "kijima-ii": {"scale": 200, "shape": 2.5, "age_kept": 0.6},
    "modulated-power-law": {"scale": 120, "shape": 1.5, "regularity": 2.5},
    "lawless-thiagarajah": {"scale": 200, "shape": 1.4, "gap_shape": 1.7},
    "alternating-renewal": {"odd_scale": 250, "odd_shape": 2, "even_scale": 80, "even_shape": 0.8},
}


def timed(function, *arguments, **options):
    started = time.process_time()
    return function(*arguments, **options), f"{time.process_time() - started:.3f} s"


def moments(reached):
    """The mean and variance of N from P(N ≥ 1), P(N ≥ 2), …"""
    mean = reached.sum()
    return np.array([mean, (2 * np.arange(reached.size) + 1) @ reached - mean**2])


def joint():
    log = np.genfromtxt(PHOTOCOPIER, delimiter=",", names=True, dtype=None, encoding="utf-8")
    for component in np.unique(log["component"]):
        own = log[log["component"] == component]
        pairs = np.diff(np.column_stack([own["age"], own["usage"]]), axis=0, prepend=0)
        for solver in ("newton", "genetic"):
            found, took = timed(fit, "bivariate-weibull", pairs, solver=solver)
            print(component, solver, f"{found.log_likelihood:.5f}", found.iterations, took)
    law = distribution("bivariate-weibull", **AXES, kendall_tau=0.6)
    print("100,000 pairs", timed(fit, "bivariate-weibull", law.sample(100_000, 0))[1])
    for kind, age, usage, simulated in REGIONS:
        value, took = timed(renewal_function_2d, law, age, usage, kind)
        print(
            kind, age, usage, f"{value:.5f} ± {value.error:.0e} {value / simulated - 1:+.3%}", took
        )
    unit = distribution("bivariate-weibull", **dict.fromkeys(AXES, 1), kendall_tau=0)
    n = np.arange(1, 400)
    for t, u in ((3, 2), (20, 20), (100, 100)):
        exact = moments(special.gammainc(n, t) * special.gammainc(n, u))
        new = np.array(in_service(unit, region("rectangle", t, u), 0, 0)) / exact - 1
        off = renewal_function_2d(unit, t, u) - exact[0]
        print(f"exponentials {t} × {u}: off by {off:.0e}; in service {new[0]:+.2%} {new[1]:+.2%}")
    ages = np.linspace(1, 700, 10_000)
    cover = region("rectangle", 730, 500_000)
    print("10,000 units", timed(in_service, law, cover, ages, 600 * ages, steady=True)[1])


def independent_fleet(rng, units, components, rate, cause):
    ends = rng.integers(200, 1500, units).astype(float)
    factor = rng.gamma(0.3, 1 / 0.3, units) if cause == "hard use" else 1.0
    fleet = {}
    for component in range(components):
        owner = np.repeat(np.arange(units), rng.poisson(rate * factor * ends))
        ages = np.ceil(ends[owner] * rng.random(owner.size) ** (3 if cause == "early" else 1))
        ages += (ends[owner] - ages) % 7 if cause == "weekly" else 0
        fleet[str(component)] = histories_from_events(owner, ages, end=ends, cover=1500)
    return fleet


def shocks():
    rng = np.random.default_rng(0)
    for size in ((1, 5, 1e-2), (5, 10, 1e-2), (200, 10, 3e-3)):
        for cause in ("none", "hard use", "early", "weekly"):
            fleets = (independent_fleet(rng, *size, cause) for _ in range(100))
            print(size, cause, sum(bool(common_shocks(one, 1.0)) for one in fleets), "of 100")
    ends, fleet = rng.integers(1, 731, 1_000_000).astype(float), {}
    owners = rng.choice(ends.size, (300, 1000), p=ends / ends.sum())
    ages = np.ceil(rng.uniform(0, ends[owners]))
    owners[1::2, :20], ages[1::2, :20] = owners[::2, :20], ages[::2, :20]
    for number, (owner, age) in enumerate(zip(owners, ages, strict=True)):
        units, rows = np.unique(owner, return_inverse=True)
        own = histories_from_events(rows, age, end=ends[units], cover=730)
        own.unit[:] = units
        fleet[f"{number:03}"] = own
    found, took = timed(common_shocks, fleet, 1.0)
    planted = sum(int(one.component) // 2 == int(one.other) // 2 for one in found)
    print(f"300,000 repairs: {planted} of 150 planted pairs, {len(found) - planted} others", took)


def booked_error(name, process, rng):
    """A fleet's forecast over its true future, less 1, and whether the interval held it."""
    lives, ends = process.simulate(150, 500, seed=rng), rng.uniform(1, 500, 150)
    owner, ages = np.repeat(np.arange(150), [life.size for life in lives]), np.concatenate(lives)
    seen = ages <= ends[owner]
    histories = histories_from_events(owner[seen], ages[seen], end=ends, cover=500)
    costs = ClaimCosts(np.ones(1), np.array([float(seen.sum())]))
    segment = Segment("", "", histories, costs, 500, np.array([500.0]))
    found = reserving.forecast(
        segment, reserving.select_model(segment, Method(process=name, tests_fit=False))
    )
    future = np.sum(~seen)
    return found.future_claims / future - 1, found.spread.low <= future <= found.spread.high


def processes():
    process = repair_process("modulated-power-law", scale=1, shape=3, regularity=4)
    for repairs in (10, 100, 10_000):
        until = (4 * repairs) ** (1 / 3)
        exact = moments(special.gammainc(4 * np.arange(1, 3 * repairs + 50), 4 * repairs))
        mean, variance = [process.expected_claims(until), process.variance(until)] / exact - 1
        print(f"{repairs} repairs: mean {mean:+.3%}, variance {variance:+.3%}")
    rng = np.random.default_rng(0)
    for name, parameters in PROCESSES.items():
        process = repair_process(name, **parameters)
        lives = process.simulate(1000, 500, seed=rng)
        fitted, counted = timed(fit_process, name, lives, 500), timed(process.expected_claims, 500)
        error, held = np.array([booked_error(name, process, rng) for _ in range(12)]).T
        print(
            f"{name}: fit {fitted[1]}, count {counted[1]}, bias {error.mean():+.1%} "
            f"± {error.std() / error.size**0.5:.1%}, covered {held.sum():.0f} of {held.size}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (joint, shocks, processes)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
