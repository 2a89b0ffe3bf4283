"""The Kaplan–Meier estimate, with late entry, and Turnbull's where failures lie in intervals."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .data import LifeData


@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """A step function, for the units that live to the earliest age of entry."""

    ages: Floats  # where it steps
    since: Floats  # a step's failures lie in (since, age]; equal to the age where they are exact
    at_risk: Floats
    failures: Floats
    survival: Floats  # just after each step

    def sf(self, t: ArrayLike) -> Floats:
        steps = np.searchsorted(self.ages, np.asarray(t, float), side="right")
        result: Floats = np.append(1.0, self.survival)[steps]
        return result

    def cdf(self, t: ArrayLike) -> Floats:
        return 1 - self.sf(t)


# Each family's test asks for the same estimate, which is slow to settle where intervals overlap.
@lru_cache(maxsize=4)
def kaplan_meier(data: LifeData) -> KaplanMeier:
    """S = Π (1 − failures / at risk). A survivor is at risk at its own age; an entrant is not.

    Failures in intervals are shared among the steps inside them, in proportion to the estimate,
    until it settles (Turnbull's self-consistency).
    """
    failed = ~data.censored
    lower, upper, count = data.lower[failed], data.upper[failed], data.count[failed]
    opens = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
    ages, since = _innermost(data, opens, upper)
    first, last = np.searchsorted(ages, opens, "right"), np.searchsorted(ages, upper, "right")
    size = ages.size

    def before(values: Floats, weights: Floats) -> Floats:
        places = np.searchsorted(ages, values, "right")
        return np.cumsum(np.bincount(places, weights, size + 1), dtype=float)[:size]

    entered = before(np.minimum(data.entry[failed], opens), count)
    entered += before(data.entry[~failed], data.count[~failed])
    present = entered - before(data.lower[~failed], data.count[~failed])
    more_to_come = entered < data.units * (1 - 1e-12)
    mass = np.full(size, 1.0)
    survival = np.zeros(size)
    for _ in range(2000):
        if (last - first == 1).all():
            failures = np.bincount(first, count, size).astype(float)
        else:
            total = np.append(0.0, np.cumsum(mass))
            rate = count / np.maximum(total[last] - total[first], 1e-300)
            changes = np.bincount(first, rate, size + 1) - np.bincount(last, rate, size + 1)
            failures = mass * np.maximum(np.cumsum(changes)[:size], 0.0)
        at_risk = np.maximum(present - np.cumsum(failures) + failures, failures)
        hazard = failures / np.maximum(at_risk, 1e-300)
        # A few early entrants that all fail would end the curve before the others are seen.
        hazard = np.where(more_to_come & (hazard > 1 - 1e-9), 1 - np.exp(-1.0), hazard)
        previous, survival = survival, np.cumprod(1 - hazard)
        mass = np.append(1.0, survival[:-1]) * hazard
        if np.abs(survival - previous).max(initial=0.0) <= 1e-8 * mass.sum():
            break
    return KaplanMeier(ages, since, at_risk, failures, survival)


def _innermost(data: LifeData, opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """The intervals that can hold mass: an opening followed at once by a closing."""
    starts = np.unique(np.concatenate([opens, data.lower[data.censored]]))
    ends = np.unique(closes)
    latest, first = np.unique(np.searchsorted(starts, ends, "left") - 1, return_index=True)
    ages, since = ends[first], starts[latest]
    return ages, np.where(since == np.nextafter(ages, -np.inf), ages, since)
