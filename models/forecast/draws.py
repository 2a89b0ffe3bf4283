"""Draws of the cost to come, month by month. Every interval is read off them.

A draw takes an age model by its weight, a number of claims, and their cost. The number is negative
binomial or binomial, with the variance that chance and the errors of estimate give it, so a few
claims have discrete and skewed bounds. The draws are quantiles at the points of a Sobol sequence:
they move smoothly with their inputs, and a bound errs by about 1% of a standard deviation.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Floats
from ..results import Spread

DRAWS = 2048
LEVEL = 0.9
_SCORES = np.linspace(-4, 4, 65)
_MANY = 100  # from this mean on, a law's quantiles lie on straight lines between those scores
_DIRECTIONS = 10  # in which the effects are drawn
_RESTLESS = 0.3  # the log standard deviation of the effects' size, from one draw to the next
Cause = tuple[str, ...]


@dataclass(frozen=True)
class Outlook:
    """What one age model says of the cost to come."""

    weight: float
    claims: float
    claims_variance: float  # from chance and the errors of estimate
    monthly: Floats  # the expected cost


@dataclass(frozen=True)
class Draws:
    expected: Floats  # the computed mean cost in each month, which the draws only approach
    totals: Floats
    shares: NDArray[np.float16]  # draws × months: how each total is spread over the months
    variances: Mapping[str, float]  # of the total, by source
    # The standard deviation that each cause gives it, of those that other segments may share.
    causes: Mapping[Cause, float]

    @property
    def variance(self) -> float:
        return math.fsum(self.variances.values())

    @property
    def paid(self) -> Floats:
        shares = self.shares.astype(float)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
        return np.asarray(self.totals[:, None] * shares)

    def scaled(self, factor: float) -> "Draws":
        variances = {source: factor**2 * value for source, value in self.variances.items()}
        causes = {cause: factor * size for cause, size in self.causes.items()}
        return Draws(factor * self.expected, factor * self.totals, self.shares, variances, causes)

    def bounds_within(self, months: int) -> tuple[float, float]:
        """The interval of what the first so many months bring."""
        low, high = bounds(self.paid[:, :months].sum(axis=1), self.expected[:months].sum())
        return float(low), float(high)

    def spread(self) -> Spread:
        low, high = bounds(self.totals, self.expected.sum())
        deviations = {source: math.sqrt(value) for source, value in self.variances.items()}
        return Spread(float(low), float(high), **deviations)


def bounds(draws: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The 5% and 95% points along the first axis, widened where need be to hold the mean."""
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    low, high = np.quantile(draws, tails, axis=0, method="inverted_cdf")
    return np.minimum(low, expected), np.maximum(high, expected)


@lru_cache(maxsize=4)
def uniforms(seed: int) -> Floats:
    """Rows for the model, the claims, their costs, the mean cost and the effects."""
    from scipy.stats import qmc  # which takes half a second to load

    points = qmc.Sobol(5 + _DIRECTIONS, rng=np.random.default_rng(seed)).random(DRAWS).T
    return np.asarray(
        np.clip(points[[2, 1, 3, 4, 5, 0, *range(6, 5 + _DIRECTIONS)]], 1e-9, 1 - 1e-9)
    )


@lru_cache(maxsize=16)
def normals(seed: int, purpose: int, months: int) -> Floats:
    """Draws × months. A longer table begins as a shorter one does."""
    return np.random.default_rng([seed, purpose]).standard_normal((months, DRAWS)).T


def draw(
    outlooks: list[Outlook], cost_variation: float, mean_cost_variation: float, seed: int
) -> tuple[Floats, NDArray[np.float16]]:
    """Each draw's total and its shares by month.

    The variations are the variances, over the squares of their means, of one claim's cost and of
    the estimate of the mean cost.
    """
    of_model, of_claims, of_costs, of_mean = uniforms(seed)[:4]
    chosen = np.searchsorted(np.cumsum([one.weight for one in outlooks])[:-1], of_model)
    counts, each = np.zeros((2, DRAWS))
    for index, outlook in enumerate(outlooks):
        if outlook.claims > 0:
            own = chosen == index
            counts[own] = _counts(outlook.claims, outlook.claims_variance, of_claims[own])
            each[own] = outlook.monthly.sum() / outlook.claims
    some = np.maximum(counts, 1.0)
    totals = counts * each * _gamma(cost_variation / some, of_costs)
    totals *= _gamma(np.full(DRAWS, mean_cost_variation), of_mean)
    timing = np.array([one.monthly / (one.monthly.sum() or 1.0) for one in outlooks])[chosen]
    # Given the total, a month's cost is lognormal, with the variance of a compound Poisson sum.
    noise = np.log1p((1 + cost_variation) / np.maximum(some[:, None] * timing, 1e-9))
    timing *= np.exp(np.sqrt(noise) * normals(seed, 1, timing.shape[1]) - noise / 2)
    return totals, as_shares(timing)


def with_effects(
    totals: Floats, shares: NDArray[np.float16], expected: Floats, covariance: Floats, seed: int
) -> tuple[Floats, NDArray[np.float16]]:
    """With each month's cost multiplied by a factor of mean 1, whose logs have this covariance.

    Calm and restless futures are mixed, which gives the factors heavier tails than normal ones.
    """
    values, vectors = np.linalg.eigh(covariance)
    roots = (vectors * np.sqrt(np.maximum(values, 0.0)))[:, ::-1][:, :_DIRECTIONS]
    roots *= np.where(expected @ roots < 0, -1.0, 1.0)
    scores = special.ndtri(uniforms(seed)[4:])
    restless = np.exp(_RESTLESS * scores[0] - _RESTLESS**2)
    factors = np.exp(np.clip(restless * (roots @ scores[1 : 1 + roots.shape[1]]), -4, 4)).T
    paid = shares * (factors / factors.mean(axis=0))
    return totals * paid.sum(axis=1) / np.maximum(shares.sum(axis=1, dtype=float), 1e-9), as_shares(
        paid
    )


def as_shares(paid: Floats) -> NDArray[np.float16]:
    return np.asarray(paid / np.maximum(paid.sum(axis=1, keepdims=True), 1e-300), np.float16)


def _counts(mean: float, variance: float, chances: Floats) -> Floats:
    from scipy import stats

    law: Any
    if variance > mean * (1 + 1e-6):
        law, values = stats.nbinom, (mean**2 / (variance - mean), mean / variance)
    else:
        trials = max(round(mean**2 / max(mean - variance, 1e-6 * mean)), math.ceil(mean))
        law, values = stats.binom, (trials, mean / trials)
    if mean >= _MANY:
        counts = law.ppf(special.ndtr(_SCORES), *values)
        return np.asarray(np.round(np.interp(special.ndtri(chances), _SCORES, counts)))
    most = law.ppf(chances.max(initial=0.5), *values)
    if most > chances.size:
        return np.asarray(law.ppf(chances, *values))
    # One table of the law is many times quicker than a search for each quantile.
    return np.asarray(np.searchsorted(law.cdf(np.arange(most), *values), chances), float)


def _gamma(variance: Floats, chances: Floats) -> Floats:
    """Quantiles of gamma laws with a mean of 1: Wilson and Hilferty's, where those are close."""
    third = variance / 9
    values = np.maximum(1 - third + special.ndtri(chances) * np.sqrt(third), 0.0) ** 3
    skewed = variance > 0.05
    values[skewed] = variance[skewed] * special.gammaincinv(1 / variance[skewed], chances[skewed])
    return np.asarray(values)
