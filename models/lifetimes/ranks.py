"""Johnson's adjusted ranks: where each failure would stand had no unit been censored."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .data import LifeData
from .product_limit import KaplanMeier, kaplan_meier

_MOST_POINTS = 5000


@dataclass(frozen=True, eq=False)
class Ranks:
    ages: Floats
    failures: Floats  # how many each point stands for
    rank: Floats  # of the last of them


def adjusted_ranks(steps: KaplanMeier, units: float, singly: bool) -> Ranks:
    """Rank = (n + 1) (1 − Π m/(m + 1)) over the failures so far, with m at risk at each.

    Without censoring that is 1, 2, 3, … `singly` gives each of several tied failures its own point.
    """
    ages, failures, at_risk = steps.ages, steps.failures, steps.at_risk
    if singly:
        repeats = np.rint(failures).astype(int)
        earlier = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        ages, at_risk = np.repeat(ages, repeats), np.repeat(at_risk, repeats) - earlier
        failures = np.ones(ages.size)
    rank = -(units + 1) * np.expm1(np.cumsum(np.log1p(-failures / (at_risk + 1))))
    return Ranks(ages, failures, rank)


def positions(rank: Floats, units: float, less: float, more: float) -> Floats:
    """(rank − less)/(n + more). A rank below 1 or above n is drawn in, to keep F within (0, 1).

    Fractional counts give the first, and late entry the second.
    """
    from_below = np.maximum(rank - less, rank * (1 - less)) / (units + more)
    from_above = 1 - (units + 1 - rank) * (less + more) / (units + more)
    return np.minimum(np.where((rank > units) & (units >= 1), from_above, from_below), 1 - 1e-15)


def plotted_failures(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """A probability plot's ages, its positions (rank − 0.3)/(n + 0.4), and each point's failures.

    Beyond 5,000 failures, those at one age share a point.
    """
    steps = kaplan_meier(data)
    singly = not data.spans.any() and whole(steps.failures) and data.failures <= _MOST_POINTS
    points = adjusted_ranks(steps, data.units, singly)
    rank = points.rank
    if not singly:
        # Exact ties stand at their middle rank; an interval stands at its end, with its last.
        tied = np.diff(rank, prepend=0.0) * (1 - 1 / np.maximum(points.failures, 1.0)) / 2
        rank = rank - np.where(steps.since == steps.ages, tied, 0.0)
    return points.ages, positions(rank, data.units, 0.3, 0.4), points.failures


def whole(counts: Floats) -> bool:
    return bool(np.abs(counts - np.rint(counts)).max(initial=0.0) < 1e-9)
