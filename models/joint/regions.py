"""The ages and usages that a warranty covers.

Every region holds, with each of its points, all those of less age and less usage. A unit that has
left it therefore never comes back, and the limits themselves are covered.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats
from ..lifetimes.parameters import require_known

REGIONS = ("rectangle", "either", "steps", "triangle")
# A point on the triangle's slope must not fall out through rounding.
_SLACK = 1e-12


@dataclass(frozen=True)
class Region:
    """Made by `region`. `ages` and `usages` hold one limit each, or two ascending for steps."""

    kind: str
    ages: tuple[float, ...]
    usages: tuple[float, ...]

    @property
    def corners(self) -> tuple[tuple[float, float], ...]:
        """The rectangles whose union it is, by rising age; for a triangle, the one around it."""
        if self.kind == "either":
            return (self.ages[0], math.inf), (math.inf, self.usages[0])
        return tuple(zip(self.ages, reversed(self.usages), strict=True))

    @property
    def longest(self) -> float:
        """The greatest age that is covered at any usage."""
        return self.corners[-1][0]

    def signed_corners(self) -> list[tuple[int, float, float]]:
        """(sign, age, usage) of rectangles that add up to the union of `corners`."""
        corners = self.corners
        overlaps = [(-1, corners[0][0], corners[1][1])] if len(corners) == 2 else []
        return [(1, age, usage) for age, usage in corners] + overlaps

    def contains(self, age: ArrayLike, usage: ArrayLike) -> Flags:
        x, y = np.asarray(age, float), np.asarray(usage, float)
        if self.kind == "triangle":
            return np.asarray(x / self.ages[0] + y / self.usages[0] <= 1 + _SLACK)
        return np.asarray(np.any([(x <= t) & (y <= u) for t, u in self.corners], axis=0))

    def exit_age(self, rate: ArrayLike, age: ArrayLike = 0.0, usage: ArrayLike = 0.0) -> Floats:
        """The age at which a unit now at (`age`, `usage`) leaves, at a constant usage per age.

        It is `age` for a unit that has left already.
        """
        r, x, y = (np.asarray(values, float) for values in (rate, age, usage))
        if not (r >= 0).all():
            raise ValueError(f"a usage rate must be zero or more, not {r[~(r >= 0)][0]:g}")
        if self.kind == "triangle":
            t, u = self.corners[0]
            return np.asarray(x + np.maximum(1 - x / t - y / u, 0.0) / (1 / t + r / u))
        with np.errstate(divide="ignore", invalid="ignore"):
            exits = [np.where(y <= u, np.fmin(t, x + (u - y) / r), x) for t, u in self.corners]
        return np.asarray(np.maximum(np.max(exits, axis=0), x))


def region(kind: str, age: ArrayLike, usage: ArrayLike) -> Region:
    """A region from its limits. Steps take two of each: (T₁, T₂) and (U₁, U₂), both ascending."""
    require_known("region", kind, REGIONS)
    ages, usages = _limits(kind, "age", age), _limits(kind, "usage", usage)
    endless = [math.isinf(limit) for limit in (*ages, *usages)]
    if all(endless):
        raise ValueError("cover with no limit on age and none on usage never ends")
    if any(endless) and kind != "rectangle":
        raise ValueError(
            f'the region "{kind}" needs finite limits; for a limit on age alone, or on usage '
            'alone, use "rectangle"'
        )
    return Region(kind, ages, usages)


def _limits(kind: str, axis: str, given: ArrayLike) -> tuple[float, ...]:
    try:
        limits = tuple(np.asarray(given, float).ravel().tolist())
    except (TypeError, ValueError):
        raise ValueError(f"the {axis} limit must be a number, not {given!r}") from None
    if len(limits) != (2 if kind == "steps" else 1):
        wanted = f"two {axis} limits, the lower first" if kind == "steps" else f"one {axis} limit"
        raise ValueError(f'the region "{kind}" takes {wanted}; it was given {len(limits)}')
    for limit in limits:
        if not limit > 0:
            raise ValueError(f"the {axis} limit must be above zero, not {limit:g}")
    if kind == "steps" and not limits[0] < limits[1]:
        raise ValueError(
            f'the region "steps" needs its first {axis} limit below its second, '
            f"not {limits[0]:g} and {limits[1]:g}"
        )
    return limits
