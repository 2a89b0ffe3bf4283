"""The failures still to come for units in service under a warranty in age and usage.

The part in a unit fails at (X, Y), given that it has come as far as it has. If that is covered,
a new part starts on what is left of the region: E[N] = E[1{covered} (1 + M(what is left))].
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..lifetimes.quadrature import graded_cells, invert
from .distributions import JointDistribution
from .rays import ray_end, ray_rule
from .regions import Region
from .renewal import boxes, require_pair
from .surface import Box, Surface, solve_surface

_ROWS_AT_ONCE = 256
# Cells are laid over this much cumulative hazard; the last one takes whatever lies beyond.
_REACH = 7.0


def in_service(
    joint: JointDistribution,
    region: Region,
    age: ArrayLike,
    usage: ArrayLike,
    replaced_age: ArrayLike = 0.0,
    replaced_usage: ArrayLike = 0.0,
    until: ArrayLike = math.inf,
    steady: bool = False,
    rough: bool = False,
) -> tuple[Floats, Floats]:
    """The mean and variance of each unit's further covered failures. The arrays broadcast.

    Args:
        age, usage: the unit's own, now. A usage of NaN is no reading since the replacement.
        replaced_age, replaced_usage: the unit's own when its present part was fitted.
        until: count only the failures up to this age of the unit.
        steady: the present part keeps its usage rate so far until it fails. Otherwise all that is
            known is that it outlasts its age and its usage so far.
        rough: about 1% in place of about 0.1%, for a third of the time.
    """
    require_pair(joint)
    given = (age, usage, replaced_age, replaced_usage, until)
    columns = np.broadcast_arrays(*(np.asarray(column, float) for column in given))
    now, meter, start, start_meter, last = (column.ravel() for column in columns)
    meter = np.where(np.isnan(meter), start_meter, meter)
    sound = (start >= 0) & (now >= start) & (start_meter >= 0) & (meter >= start_meter)
    sound &= np.isfinite(now + meter) & ~np.isnan(last)
    if not sound.all():
        row = int(np.argmin(sound))
        raise ValueError(
            f"a unit at age {now[row]:g} and usage {meter[row]:g} cannot have had its last "
            f"replacement at age {start[row]:g} and usage {start_meter[row]:g}"
        )
    totals = np.zeros((2, now.size))
    for sign, box in boxes(region):
        ages = np.minimum(box.age, last) - start
        usages = box.usage - start_meter - box.slope * start
        parts = np.column_stack([now - start, meter - start_meter, ages, usages])
        inside = (parts[:, 0] < ages) & (parts[:, 1] + box.slope * parts[:, 0] < usages)
        for rows in (inside & np.isinf(ages), inside & np.isfinite(ages)):
            if rows.any():
                reach = box if math.isfinite(box.age) else replace(box, age=ages[rows].max())
                totals[:, rows] += sign * _in_box(joint, reach, parts[rows], steady, rough)
    mean, square = np.maximum(totals, 0.0).reshape(2, *columns[0].shape)
    return mean, np.maximum(square - mean**2, 0.0)


def _in_box(joint: JointDistribution, box: Box, parts: Floats, steady: bool, rough: bool) -> Floats:
    """Two moments. A row of `parts` has a part's age and usage, and its limits on those clocks."""
    surface = solve_surface(joint, box, 96 if rough else 256)
    distinct, which = np.unique(parts, axis=0, return_inverse=True)
    running = (distinct[:, :2] > 0).all(axis=1) & steady
    if running.any() and not joint.formulas.smooth:
        raise ValueError(f"{joint.family} has ties, so it cannot follow a steady rate")
    result, cells = np.empty((2, len(distinct))), 8 if rough else 20
    with np.errstate(all="ignore"):
        for on_ray in (True, False):
            chosen = np.flatnonzero(running == on_ray)
            for begin in range(0, chosen.size, _ROWS_AT_ONCE):
                rows = chosen[begin : begin + _ROWS_AT_ONCE]
                if on_ray:
                    result[:, rows] = _along_ray(joint, surface, distinct[rows])
                else:
                    result[:, rows] = _over_quadrant(joint, surface, distinct[rows], cells)
    if not np.isfinite(result).all():
        age, usage = distinct[np.argmin(np.isfinite(result[0])), :2]
        raise ValueError(
            f"under {joint!r} no part reaches an age of {age:g} and a usage of {usage:g}"
        )
    return result[:, which]


def _with_failure(surface: Surface, ages: Floats, usages: Floats) -> Floats:
    """The moments of 1 + N, for a failure that leaves so much of the limits."""
    mean, square = surface(ages, usages)
    return np.array([1 + mean, 1 + 2 * mean + square])


def _along_ray(joint: JointDistribution, surface: Surface, parts: Floats) -> Floats:
    age, usage, ages, usages = parts.T
    rate = usage / age
    pace = rate + surface.box.slope
    far = ray_end(joint, age, rate, 20.0)
    leaves = np.minimum(np.minimum(ages, usages / pace), far)
    (x, dx), (beyond, dbeyond) = ray_rule(age, leaves), ray_rule(leaves, far)
    nodes = np.hstack([x, beyond])
    lives = nodes, nodes * rate[:, None]
    logs = joint.log_sf(*lives) + joint.formulas.log_rates(*lives, joint.parameters)[2]
    masses = np.exp(logs - logs.max(axis=1, keepdims=True)) * np.hstack([dx, dbeyond])
    counts = _with_failure(surface, ages[:, None] - x, usages[:, None] - pace[:, None] * x)
    return np.asarray((counts * masses[:, : x.shape[1]]).sum(axis=-1) / masses.sum(axis=1))


def _over_quadrant(joint: JointDistribution, surface: Surface, parts: Floats, cells: int) -> Floats:
    """The midpoint rule on exact masses, extrapolated from `cells` a side and half as many."""
    age, usage, ages, usages = (column[:, None, None] for column in parts.T)
    slope, alive = surface.box.slope, joint.log_sf(age, usage)
    last_age = np.minimum(ages, (usages - usage) / slope) if slope else ages
    far_age = invert(lambda t: joint.log_sf(age + t, usage), alive - _REACH, 26)
    far_usage = invert(lambda t: joint.log_sf(age, usage + t), alive - _REACH, 26)

    def rule(count: int) -> Floats:
        x, x_edges = (a.swapaxes(1, 2) for a in graded_cells(age, far_age, last_age, count))
        y, y_edges = graded_cells(usage, far_usage, usages - slope * x if slope else usages, count)
        if slope:
            sides = [joint.log_sf(side, y_edges) for side in (x_edges[:, :-1], x_edges[:, 1:])]
            strips = np.expm1(sides[1] - alive) - np.expm1(sides[0] - alive)
        else:
            strips = np.diff(np.expm1(joint.log_sf(x_edges, y_edges) - alive), axis=1)
        counts = _with_failure(surface, ages - x, usages - y - slope * x if slope else usages - y)
        return np.asarray((counts * np.diff(strips, axis=2)).sum(axis=(2, 3)))

    return (4 * rule(cells) - rule(cells // 2)) / 3
