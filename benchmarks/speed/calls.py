"""Time one library on the same simulated data as the others: `calls.py LIBRARY`, prints JSON.

The peers need an older pandas, so this file runs in their environment as well as in ours.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

CURVE_SHAPE, CURVE_POINTS = 2.291, 5000
CURVE_END = 10 * CURVE_SHAPE  # ten mean lives of a gamma with scale 1
_SECONDS_PER_WORK = 3.0

Sample = tuple[np.ndarray, np.ndarray]


def sample(size: int, seed: int, weak_share: float = 0.0) -> Sample:
    """Weibull lives in whole days, about 70% censored: the ages, and which are failures."""
    random = np.random.default_rng(seed)
    life = 1000 * random.weibull(1.5, size)
    life = np.where(random.random(size) < weak_share, 10 * random.weibull(3, size), life)
    watched = random.uniform(1, 980, size)
    return np.ceil(np.minimum(life, watched)), life <= watched


def garansi_calls() -> dict[str, Callable[..., Any]]:
    import garansi

    def fit(t: np.ndarray, failed: np.ndarray) -> float:
        model = garansi.fit("weibull", t, censored=~failed)
        assert model.standard_errors["shape"] > 0
        return model.parameters["shape"]

    gamma = garansi.distribution("gamma", shape=CURVE_SHAPE, scale=1)
    return {
        "fit": fit,
        "ks": lambda t, e: garansi.ks_test("weibull", t, censored=~e, replicates=200).statistic,
        "curve": lambda: garansi.renewal_function(gamma, np.linspace(0, CURVE_END, CURVE_POINTS)),
    }


def relife_calls() -> dict[str, Callable[..., Any]]:
    from relife.lifetime_models import Gamma, Weibull
    from relife.stochastic_processes import RenewalProcess

    process = RenewalProcess(Gamma(CURVE_SHAPE, 1.0))
    return {
        "fit": lambda t, e: Weibull().fit(t, event=e, entry=np.zeros(t.size)).get_params()[0],
        "curve": lambda: process.renewal_function(CURVE_END, CURVE_POINTS)[1],
    }


def surpyval_calls() -> dict[str, Callable[..., Any]]:
    from surpyval import Weibull

    def ks(t: np.ndarray, failed: np.ndarray) -> float:
        Weibull.fit(x=t, c=(~failed).astype(int)).diagnose(n_boot=200)
        return float("nan")

    return {"fit": lambda t, e: Weibull.fit(x=t, c=(~e).astype(int)).params[1], "ks": ks}


def lifelines_calls() -> dict[str, Callable[..., Any]]:
    from lifelines import WeibullFitter

    return {"fit": lambda t, e: WeibullFitter().fit(t, event_observed=e).rho_}


def scipy_calls() -> dict[str, Callable[..., Any]]:
    def fit(t: np.ndarray, failed: np.ndarray) -> float:
        return stats.weibull_min.fit(stats.CensoredData.right_censored(t, ~failed), floc=0)[0]

    return {"fit": fit}


def best_time(work: Callable[[], Any]) -> tuple[float, Any]:
    """The shortest of as many tries as fit into a few seconds, and the answer."""
    times: list[float] = []
    while sum(times) < _SECONDS_PER_WORK:
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return min(times), answer


def curve_error(values: np.ndarray) -> float:
    """Against the exact series: a sum of n gamma lives is gamma."""
    ages = np.linspace(0, CURVE_END, CURVE_POINTS)
    exact = sum(stats.gamma.cdf(ages, n * CURVE_SHAPE) for n in range(1, 60))
    return float(np.max(np.abs(np.ravel(values) - exact) / np.maximum(1, exact)))


def measure(calls: dict[str, Callable[..., Any]]) -> dict[str, tuple[float, float]]:
    """For each work: its seconds, and a figure that shows that it was done right."""
    small = [sample(200, seed) for seed in range(1000)]
    calls["fit"](*small[0])  # whatever is imported or compiled on first use
    found = {
        "large fit": best_time(partial(calls["fit"], *sample(1_000_000, 0))),
        "small fits": best_time(lambda: np.mean([calls["fit"](*data) for data in small])),
    }
    if "ks" in calls:
        # Not Weibull, since garansi would stop drawing early for a model that clearly fits.
        found["ks"] = best_time(partial(calls["ks"], *sample(200, 0, weak_share=0.15)))
    if "curve" in calls:
        seconds, values = best_time(calls["curve"])
        found["curve"] = seconds, curve_error(values)
    return {work: (seconds, float(np.squeeze(x))) for work, (seconds, x) in found.items()}


LIBRARIES = {
    "garansi": garansi_calls,
    "relife": relife_calls,
    "surpyval": surpyval_calls,
    "lifelines": lifelines_calls,
    "scipy": scipy_calls,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(measure(LIBRARIES[sys.argv[1]]())))
