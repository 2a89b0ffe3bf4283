"""One warranty's terms, in the age unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..joint.regions import Region

POLICIES = ("free", "pro-rata", "combined")
MULTIPLES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)  # of a limit, at which a run prices new units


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


def expected_refund(
    failed_by: Callable[[Floats], Floats], free_until: Floats, ends: Floats
) -> Floats:
    """A new unit's expected share of the price: the mean of F from `free_until` to each end.

    That is ∫ share dF, by parts. Gauss's rule on x = u² errs by about 1e-9 for a smooth F.
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    start, u = np.minimum(free_until, ends)[..., None], (nodes + 1) / 2
    return np.asarray(failed_by(start + (ends[..., None] - start) * u**2) @ (weights * u))


def usage_limits(terms: Terms, usual_rate: float) -> list[float]:
    """Limits around the present one, or else around a round figure for a usual unit's usage."""
    centre = terms.region.usages[-1]
    if math.isinf(centre):
        usual = usual_rate * terms.region.longest
        step = 10 ** math.floor(math.log10(usual / 2))
        centre = max(round(usual / (2 * step)), 1) * 2.0 * step
    return [centre * multiple for multiple in MULTIPLES]
