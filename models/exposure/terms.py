"""One warranty's terms, in the age unit."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..joint.regions import Region

POLICIES = ("free", "pro-rata", "combined")


@dataclass(frozen=True)
class Terms:
    """A free policy pays for every covered failure. The others refund the first, and then end.

    A combined policy refunds the whole price until `free_age` or `free_usage`, whichever comes
    first. The refund then falls in a straight line, to nothing where the unit leaves the region.
    """

    region: Region
    policy: str = "free"
    free_age: float = math.inf
    free_usage: float = math.inf

    @property
    def refunds(self) -> bool:
        return self.policy != "free"

    @property
    def limits_age(self) -> bool:
        return math.isfinite(self.region.ages[-1])

    @property
    def limits_usage(self) -> bool:
        return math.isfinite(self.region.usages[-1])

    def free_until(self, rate: ArrayLike) -> Floats:
        """The age up to which a unit with this usage rate is refunded in full."""
        with np.errstate(divide="ignore"):
            age = np.minimum(self.free_age, self.free_usage / np.asarray(rate, float))
        return np.asarray(np.zeros_like(age) if self.policy == "pro-rata" else age)

    def share(self, age: ArrayLike, rate: ArrayLike) -> Floats:
        """The share of the price that a first failure at this age refunds."""
        return refund_share(age, self.free_until(rate), self.region.exit_age(rate))

    def resized(self, age: float | None = None, usage: float | None = None) -> "Terms":
        """With other outer limits. A lower step and the free period keep their proportions."""
        region = self.region
        ages, free_age = _resized(region.ages, self.free_age, age)
        usages, free_usage = _resized(region.usages, self.free_usage, usage)
        if math.isinf(ages[-1] + usages[-1]):
            region = Region("rectangle", ages[-1:], usages[-1:])
        else:
            region = Region(region.kind, ages, usages)
        return replace(self, region=region, free_age=free_age, free_usage=free_usage)


def _resized(
    limits: tuple[float, ...], free: float, outer: float | None
) -> tuple[tuple[float, ...], float]:
    if outer is None or outer == limits[-1]:
        return limits, free
    if math.isinf(limits[-1]):
        return (outer,), free
    factor = outer / limits[-1]
    return (*(limit * factor for limit in limits[:-1]), outer), free * factor


def refund_share(age: ArrayLike, free_until: ArrayLike, ends: ArrayLike) -> Floats:
    """1 up to `free_until`, then a straight line to 0 at `ends`."""
    left, falling = np.subtract(ends, age), np.maximum(np.subtract(ends, free_until), 1e-300)
    return np.asarray(np.clip(left, 0.0, falling) / falling)
