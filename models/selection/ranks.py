"""Johnson's adjusted ranks: where each failure would stand had no unit been censored."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..lifetimes import KaplanMeier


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


def whole(counts: Floats) -> bool:
    return bool(np.abs(counts - np.rint(counts)).max(initial=0.0) < 1e-9)
