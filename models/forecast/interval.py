"""The prediction interval of a total cost: a random number of claims, each with a random cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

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


def _count_cdf(mean: float, variance: float) -> Callable[[Floats], Floats]:
    if variance > mean * (1 + 1e-6):
        size = mean**2 / (variance - mean)
        return lambda counts: special.betainc(size, counts + 1, mean / variance)
    if variance < mean * (1 - 1e-6):
        trials = max(round(mean**2 / (mean - variance)), math.ceil(mean))
        return lambda counts: np.where(
            counts < trials,
            special.betainc(np.maximum(trials - counts, 1), counts + 1, 1 - mean / trials),
            1.0,
        )
    return lambda counts: special.gammaincc(counts + 1, mean)


def _count_law(mean: float, variance: float) -> tuple[Floats, Floats]:
    """Counts that span the law, and P(N ≤ each)."""
    cdf, deviation = _count_cdf(mean, variance), math.sqrt(max(variance, 1e-6 * mean))
    first = max(math.floor(mean - 6 * deviation - 1), 0)
    reach = np.ceil(mean + (deviation + 1) * 4 * 1.3 ** np.arange(30))
    last = reach[np.searchsorted(cdf(reach[:-1]), 1 - _NEGLIGIBLE)]
    if last - first < _POINTS:
        counts = np.arange(first, last + 1)
    else:
        counts = np.unique(np.round(first + (last - first) * np.linspace(0, 1, _POINTS) ** 2))
    return counts, cdf(counts)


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

    used = mass > _NEGLIGIBLE / _POINTS
    mass, shape, scale = mass[used], shape[used], scale[used]
    constant = special.gammaln(shape)

    # Newton's method inside a bracket. By Markov's inequality the point lies below `high`.
    low, high = 0.0, 2 * total.claims * total.cost / (1 - probability)
    amount = min(max(_count_point(counts, cdf, probability), 1.0) * total.cost, high / 2)
    for _ in range(200):
        x = amount / scale
        excess = nothing + float(mass @ special.gammainc(shape, x)) - probability
        density = float(mass @ np.exp(shape * np.log(x) - x - constant)) / amount
        low, high = (low, amount) if excess > 0 else (amount, high)
        step = excess / max(density, 1e-300)
        if min(abs(step), high - low) <= 1e-10 * amount:
            break
        amount = amount - step if low < amount - step < high else (low + high) / 2
    return amount
