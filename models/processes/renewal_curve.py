"""Expected events under renewal: for a new unit at any age, and for a unit in service."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats, checked_ages
from ..lifetimes import Distribution
from .lattice import Lattice, default_steps, sharpness
from .whole_renewal import is_whole, whole_in_service, whole_moments

COARSE_STEPS = 256  # enough for derivatives with respect to parameters
_ZOOM = 16  # each grid covers this much less than the one before
_MOST_GRIDS = 12
_BLOCK = 200_000  # values worked on at once


@dataclass(frozen=True, eq=False)
class RenewalCurve:
    """The moments of N(t), the number of events by age t, from 0 to `horizon`."""

    distribution: Distribution
    first: Distribution | None  # the law of the first gap, where it has its own
    horizon: float
    # E[(N − 1)⁺] and E[N (N − 1)] / 2 on each grid. They are smoother than M, which is F plus the
    # first, so they interpolate better.
    ordinary: Floats
    delayed: Floats

    def __call__(self, ages: ArrayLike) -> Floats:
        """M(t), the expected number of events."""
        return self._moments(ages, self.first or self.distribution, self.delayed)[0]

    def in_service(
        self,
        part_age: ArrayLike,
        remaining: ArrayLike,
        law: Distribution | None = None,
        fast: bool = False,
    ) -> tuple[Floats, Floats]:
        """The mean and variance of further events for parts of these ages with this cover left.

        With G(x) = 1 − S(a + x)/S(a), the mean is G(r) + ∫₀ʳ M(r − x) dG(x). S is that of `law`,
        by default the law of the later gaps: pass `first` for units still on their first part. A
        part that is older than its law allows fails at once. The integral is a Lobatto rule whose
        nodes crowd both ends; `fast` uses a third as many.
        """
        ages, left = np.broadcast_arrays(checked_ages(part_age), checked_ages(remaining))
        shape, ages, left = ages.shape, ages.ravel(), left.ravel()
        law = law or self.distribution
        sharpest = max(sharpness(one, self.horizon) for one in {law, self.distribution})
        nodes, rule = _stieltjes_rule(
            int(np.clip(np.ceil(sharpest / 3) + 2, 3, 24)) * (6 if fast else 18)
        )
        mean, square = np.empty(ages.size), np.empty(ages.size)
        # In order of cover left, so that a block's rows share few distinct values of it.
        order, rows = np.argsort(left, kind="stable"), _BLOCK // nodes.size
        for begin in range(0, ages.size, rows):
            block = order[begin : begin + rows]
            spans, which = np.unique(left[block], return_inverse=True)
            after, after_square = self._moments(
                spans[:, None] * (1 - nodes), self.distribution, self.ordinary
            )
            alive = law.log_sf(ages[block, None] + left[block, None] * nodes)
            with np.errstate(invalid="ignore"):
                failed = -np.expm1(alive - alive[:, :1])
            spent = np.isneginf(alive[:, 0])
            failed[spent] = left[block][spent, None] * nodes > 0
            later = np.maximum(np.einsum("ij,ij->i", (after @ rule)[which], failed), 0.0)
            later_square = np.einsum("ij,ij->i", (after_square @ rule)[which], failed)
            mean[block] = failed[:, -1] + later
            square[block] = failed[:, -1] + 2 * later + later_square
        return mean.reshape(shape), np.maximum(square - mean**2, 0.0).reshape(shape)

    def _moments(
        self, ages: ArrayLike, first: Distribution, table: Floats
    ) -> tuple[Floats, Floats]:
        t = checked_ages(ages)
        if (t > self.horizon * (1 + 1e-9)).any():
            raise ValueError(f"the curve ends at {self.horizon:g}, before the age {t.max():g}")
        grids, points = table.shape[1:]
        share = t / self.horizon
        grid = np.clip(-np.log(np.maximum(share, 1e-300)) / np.log(_ZOOM), 0, grids - 1).astype(int)
        place = share * (float(_ZOOM) ** np.arange(grids))[grid] * (points - 1)
        cell = np.clip(place.astype(int) - 1, 0, points - 4)
        x, index = place - cell, grid * points + cell
        # The cubic through the four nearest points.
        outer, inner = (x - 1) * (x - 2) / 6, x * (x - 3) / 2
        weights = (outer * (3 - x), inner * (x - 2), inner * (1 - x), outer * x)
        repeats, pairs = (
            np.maximum(sum(w * values.take(index + k) for k, w in enumerate(weights)), 0.0)
            for values in table
        )
        failed = first.cdf(t)
        mean = failed + repeats * (failed > 0)
        return mean, mean + 2 * pairs * (failed > 0)


class _WholeCurve(RenewalCurve):
    """For lives in whole numbers. Its tables hold E[N] and E[N²] at each whole age."""

    def in_service(
        self,
        part_age: ArrayLike,
        remaining: ArrayLike,
        law: Distribution | None = None,
        fast: bool = False,
    ) -> tuple[Floats, Floats]:
        law = law or self.distribution
        if not is_whole(self.horizon, law):
            return super().in_service(part_age, remaining, law, fast)
        ages, left = np.broadcast_arrays(checked_ages(part_age), checked_ages(remaining))
        mean, variance = whole_in_service(self.ordinary, law, ages.ravel(), left.ravel())
        return mean.reshape(ages.shape), variance.reshape(ages.shape)

    def _moments(
        self, ages: ArrayLike, first: Distribution, table: Floats
    ) -> tuple[Floats, Floats]:
        mean, square = table[:, (checked_ages(ages) + 1e-9).astype(int)]
        return mean, square


def solve_renewal(
    distribution: Distribution,
    horizon: float,
    steps: int | None = None,
    first: Distribution | None = None,
) -> RenewalCurve:
    """Solve M(t) = F(t) + ∫₀ᵗ M(t − x) dF(x), delayed if the first gap has a law of its own.

    M near zero depends only on F near zero, so early ages get finer grids of their own, until
    a second failure within one cell is out of the question. For derivatives with respect to
    parameters give `steps`, such as `COARSE_STEPS`, so that the grid stays the same.
    """
    horizon = float(checked_ages(horizon)) or 1.0
    laws = [distribution] if first is None else [distribution, first]
    if is_whole(horizon, *laws):
        later, own = (whole_moments(distribution, laws[index], horizon) for index in (0, -1))
        return _WholeCurve(distribution, first, horizon, later, own)
    steps = default_steps(horizon, *laws) if steps is None else max(steps + steps % 2, 2 * _ZOOM)
    horizons = horizon / float(_ZOOM) ** np.arange(_MOST_GRIDS)
    in_one_cell = np.max([law.cdf(horizons[:-1] / steps) for law in laws], axis=0)
    grids = 1 + int((in_one_cell > 0.1 / steps).sum())
    lattice = Lattice(horizons[:grids], steps, *laws)

    def table(start: int) -> Floats:
        def sums(*transforms: Floats) -> Floats:
            renewals = 1 / (1 - transforms[0])
            repeats = transforms[start] * transforms[0] * renewals
            return np.array([repeats, repeats * renewals])

        return lattice.cumulative(sums)

    ordinary = table(0)
    delayed = ordinary if first is None else table(1)
    return RenewalCurve(distribution, first, horizon, ordinary, delayed)


@cache
def _stieltjes_rule(size: int) -> tuple[Floats, Floats]:
    """Nodes on [0, 1], and W such that ∫ m dG = m W G from the values of both at the nodes."""
    x = np.concatenate([[-1.0], special.roots_jacobi(size - 2, 1, 1)[0], [1.0]])
    legendre = special.eval_legendre(size - 1, x)
    slopes = legendre[:, None] / legendre / (x[:, None] - x + np.eye(size))
    slopes -= np.diag(slopes.sum(axis=1))
    weights = 2 / (size * (size - 1) * legendre**2)
    s = (x + 1) / 2
    return s * s * (3 - 2 * s), weights[:, None] * slopes
