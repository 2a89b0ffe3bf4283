"""Lives in whole cycles or days: 1, 2, 3, …"""

from abc import abstractmethod

import numpy as np

from ..arrays import Floats
from .families import Weibull
from .family import Family, Guide, Support
from .numerical import WHOLE_AGES
from .parameters import POSITIVE, Numbers, Values


def _cycles(t: Floats) -> Floats:
    """A sum of ages may fall short of a whole number in its last digit."""
    return np.floor(t + 1e-9)


class Discrete(Family):
    support = Support.WHOLE

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return self.log_density(t, values)


class NakagawaOsaki(Discrete):
    """P(T > k) = exp(−(k/scale)^shape): a Weibull life, rounded up."""

    name = "discrete-weibull"
    parameters = Weibull.parameters

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return Weibull().log_sf(_cycles(t), values)

    def starts(self, guide: Guide) -> list[Values]:
        return Weibull().starts(guide)


class Summed(Discrete):
    """ln S is a sum over the cycles: exact to 4,096 of them, and to 7 digits beyond."""

    parameters = {"rate": POSITIVE, "shape": POSITIVE}

    @abstractmethod
    def log_survived(self, hazard: Numbers) -> Numbers:
        """Of one cycle k, given rate · k^(shape − 1)."""

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        rate, shape = values
        k = _cycles(np.nan_to_num(t, posinf=1e300))
        block = np.maximum(np.searchsorted(WHOLE_AGES, k) - 1, 0)
        ends = WHOLE_AGES[: int(np.max(block, initial=0)) + 1]

        def over(start: Floats, end: Floats) -> Numbers:
            each = self.log_survived(rate * ((start + end + 1) / 2) ** (shape - 1))
            return np.where(end > start, (end - start) * each, 0.0)

        totals = np.cumsum(over(np.append(0.0, ends[:-1]), ends), axis=-1)
        return np.where(np.isnan(t), np.nan, totals[..., block] + over(ends[block], k))

    def starts(self, guide: Guide) -> list[Values]:
        rate = guide.shape * guide.hazard / guide.age**guide.shape
        # No hazard among the data may reach 1.
        rate = min(rate, 0.5 / max(guide.oldest ** (guide.shape - 1), 1.0))
        return [[rate, guide.shape], [min(guide.hazard / guide.age, 0.5), 1.0]]


class SteinDattero(Summed):
    """A survivor fails in cycle k with probability rate · k^(shape − 1), up to 1."""

    name = "stein-dattero"

    def log_survived(self, hazard: Numbers) -> Numbers:
        return np.log1p(-np.minimum(hazard, 1.0))


class PadgettSpurrier(Summed):
    """P(T > k) = exp(−Σ rate · i^(shape − 1)) over the cycles i up to k."""

    name = "padgett-spurrier"

    def log_survived(self, hazard: Numbers) -> Numbers:
        return -hazard
