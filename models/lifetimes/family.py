"""What a parametric family must supply."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from itertools import compress, product

import numpy as np

from ..arrays import Floats
from . import numerical
from .data import LifeData
from .parameters import Formulas, Numbers, Values


class Support(Enum):
    AGES = "any age of zero or more"
    WHOLE = "whole ages from 1"
    LINE = "ages below zero too"


@dataclass(frozen=True)
class Guide:
    """A rough Weibull through the data, from which every family takes its starting points."""

    scale: float
    shape: float
    age: float  # a typical age at failure
    oldest: float
    earliest: float  # the age by which the first failure had happened
    origin: float = 0.0  # what the ages above are measured from, where the data reach below zero

    @property
    def share(self) -> float:
        """The share that has failed by `age`."""
        hazard = (self.age / self.scale) ** self.shape
        return float(np.clip(-np.expm1(-hazard), 1e-12, 0.99))

    @property
    def hazard(self) -> float:
        """The cumulative hazard at `age`."""
        return float(-np.log1p(-self.share))

    def through(self, hazard: float, shape: float) -> "Guide":
        """The Weibull of this shape that has this cumulative hazard at `age`."""
        return replace(self, scale=self.age * np.float64(hazard) ** (-1 / shape), shape=shape)


class Family(Formulas, ABC):
    """Formulas for ages of zero or more. `log_sf` must keep its precision where S is near 1."""

    fixed: Mapping[str, float] = {}  # those of the defaults that its name holds
    optional: tuple[str, ...] = ()  # parameters that are held at 0 if they give no summit
    support = Support.AGES
    smooth_between = False  # whether the likelihood has a summit between the values of `scans`
    limit = ""  # what it means, in words, when the estimates run to a boundary

    @property
    def size(self) -> int:
        """How many parameters a fit takes from the data."""
        return len(self.parameters) - len(self.defaults)

    @abstractmethod
    def log_sf(self, t: Floats, values: Values) -> Numbers: ...

    @abstractmethod
    def log_pdf(self, t: Floats, values: Values) -> Numbers: ...

    @abstractmethod
    def starts(self, guide: Guide) -> list[Values]:
        """Points from which to climb the likelihood; the highest summit wins."""

    def log_density(self, t: Floats, values: Values) -> Numbers:
        """`log_pdf`, or for whole ages the chance of failing at just that age."""
        if self.support is not Support.WHOLE:
            return self.log_pdf(t, values)
        before = self.log_sf(np.maximum(t - 1, 0.0), values)
        mass = before + np.log(-np.expm1(self.log_sf(np.maximum(t, 0.0), values) - before))
        return np.where((t == np.floor(t)) & (before > -np.inf), mass, -np.inf)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        """By bisection, for a family with no formula."""
        signed = self.support is Support.LINE
        ages = numerical.age_at(lambda t: self.log_sf(t, values), -np.log1p(-q), signed)
        return np.rint(ages) if self.support is Support.WHOLE else ages

    def mean(self, values: Values) -> Numbers:
        """By quadrature, for a family with no formula."""
        if self.support is Support.WHOLE:
            return numerical.whole_mean(lambda t: self.log_sf(t, values))
        return numerical.mean(lambda t: self.log_sf(t, values), self.support is Support.LINE)

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        """Values to read off the data, for parameters in which the likelihood has no summit.

        The fit tries the first entry. If that gives no estimate, it keeps the likeliest other one.
        """
        choices = product((False, True), repeat=len(self.optional))
        return [dict.fromkeys(compress(self.optional, dropped), 0.0) for dropped in choices]

    def scans(self, data: LifeData) -> dict[str, Floats]:
        """Ascending values to search among, for parameters in which the likelihood is jagged."""
        return {}

    def arrange(self, values: Values) -> Values:
        """The one way to write values that can be written in several."""
        return values


class Hazards(Family):
    """A family that is given by its hazard."""

    @abstractmethod
    def log_hazard(self, t: Floats, values: Values) -> Numbers: ...

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        alive = self.log_sf(t, values)
        return np.where(alive == -np.inf, -np.inf, self.log_hazard(t, values) + alive)


def log_complement(log_share: Numbers) -> Numbers:
    """ln(1 − p) from ln p, precise at both ends."""
    return np.where(log_share < -0.7, np.log1p(-np.exp(log_share)), np.log(-np.expm1(log_share)))
