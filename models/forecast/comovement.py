"""How far the claims of one product's components move together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats
from ..exposure.histories import Histories
from ..results import Curve

_FEWEST_UNITS = 30
_POINTS = 256
# A correlation counts for what it has beyond this many of its standard errors.
_NOISE = 1.0


def correlations(histories: Sequence[Histories], curves: Sequence[Curve]) -> Floats:
    """For each pair of components, the correlation of a unit's claims, given its age.

    It is the larger of two estimates. One is from the units' counts less their expected counts, and
    finds a shared frailty. The other is from repairs at the same age, and needs only one unit.
    """
    if len(histories) == 1:
        return np.ones((1, 1))
    result = np.maximum(_same_day(histories), _residual(histories, curves))
    np.fill_diagonal(result, 1.0)
    return np.clip(result, 0.0, 1.0)


def _table(keys: Sequence[NDArray[Any]], values: Sequence[Floats]) -> sparse.csr_array:
    """One row for each component and one column for each distinct key."""
    distinct, column = np.unique(np.concatenate(keys), return_inverse=True)
    row = np.repeat(np.arange(len(keys)), [key.size for key in keys])
    return sparse.csr_array((np.concatenate(values), (row, column)), (len(keys), distinct.size))


def _normalised(products: Floats) -> Floats:
    size = np.sqrt(np.maximum(np.diag(products), 1e-300))
    return np.asarray(products / size / size[:, None])


def _same_day(histories: Sequence[Histories]) -> Floats:
    keys, values = [], []
    for units in histories:
        gaps = units.gaps
        known = ~gaps.censored & (units.unit[gaps.history] >= 0) & (not units.anonymous)
        keys.append((units.unit[gaps.history] + 1j * np.round(gaps.start + gaps.length, 6))[known])
        values.append(gaps.claims[known])
    table = _table(keys, values)
    return _normalised((table @ table.T).toarray())


def _on_grid(grid: Floats, ages: Floats, weight: Floats) -> Floats:
    """Weights on the grid that give any curve the sum that `weight` gives it at `ages`."""
    place = np.interp(ages, grid, np.arange(grid.size))
    cell = np.minimum(place.astype(np.int64), grid.size - 2)
    upper = weight * (place - cell)
    return np.asarray(
        np.bincount(cell, weight - upper, grid.size) + np.bincount(cell + 1, upper, grid.size)
    )


def _residual(histories: Sequence[Histories], curves: Sequence[Curve]) -> Floats:
    """Σ (nₐ − eₐ)(n_b − e_b) = Σ nₐ n_b − Σ nₐ e_b − Σ eₐ n_b + Σ eₐ e_b over the units.

    Units without a repair are not linked across components, but only the first sum needs the link.
    """
    keys, values = [], []
    limits = [float(units.end.max(initial=0.0)) for units in histories]
    grid = (max(limits) or 1.0) * np.linspace(0, 1, _POINTS) ** 2
    expected = np.array(
        [
            np.interp(np.minimum(grid, limit), curve.age, curve.expected)
            for curve, limit in zip(curves, limits, strict=True)
        ]
    )
    loads = np.zeros(expected.shape)
    for row, units in enumerate(histories):
        claims = np.bincount(units.gaps.history, units.gaps.claims, units.count.size)
        linked = units.unit >= 0
        keys.append(units.unit[linked])
        values.append(claims[linked].astype(float))
        # A unit that this component saw to its end may have been watched for longer by another.
        reach = np.where(units.end < limits[row], units.end, units.age)
        own = np.interp(reach, grid, expected[row]) - np.interp(units.entry, grid, expected[row])
        weight = units.count * (own / 2 - claims)
        loads[row] = _on_grid(grid, reach, weight) - _on_grid(grid, units.entry, weight)
    mixed = loads @ expected.T
    table = _table(keys, values)
    found = _normalised((table @ table.T).toarray() + mixed + mixed.T)
    fleet = np.array(
        [0.0 if one.anonymous or one.first_only else one.count.sum() for one in histories]
    )
    smaller = np.minimum.outer(fleet, fleet)
    return np.where(smaller >= _FEWEST_UNITS, found - _NOISE / np.sqrt(smaller + 1), 0.0)
