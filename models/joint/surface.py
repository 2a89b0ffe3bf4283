"""The renewal equation in two dimensions, on a lattice.

M = F + F ∗ M. Each life is rounded at random to one of its two neighbouring lattice points so
that its mean is kept. With p the masses that result, which take all four corners of each cell,
the power series of dM is p / (1 − p), and that of dE[N²] is p (1 + p) / (1 − p)². The sum of the
masses up to a point stands for the value half a step further on, with an error of order step².
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Floats, Integers
from ..lifetimes.quadrature import bilinear, cell_means
from .distributions import JointDistribution

# The FFT works on a circle this much smaller over its length, so that what wraps around is
# damped by as much. Undoing that magnifies rounding by its square root on each axis.
_DAMPING = 1e-8


@dataclass(frozen=True)
class Box:
    """Covered while age ≤ `age` and usage + `slope` · age ≤ `usage`. One limit may be infinite.

    A slope of usage / age makes it the triangle, which is a rectangle in these coordinates.
    """

    age: float
    usage: float
    slope: float = 0.0


@dataclass(frozen=True, eq=False)
class Surface:
    """E[N] and E[N²] of a new part, for any limits within a box."""

    box: Box
    moments: Floats  # by moment, age and usage; the limits are 0, ½, 1½, … steps

    def __call__(self, age: Floats, usage: Floats) -> Floats:
        """Both moments on a first axis, by straight lines between the lattice's values."""
        rows, columns = self.moments.shape[1:]
        places = _place(age, self.box.age, rows), _place(usage, self.box.usage, columns)
        return bilinear(self.moments, *places)


def _place(values: Floats, limit: float, points: int) -> Floats:
    if math.isinf(limit):
        return np.ones(values.shape)
    steps = np.clip(values / limit, 0.0, 1.0) * (points - 1.5)
    return np.minimum(2 * steps, steps + 0.5)


@lru_cache(maxsize=16)
def solve_surface(joint: JointDistribution, box: Box, cells: int) -> Surface:
    masses = _masses(joint, box, cells)
    series = _Series(masses.shape)
    p = series.values(masses)
    # The first failure is kept out of the FFT, so a rare one loses no precision.
    later = [p * p / (1 - p), p * p * (3 - p) / (1 - p) ** 2]
    moments = np.zeros((2, masses.shape[0] + 1, masses.shape[1] + 1))
    moments[:, 1:, 1:] = [masses + series.coefficients(values) for values in later]
    return Surface(box, np.maximum(moments.cumsum(axis=1).cumsum(axis=2), 0.0))


def lattice_claims(joint: JointDistribution, box: Box, cells: int) -> float:
    """M over the whole box. The first failure is exact, except in a triangle."""
    masses = _masses(joint, box, cells)
    first = float(masses.sum() if box.slope else joint.cdf(box.age, box.usage))
    if box.slope:
        masses = masses.sum(axis=0, keepdims=True)
    series = _Series(masses.shape)
    p = series.values(masses)
    return first + max(float(series.coefficients(p * p / (1 - p)).sum()), 0.0)


def _masses(joint: JointDistribution, box: Box, cells: int) -> Floats:
    """The rounded pair passes (i, j) with the chance that is the mean of S over that cell."""
    (x, dx, rows), (y, dy, columns) = _rule(box.age, cells), _rule(box.usage, cells)
    failed = np.expm1(joint.log_sf(x[:, None], y))
    means = np.add.reduceat(np.add.reduceat(failed * dy, columns, axis=1) * dx[:, None], rows)
    masses = np.diff(np.diff(means, axis=0), axis=1)
    if masses[0, 0] > 1 - 1e-6:
        raise ValueError(
            f"limits of {box.age:g} and {box.usage:g} span too many lives of {joint!r} to count: "
            "check that they are in its units"
        )
    if not box.slope:
        return masses
    sheared = np.zeros_like(masses)
    for i in range(cells):
        sheared[i, i:] = masses[i, : cells - i]
    return sheared


def _rule(limit: float, cells: int) -> tuple[Floats, Floats, Integers]:
    """Nodes and weights for the value at zero and then each cell's mean, and where each begins."""
    if math.isinf(limit):
        return np.array([0.0, np.inf]), np.ones(2), np.arange(2)
    steps, weights, begins = cell_means(cells)
    return (
        np.append(0.0, steps * limit / (cells - 0.5)),
        np.append(1.0, weights),
        np.append(0, begins + 1),
    )


class _Series:
    """Power series in two variables, to and from their values on a torus."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._padded = [2 * size if size > 1 else 1 for size in shape]
        self._damping = np.outer(*(_DAMPING ** (np.arange(size) / (2 * size)) for size in shape))

    def values(self, coefficients: Floats) -> Floats:
        return np.asarray(fft.rfft2(coefficients * self._damping, self._padded))

    def coefficients(self, values: Floats) -> Floats:
        whole = fft.irfft2(values, self._padded)
        return np.asarray(whole[: self._shape[0], : self._shape[1]] / self._damping)
