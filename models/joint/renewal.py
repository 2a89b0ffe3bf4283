"""The two-dimensional renewal function over a warranty's region, with an estimate of its error."""

import math

from numpy.typing import ArrayLike

from . import regions
from .distributions import JointDistribution
from .regions import Region
from .surface import Box, lattice_claims

_TOLERANCE = 2e-5
_FEWEST_CELLS = 32
_MOST_CELLS = 512


class RenewalValue(float):
    """A value of M. `error` estimates its absolute error."""

    error: float


def renewal_function_2d(
    joint: JointDistribution, age: ArrayLike, usage: ArrayLike, region: str = "rectangle"
) -> RenewalValue:
    """The expected failures under a warranty in age and usage, when each brings a new part.

    Args:
        joint: the age and usage of one part at its failure.
        age, usage: the limits. For "steps" each is a pair, the lower first.
        region: "rectangle" covers until either limit is passed, "either" until both are,
            "triangle" while age/T + usage/U ≤ 1, and "steps" within (T₁, U₂) or (T₂, U₁).

    The lattice is refined until two extrapolated answers agree to 2e-5 of their value, or it has
    512 cells a side. Their difference is the result's `error`.
    """
    return expected_claims(joint, regions.region(region, age, usage))


def expected_claims(joint: JointDistribution, region: Region) -> RenewalValue:
    require_pair(joint)
    parts = [(sign, *_refined(joint, box)) for sign, box in boxes(region)]
    result = RenewalValue(math.fsum(sign * value for sign, value, _ in parts))
    result.error = math.fsum(error for *_, error in parts)
    return result


def boxes(region: Region) -> list[tuple[int, Box]]:
    """Boxes with signs. The count in a union of two is the larger of theirs, and that in their
    overlap the smaller, so every moment of the count adds up with these signs."""
    slope = region.usages[0] / region.ages[0] if region.kind == "triangle" else 0.0
    return [(sign, Box(age, usage, slope)) for sign, age, usage in region.signed_corners()]


def require_pair(joint: object) -> None:
    if not isinstance(joint, JointDistribution):
        raise TypeError(
            "give a joint distribution, such as distribution('bivariate-weibull', ...) or a "
            f"fit's .distribution, not {type(joint).__name__}"
        )
    if joint.dimension != 2:
        raise ValueError(f"age and usage are two lives, and {joint!r} has {joint.dimension}")


def _refined(joint: JointDistribution, box: Box) -> tuple[float, float]:
    """Richardson's extrapolation in step², over lattices that double."""
    finer = 16 if math.isinf(box.age + box.usage) else 1
    cells, previous = _FEWEST_CELLS * finer, math.inf
    coarse = lattice_claims(joint, box, cells)
    while True:
        cells *= 2
        fine = lattice_claims(joint, box, cells)
        value = fine + (fine - coarse) / (((cells - 0.5) / (cells / 2 - 0.5)) ** 2 - 1)
        error = abs(value - previous)
        if error <= _TOLERANCE * value or cells >= _MOST_CELLS * finer:
            return max(value, 0.0), error + 1e-8 * abs(value)
        coarse, previous = fine, value
