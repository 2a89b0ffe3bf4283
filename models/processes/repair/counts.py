"""The mean and variance of the repairs still to come, for any kind of process.

With m(z, r) the expected repairs within r of one that left the state z,

    m(z, r) = ∫₀ʳ (1 + m(z′, r − x)) dF(x | z),   z′ the state after a gap of x,

and the variance v has v + m² = ∫₀ʳ ((1 + m)² + v) dF. Both m and v are taken as straight between
the points of a grid in z and r, and stepped forward in r. The error is of order step², which two
grids extrapolate away.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...lifetimes.parameters import ByName
from ...lifetimes.quadrature import bilinear, cell_means, graded_cells, invert
from .kinds import Kind

_ROWS_AT_ONCE = 2048
# The present gap's cells are laid over this much cumulative hazard.
_REACH = 9.0


@dataclass(frozen=True)
class _Table:
    states: Floats
    times: Floats
    moments: Floats  # the mean and the variance, by time left and state

    def __call__(self, state: Floats, left: Floats) -> Floats:
        return bilinear(self.moments, _place(left, self.times), _place(state, self.states))


def _place(values: Floats, grid: Floats) -> Floats:
    return np.asarray(np.interp(values, grid, np.arange(grid.size)))


def _solve(kind: Kind, values: ByName, highest: float, horizon: float, steps: int) -> _Table:
    states, step = kind.grid(highest, horizon, steps, values), horizon / steps
    times, size = np.linspace(0.0, horizon, steps + 1)[:, None], states.size
    nodes, weights, begins = cell_means(steps)
    failed = -np.expm1(kind.log_sf(step * nodes[:, None], states, values))
    # A gap is rounded to one of its two neighbouring steps so that its mean is kept.
    masses = np.diff(np.add.reduceat(failed * weights[:, None], begins), axis=0, prepend=0.0)
    # The variance that this rounding adds within each cell, in steps squared.
    blur = np.add.reduceat(failed * (weights * (2 * (nodes % 1) - 1))[:, None], begins)
    first = -np.expm1(kind.log_sf(times, states, values))
    place = _place(kind.after(times[:-1], states, values), states)
    index = np.minimum(np.nan_to_num(place).astype(np.int64), size - 2)
    share = place - index
    # Gaps that round to nothing put the unknown on both sides.
    at_once, rows = np.eye(size), np.arange(size)
    at_once[rows, index[0]] -= masses[0] * (1 - share[0])
    at_once[rows, index[0] + 1] -= masses[0] * share[0]
    if not masses[0].max() < 1 - 1e-9:
        raise ValueError(f"a unit has too many repairs within {horizon:g} to count them")
    inverse, moments = np.linalg.inv(at_once), np.zeros((2, steps + 1, size))
    flat, back = moments.reshape(2, -1), index - size * np.arange(steps)[:, None]
    for j in range(1, steps + 1):
        at = back[:j] + j * size
        # After each gap. Row 0 reads what is being solved for, and so is still zero.
        means, variances = flat.take(at, 1) * (1 - share[:j]) + flat.take(at + 1, 1) * share[:j]
        mean = moments[0, j] = inverse @ (first[j] + (masses[:j] * means).sum(axis=0))
        means[0] = mean[index[0]] * (1 - share[0]) + mean[index[0] + 1] * share[0]
        rises = np.diff(means, axis=0, append=0.0)
        squares = (masses[:j] * (means**2 + variances) - blur[:j] * rises**2).sum(axis=0)
        moments[1, j] = inverse @ (2 * mean - first[j] + squares - mean**2)
    return _Table(states, times.ravel(), moments)


def further_repairs(
    kind: Kind, values: ByName, state: Floats, since: Floats, left: Floats, rough: bool = False
) -> tuple[Floats, Floats]:
    """For units `since` past a repair that left `state`, over the next `left`; all of one size."""
    result, running = np.zeros((2, left.size)), np.flatnonzero(left > 0)
    if running.size == 0:
        return result[0], result[1]
    with np.errstate(all="ignore"):
        highest = max(state.max(), np.max(kind.after(since, state, values)))
        steps, cells = (32, 6) if rough else (96, 16)
        tables = [_solve(kind, values, highest, left.max(), n * steps) for n in (1, 2)]
        for rows in np.array_split(running, running.size // _ROWS_AT_ONCE + 1):
            z, a, r = state[rows, None], since[rows, None], left[rows, None]
            alive = kind.log_sf(a, z, values)
            reach = invert(lambda x, a=a, z=z: kind.log_sf(a + x, z, values), alive - _REACH, 24)
            x, edges = graded_cells(a, reach, a + r, 2 * cells)
            failed = -np.expm1(kind.log_sf(edges, z, values) - alive)
            grids = ((edges[:, 1::2], failed[:, ::2], -1 / 3), (x, failed, 4 / 3))
            for table, (middles, shares, weight) in zip(tables, grids, strict=True):
                later, variance = table(kind.after(middles, z, values), a + r - middles)
                counts = np.array([1 + later, (1 + later) ** 2 + variance])
                mean, square = (counts * np.diff(shares)).sum(axis=-1)
                result[:, rows] += weight * np.array([mean, square - mean**2])
    if not np.isfinite(result).all():
        row = np.argmin(np.isfinite(result).all(axis=0))
        raise ValueError(f"under this {kind.name} no unit lasts {since[row]:g} without a repair")
    return np.maximum(result[0], 0.0), np.maximum(result[1], 0.0)
