"""What a parametric family must supply."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Floats
from .data import LifeData

# A family's parameters in order. Each is a number, or an array that broadcasts against the ages,
# which lets one call serve many trial points or many bootstrap samples.
Values = Sequence[Any]
# What a NumPy or SciPy formula gives for such values.
Numbers = Any


class Domain(Enum):
    """A parameter's range, and its map to the whole line, where fits are made."""

    POSITIVE = "above zero"
    REAL = "that is finite"
    SHARE = "between 0 and 1"

    def holds(self, value: float) -> bool:
        if self is Domain.SHARE:
            return 0 <= value <= 1
        return bool(np.isfinite(value)) and (self is Domain.REAL or value > 0)

    def to_free(self, value: Numbers) -> Numbers:
        if self is Domain.POSITIVE:
            return np.log(value)
        return special.logit(value) if self is Domain.SHARE else value

    def from_free(self, free: Numbers) -> Numbers:
        if self is Domain.POSITIVE:
            return np.exp(free)
        return special.expit(free) if self is Domain.SHARE else free

    def slope(self, value: float) -> float:
        """The derivative of `from_free` where it gives `value`."""
        if self is Domain.POSITIVE:
            return value
        return value * (1 - value) if self is Domain.SHARE else 1.0


@dataclass(frozen=True)
class Guide:
    """A rough Weibull through the data, from which every family takes its starting points."""

    scale: float
    shape: float
    age: float  # a typical age at failure
    oldest: float
    earliest: float  # the age by which the first failure had happened

    @property
    def share(self) -> float:
        """The share that has failed by `age`."""
        hazard = (self.age / self.scale) ** self.shape
        return float(np.clip(-np.expm1(-hazard), 1e-12, 0.99))


class Family(ABC):
    """Formulas for ages of zero or more. `log_sf` must keep its precision where S is near 1."""

    name: str
    parameters: Mapping[str, Domain]
    defaults: Mapping[str, float] = {}  # parameters that a fit leaves alone
    limit = ""  # what it means, in words, when the estimates run to a boundary

    @abstractmethod
    def log_sf(self, t: Floats, values: Values) -> Numbers: ...

    @abstractmethod
    def log_pdf(self, t: Floats, values: Values) -> Numbers: ...

    @abstractmethod
    def mean(self, values: Values) -> Numbers: ...

    @abstractmethod
    def starts(self, guide: Guide) -> list[Values]:
        """Points from which to climb the likelihood; the highest summit wins."""

    def quantile(self, q: Floats, values: Values) -> Numbers:
        """Bisection on ln t, for a family with no formula."""
        target = np.log1p(-q)
        low, high = np.full(q.shape, -700.0), np.full(q.shape, 700.0)
        for _ in range(62):
            middle = (low + high) / 2
            early = self.log_sf(np.exp(middle), values) > target
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.where(q == 0, 0.0, np.where((high == 700) | (q == 1), np.inf, np.exp(high)))

    def check(self, values: Values) -> None:
        """Refuse values that are each in their domain but do not fit together."""
        return

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        """Ends of the support to read off the data, where the likelihood has no summit in them.

        The fit tries each entry in turn and keeps the first that gives an estimate.
        """
        return [{}]

    def arrange(self, values: Values) -> Values:
        """The one way to write values that can be written in several."""
        return values
