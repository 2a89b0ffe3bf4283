"""What a family of joint lifetimes must supply."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Floats

# What a NumPy formula gives, and parameters by name: numbers, or arrays that broadcast against the
# lives so that one call serves many trial points.
Numbers = Any
Values = Mapping[str, Any]
# The scale and shape of a rough Weibull through each coordinate of the data.
Margins = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Range:
    """A parameter's range, and its map to the whole line, where fits are made."""

    low: float
    high: float
    ends: tuple[float, ...] = ()  # those of its two ends that it includes
    dependence: bool = False  # beyond it, some rectangle has a negative probability

    def holds(self, value: float) -> bool:
        return self.low < value < self.high or value in self.ends

    def to_free(self, value: Numbers) -> Numbers:
        if self.high == math.inf:
            return np.log(value - self.low)
        return special.logit((value - self.low) / (self.high - self.low))

    def from_free(self, free: Numbers) -> Numbers:
        if self.high == math.inf:
            return self.low + np.exp(free)
        return self.low + (self.high - self.low) * special.expit(free)

    def slope(self, value: float) -> float:
        """The derivative of `from_free` where it gives `value`."""
        share = 1.0 if self.high == math.inf else (self.high - value) / (self.high - self.low)
        return (value - self.low) * share

    def __str__(self) -> str:
        low = f"{'at least' if self.low in self.ends else 'above'} {self.low:g}"
        high = f"{'at most' if self.high in self.ends else 'below'} {self.high:g}"
        return f"finite and {low}" if self.high == math.inf else f"{low} and {high}"


POSITIVE = Range(0, math.inf)
RATE = Range(0, math.inf, (0,), dependence=True)


class JointFamily(ABC):
    """Formulas for finite lives of zero or more, one array for each coordinate."""

    name: str
    parameters: Mapping[str, Range]
    dimension = 2
    # False where the law has a crease along a curve that moves with the parameters. The density
    # then has no regular maximum, so `log_rates` is not needed and the fit groups the data.
    regular = True
    smooth = False  # it has a density everywhere, and so no ties

    @abstractmethod
    def log_sf(self, lives: Sequence[Numbers], values: Values) -> Numbers:
        """ln P(every life exceeds its value), which is −H."""

    @abstractmethod
    def starts(self, margins: Margins) -> list[Values]:
        """Points from which to climb the likelihood; the highest summit wins."""

    def log_rates(self, x: Numbers, y: Numbers, values: Values) -> tuple[Numbers, Numbers, Numbers]:
        """The logarithms of ∂H/∂x, of ∂H/∂y, and of the density over S."""
        raise ValueError(f"{self.name} has no density here: use its sf and cdf")

    def with_parameters(self, names: Collection[str]) -> "JointFamily":
        """The family in the dimension that these parameters imply."""
        return self

    def checked(self, name: str, value: float) -> float:
        """The value, if this family has such a parameter and it is in range."""
        if name not in self.parameters:
            raise ValueError(f"{self.name} has no {name!r}: it has {', '.join(self.parameters)}")
        allowed = self.parameters[name]
        if not allowed.holds(float(value)):
            why = ". Beyond that it is no distribution" if allowed.dependence else ""
            raise ValueError(f"the {name} of {self.name} must be {allowed}, not {value}{why}")
        return float(value)

    def check(self, values: Values) -> None:
        """Refuse values that are each in their range but do not fit together."""
        return

    def moments(self, values: Values) -> tuple[Floats, Floats] | None:
        """The means and the covariance matrix, where there is a formula."""
        return None

    def sample(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        """By inversion: X from its margin, then Y from P(Y > y | X), good to about 1e-7."""
        first, second = rng.random((2, n))
        x = invert(lambda t: self.log_sf((t, 0.0), values), np.log1p(-first))

        def falls(y: Numbers) -> Numbers:
            before, after = (self.log_sf((x * side, y), values) for side in (1 - 1e-4, 1 + 1e-4))
            return before + np.log(np.maximum(-np.expm1(after - before), 0.0))

        return np.column_stack([x, invert(falls, np.log1p(-second) + falls(0.0))])


def invert(falling: Any, target: Numbers, halvings: int = 48) -> Floats:
    """Where a falling function of t > 0 comes down to each target, by bisection on ln t."""
    low, high = np.full(np.shape(target), -200.0), np.full(np.shape(target), 200.0)
    for _ in range(halvings):
        middle = (low + high) / 2
        early = falling(np.exp(middle)) > target
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.asarray(np.exp(high))
