"""What a parametric family must supply."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import compress, product
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Floats
from . import numerical
from .data import LifeData

# A family's parameters in order. Each is a number, or an array that broadcasts against the ages,
# which lets one call serve many trial points or many bootstrap samples.
Values = Sequence[Any]
# What a NumPy or SciPy formula gives for such values.
Numbers = Any


class Domain(Enum):
    """A parameter's range, and its map to the whole line, where fits are made."""

    POSITIVE = "above zero"
    NONNEGATIVE = "of zero or more"
    REAL = "that is finite"
    AGE = "that is a finite age"  # real, and measured in the data's own size during a fit
    SHARE = "between 0 and 1"

    def holds(self, value: float) -> bool:
        if self is Domain.SHARE:
            return 0 <= value <= 1
        if self is Domain.NONNEGATIVE:
            return 0 <= value < np.inf
        return bool(np.isfinite(value)) and (self is not Domain.POSITIVE or value > 0)

    @property
    def logged(self) -> bool:
        return self is Domain.POSITIVE or self is Domain.NONNEGATIVE

    def to_free(self, value: Numbers) -> Numbers:
        if self.logged:
            return np.log(value)
        return special.logit(value) if self is Domain.SHARE else value

    def from_free(self, free: Numbers) -> Numbers:
        if self.logged:
            return np.exp(free)
        return special.expit(free) if self is Domain.SHARE else free

    def slope(self, value: float) -> float:
        """The derivative of `from_free` where it gives `value`."""
        if self.logged:
            return value
        return value * (1 - value) if self is Domain.SHARE else 1.0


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


class Family(ABC):
    """Formulas for ages of zero or more. `log_sf` must keep its precision where S is near 1."""

    name: str
    parameters: Mapping[str, Domain]
    defaults: Mapping[str, float] = {}  # parameters that a fit leaves alone
    fixed: Mapping[str, float] = {}  # those of them that its name holds
    optional: tuple[str, ...] = ()  # parameters that are held at 0 if they give no summit
    support = Support.AGES
    smooth_between = False  # whether the likelihood has a summit between the values of `scans`
    limit = ""  # what it means, in words, when the estimates run to a boundary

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

    def check(self, values: Values) -> None:
        """Refuse values that are each in their domain but do not fit together."""
        return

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
