"""The distribution of the number of events by a given age, under renewal."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, checked_ages
from ..lifetimes import Distribution
from .lattice import Lattice, default_steps
from .renewal_function import renewal_function
from .whole_renewal import is_whole, whole_at_least

_NEGLIGIBLE = 1e-11
_MOST_EVENTS = 2000


@dataclass(frozen=True, eq=False)
class ClaimCount:
    probabilities: Floats  # P(N = 0), P(N = 1), … until the rest is negligible
    mean: float
    variance: float


def claim_count(distribution: Distribution, age: float) -> ClaimCount:
    """How many times a new unit fails by `age` when each failed part is replaced by a new one.

    With F⁽ⁿ⁾ the law of the sum of n lives, P(N = n) = F⁽ⁿ⁾ − F⁽ⁿ⁺¹⁾ and
    Var N = Σ (2n − 1) F⁽ⁿ⁾ − M². For smooth laws the probabilities are good to about 1e-7.
    """
    horizon = checked_ages(age)
    if horizon.ndim:
        raise ValueError("claim_count takes one age at a time")
    expected = float(renewal_function(distribution, horizon))
    if expected > _MOST_EVENTS:
        raise ValueError(
            f"about {expected:,.0f} failures are expected, too many to list each count's chance. "
            "Are the age and the distribution in the same unit?"
        )
    at_least = [1.0, float(distribution.cdf(horizon))]
    if is_whole(age, distribution):
        at_least = whole_at_least(distribution, age, _NEGLIGIBLE)
    elif age > 0:
        lattice = Lattice(horizon[None], 4 * default_steps(age, distribution), distribution)
        while at_least[-1] > _NEGLIGIBLE:
            chance = lattice.cumulative(lambda life: life ** len(at_least))[0, -1]
            at_least.append(float(np.clip(chance, 0.0, at_least[-1])))
    probabilities = 0.0 - np.diff(at_least, append=0.0)
    counts = np.arange(probabilities.size)
    mean = float(probabilities @ counts)
    return ClaimCount(probabilities, mean, float(probabilities @ (counts - mean) ** 2))
