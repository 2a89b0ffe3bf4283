"""A joint lifetime: the interface that the two-dimensional renewal solver relies on."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, in_kind
from ..lifetimes import Distribution
from ..lifetimes.parameters import Numbers
from ..lifetimes.quadrature import invert
from .family import JointFamily

# The trapezoid rule in ln t, between these cumulative hazards of a margin.
_HAZARDS = np.array([1e-9, 40.0])
_NODES = 1500


@dataclass(frozen=True, repr=False)
class JointDistribution:
    """Immutable. Each method takes one number or array for each coordinate, and they broadcast."""

    formulas: JointFamily
    values: tuple[float, ...]

    @property
    def family(self) -> str:
        return self.formulas.name

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.formulas.parameters, self.values, strict=True))

    @property
    def dimension(self) -> int:
        return self.formulas.dimension

    def log_sf(self, *lives: ArrayLike) -> Floats:
        points = [np.maximum(life, 0.0) for life in self._points(lives)]
        with np.errstate(all="ignore"):
            result = self.formulas.log_sf(points, self.parameters)
        for life in points:
            if not np.isfinite(life).all():
                result = np.where(np.isfinite(life), result, -life)
        return in_kind(result)

    def sf(self, *lives: ArrayLike) -> Floats:
        """The chance that every life exceeds its value."""
        return np.exp(self.log_sf(*lives))

    def cdf(self, *lives: ArrayLike) -> Floats:
        """The chance that no life exceeds its value: F = 1 − S(x, 0) − S(0, y) + S(x, y)."""
        points, total = self._points(lives), np.zeros(())
        for kept in product((False, True), repeat=self.dimension):
            corner = [life if keep else 0.0 for life, keep in zip(points, kept, strict=True)]
            total = total + (-1) ** sum(kept) * np.expm1(self.log_sf(*corner))
        return in_kind(np.clip(total, 0.0, 1.0))

    def pdf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The density of a pair. For a shock model at x = y it is that of a tie, per unit of x."""
        first, second = self._points((x, y))
        with np.errstate(all="ignore"):
            alive = self.log_sf(first, second)
            density = np.exp(alive + self.formulas.log_rates(first, second, self.parameters)[2])
        return in_kind(np.where((first <= 0) | (second <= 0) | (alive == -np.inf), 0.0, density))

    def hazard(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The density over the survival function."""
        with np.errstate(all="ignore"):
            return in_kind(np.exp(self._log_rates(x, y)[2]))

    def hazard_gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """The failure rate of each life, given that the first has passed x and the second y."""
        with np.errstate(all="ignore"):
            first, second, _ = self._log_rates(x, y)
            return in_kind(np.exp(first)), in_kind(np.exp(second))

    def marginal(self, axis: int) -> Distribution:
        """One life on its own; 0 is the first."""
        if axis not in range(self.dimension):
            raise ValueError(f"the axis must be from 0 to {self.dimension - 1}, not {axis}")
        return Marginal(self, axis)

    def mean(self) -> Floats:
        exact = self.formulas.moments(self.parameters)
        axes = range(self.dimension)
        return exact[0] if exact else np.array([self.marginal(axis).mean() for axis in axes])

    def covariance(self) -> Floats:
        """The matrix. Without a formula, E[XY] = ∬ S dx dy by quadrature, to about 1e-3."""
        exact = self.formulas.moments(self.parameters)
        if exact:
            return exact[1]
        rules = [_rule(self.marginal(axis)) for axis in range(self.dimension)]
        products = np.empty((self.dimension, self.dimension))
        for i, (x, dx) in enumerate(rules):
            products[i, i] = 2 * (x * dx) @ self.marginal(i).sf(x)
            for j, (y, dy) in enumerate(rules[:i]):
                lives: list[ArrayLike] = [0.0] * self.dimension
                lives[i], lives[j] = x[:, None], y
                products[i, j] = products[j, i] = dx @ self.sf(*lives) @ dy
        return products - np.outer(self.mean(), self.mean())

    def correlation(self, first: int = 0, second: int = 1) -> float:
        """Pearson's correlation of two of the lives."""
        matrix = self.covariance()
        return float(matrix[first, second] / np.sqrt(matrix[first, first] * matrix[second, second]))

    def conditional_mean(self, given: ArrayLike, axis: int = 0) -> Floats:
        """The other life's mean where the one on `axis` ends at `given`: by default E[Y | X = x].

        It is ∫ P(Y > y | X = x) dy by the trapezoid rule in ln y: good to 1e-6 for a smooth law,
        and to 1e-2 where ties make that chance jump.
        """
        known = np.asarray(given, float)[..., None]
        if not ((known > 0) & (known < np.inf)).all():
            raise ValueError("the given life must be a finite number above zero")

        def log_density(other: Numbers) -> Numbers:
            pair = (other, known) if axis else (known, other)
            return self.log_sf(*pair) + self._log_rates(*pair)[axis]

        with np.errstate(all="ignore"):
            whole = log_density(0.0)
            targets = whole - _HAZARDS
            y, dy = _trapezoids(invert(log_density, targets))
            return in_kind((np.exp(log_density(y) - whole) * dy).sum(axis=-1))

    def laplace(self, s: ArrayLike, t: ArrayLike) -> Floats:
        """E[exp(−sX − tY)] of the first two lives. Only "marshall-olkin" has a formula."""
        first, second = np.asarray(s, float), np.asarray(t, float)
        if not ((first >= 0) & (second >= 0)).all():
            raise ValueError("the Laplace transform needs s and t of zero or more")
        return in_kind(self.formulas.laplace(first, second, self.parameters))

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> Floats:
        """n rows, with one column for each life."""
        with np.errstate(all="ignore"):
            return self.formulas.sample(n, np.random.default_rng(seed), self.parameters)

    def _log_rates(self, x: ArrayLike, y: ArrayLike) -> tuple[Numbers, Numbers, Numbers]:
        first, second = np.broadcast_arrays(*self._points((x, y)))
        return self.formulas.log_rates(first, second, self.parameters)

    def _points(self, lives: Sequence[ArrayLike]) -> list[Floats]:
        if len(lives) != self.dimension:
            raise ValueError(f"{self!r} has {self.dimension} lives, not {len(lives)}")
        return [np.asarray(life, float) for life in lives]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{self.family}({values})"


@dataclass(frozen=True, repr=False)
class Marginal(Distribution):
    """S with the other lives at zero. Its density is a central difference, good to 1e-8."""

    joint: JointDistribution
    axis: int

    @property
    def family(self) -> str:
        return f"margin {self.axis} of {self.joint.family}"

    @property
    def parameters(self) -> dict[str, float]:
        return self.joint.parameters

    def mean(self) -> float:
        t, dt = _rule(self)
        return float(self.sf(t) @ dt)

    def _log_sf(self, t: Floats) -> Numbers:
        lives = [t if axis == self.axis else 0.0 for axis in range(self.joint.dimension)]
        return self.joint.log_sf(*lives)

    def _log_pdf(self, t: Floats) -> Numbers:
        t = np.maximum(t, 1e-100)
        fall = self._log_sf(t * (1 - 1e-5)) - self._log_sf(t * (1 + 1e-5))
        return np.log(fall / (2e-5 * t)) + self._log_sf(t)

    def _quantile(self, q: Floats) -> Numbers:
        return np.where(q == 0, 0.0, np.where(q == 1, np.inf, invert(self._log_sf, np.log1p(-q))))


def _rule(margin: Distribution) -> tuple[Floats, Floats]:
    return _trapezoids(invert(margin.log_sf, -_HAZARDS))


def _trapezoids(ends: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for ∫₀^∞ g dt, for a g that is flat below the ends and nil above."""
    low, high = np.log(ends[..., 0]), np.log(ends[..., 1])
    nodes, step = np.exp(np.linspace(low, high, _NODES, axis=-1)), (high - low) / (_NODES - 1)
    weights = nodes * step[..., None]
    weights[..., 0] /= -np.expm1(-step)  # the sum of all the nodes further down
    return nodes, weights
