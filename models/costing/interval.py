"""The prediction interval of a total cost: a random number of claims, each with a random cost."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.optimize import brentq

from ..arrays import Floats

_TAIL = 0.05
_POINTS = 400
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Total:
    """The first two moments of the number of claims and of their cost."""

    claims: float
    claims_variance: float  # from chance, the parameters and the choice of model
    cost: float
    cost_variance: float  # of one claim
    mean_cost_variance: float  # of the estimate of `cost`


def bounds(total: Total) -> tuple[float, float]:
    """The 5% and 95% points, widened where need be to hold the mean.

    The count is negative binomial, Poisson or binomial, whichever has its variance, so the bounds
    of a few claims are discrete and skewed. The cost of n claims is gamma.
    """
    mean = total.claims * total.cost
    if mean <= 0:
        return 0.0, 0.0
    counts, cdf = _count_law(total.claims, total.claims_variance)
    if total.cost_variance + total.mean_cost_variance <= (1e-6 * total.cost) ** 2:
        low, high = (_count_point(counts, cdf, p) * total.cost for p in (_TAIL, 1 - _TAIL))
    else:
        low, high = (_cost_point(total, counts, cdf, p) for p in (_TAIL, 1 - _TAIL))
    return min(low, mean), max(high, mean)


def _count_law(mean: float, variance: float) -> tuple[Floats, Floats]:
    """Counts that span the law, and P(N ≤ each)."""
    if variance > mean * (1 + 1e-6):
        law = stats.nbinom
        shape = (mean**2 / (variance - mean), mean / variance)
    elif variance < mean * (1 - 1e-6):
        trials = max(round(mean**2 / (mean - variance)), math.ceil(mean))
        law, shape = stats.binom, (trials, mean / trials)
    else:
        law, shape = stats.poisson, (mean,)  # type: ignore[assignment]
    first, last = law.ppf([_NEGLIGIBLE, 1 - _NEGLIGIBLE], *shape)
    if last - first < _POINTS:
        counts = np.arange(first, last + 1)
    else:
        counts = np.unique(np.round(first + (last - first) * np.linspace(0, 1, _POINTS) ** 2))
    return counts, law.cdf(counts, *shape)


def _count_point(counts: Floats, cdf: Floats, probability: float) -> float:
    return float(math.ceil(np.interp(probability, cdf, counts) - 1e-9))


def _cost_point(total: Total, counts: Floats, cdf: Floats, probability: float) -> float:
    mass = np.diff(cdf, prepend=0.0)
    # Each point stands for the counts since the last one.
    centre = counts - (np.diff(counts, prepend=counts[0] - 1) - 1) / 2
    some = centre > 0
    nothing = float(mass[~some].sum())
    if nothing >= probability:
        return 0.0
    number, mass = centre[some], mass[some]
    scale = (total.cost_variance + number * total.mean_cost_variance) / total.cost
    shape = number * total.cost / scale

    def excess(amount: float) -> float:
        return nothing + float(mass @ special.gammainc(shape, amount / scale)) - probability

    # By Markov's inequality the point lies below this.
    ceiling = 2 * total.claims * total.cost / (1 - probability)
    return float(brentq(excess, 0.0, ceiling, xtol=1e-12 * ceiling))
