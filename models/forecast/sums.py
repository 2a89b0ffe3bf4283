"""Sums of draws, over policies, segments and products."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import constants, special

from ..arrays import Floats, Integers
from .draws import DRAWS, Cause, Draws, as_shares

_SCORES = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
_SCORES /= _SCORES.std()


def add(parts: Sequence[Draws], seed: int, covariance: Floats | None = None) -> Draws:
    """Pair each part's draws by rank with the sum of the larger parts, to match their correlation.

    That follows from their common causes, and from any further `covariance`. The order is that of
    size, so no name and no order of rows moves a cent.
    """
    if len(parts) == 1:
        return parts[0]
    order = sorted(range(len(parts)), key=lambda i: (-parts[i].variance, -parts[i].expected.sum()))
    rng, months = np.random.default_rng(seed), max(part.expected.size for part in parts)
    expected, totals, paid = np.zeros(months), np.zeros(DRAWS), np.zeros((DRAWS, months))
    variances: dict[str, float] = defaultdict(float, shared=0.0)
    causes: dict[Cause, float] = defaultdict(float)
    for place, index in enumerate(order):
        part, so_far = parts[index], math.fsum(variances.values())
        shared = math.fsum(causes[cause] * size for cause, size in part.causes.items())
        shared += 0.0 if covariance is None else math.fsum(covariance[index, order[:place]])
        rows = np.arange(DRAWS)
        if so_far * part.variance > 0:
            correlation = min(shared / math.sqrt(so_far * part.variance), 1.0)
            ranks = _ranks(_correlated(_ranks(totals), correlation, rng))
            rows = np.argsort(part.totals, kind="stable")[ranks]
        totals += part.totals[rows]
        paid[:, : part.expected.size] += part.paid[rows]
        expected[: part.expected.size] += part.expected
        for source, value in (*part.variances.items(), ("shared", 2 * shared)):
            variances[source] += value
        for cause, size in part.causes.items():
            causes[cause] += size
    return Draws(expected, totals, as_shares(paid), dict(variances), dict(causes))


def _ranks(values: Floats) -> Integers:
    return np.argsort(np.argsort(values, kind="stable"), kind="stable")


def _correlated(ranks: Integers, correlation: float, rng: np.random.Generator) -> Floats:
    """Normal scores that have just this correlation with those of the ranks.

    Steps of the golden ratio spread the pairs more evenly than chance would.
    """
    scores, own = _SCORES[ranks], _SCORES[_ranks((ranks * constants.golden + rng.random()) % 1)]
    own -= scores * (own @ scores) / DRAWS
    return np.asarray(correlation * scores + math.sqrt(1 - correlation**2) * own / own.std())
