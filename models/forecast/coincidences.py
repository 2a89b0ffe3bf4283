"""Which components of a product fail together more often than chance would have it.

Under Marshall–Olkin shocks a pair's repairs are of three kinds: one alone, the other alone, and
both at once. The likeliest λ₁₂ / λ is then the share of the third kind.

Ties also come by chance, and more of them where some units are used hard, where failures crowd at
one age, or where the workshop books on few dates. So the test looks only at the pairs of repairs
that one unit had within one short band of age, and asks whether too many of them are ties. The
chance of a tie is the highest of three: that of evenly spread ages, that between different units'
ages, and that between different units' dates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from ..arrays import Floats, Integers
from ..exposure.histories import Histories

_BANDS = 12  # over the ages seen; each is at least as many steps long
_FEWEST_TIES = 3
_FEWEST_SPACINGS = 5  # fewer say nothing of the step in which a log is kept
# Ties must beat chance by this factor, since a band that is cut short holds more of them.
_MARGIN = 2.0
_LEVEL = 0.01  # for all of a product's pairs together


@dataclass(frozen=True)
class CommonShock:
    component: str
    other: str
    together: int  # occasions on which one unit had both repaired
    shared: float  # λ₁₂ / λ: of the occasions that took either, those where one shock took both
    p_value: float  # multiplied by the number of pairs


@dataclass(frozen=True)
class _Repairs:
    component: Integers
    unit: Integers
    age: Floats
    ago: Floats  # the time from the repair to the end of the records
    width: Floats


def common_shocks(components: Mapping[str, Histories], resolution: float) -> list[CommonShock]:
    """The pairs that pass the test, by name. Batches' repairs and returns are no evidence."""
    names = sorted(name for name, units in components.items() if not units.first_only)
    if len(names) < 2:
        return []
    repairs = _repairs([components[name] for name in names])
    if repairs.age.size == 0:
        return []
    step = max(resolution, _least_spacing(repairs, resolution))
    steps = max(_BANDS, math.ceil(repairs.age.max() / step / _BANDS))
    age, ago = (np.rint(clock / step).astype(np.int64) for clock in (repairs.age, repairs.ago))
    exact = np.rint(repairs.age / resolution).astype(np.int64)

    def pairs(keys: Integers, own: bool, kept: Integers | None = None) -> Floats:
        """For each two components, their pairs of repairs with one key; if `own`, on one unit."""
        rows = slice(None) if kept is None else np.isin(repairs.component, kept)
        keys = (keys - keys.min())[rows]
        keys = repairs.unit[rows] * (keys.max() + 1) + keys if own else keys
        place = np.unique(keys, return_inverse=True)[1], repairs.component[rows]
        counts = sparse.csr_array((np.ones(keys.size), place), (keys.size, len(names)))
        return np.asarray((counts.T @ counts).toarray())

    ties = pairs(exact, own=True)
    if not (np.triu(ties, 1) >= _FEWEST_TIES).any():
        return []
    near, tests = pairs(age // steps, own=True), math.comb(len(names), 2)

    def p_values(chance: Floats | float) -> Floats:
        tail = special.betainc(ties, near - ties + 1, np.minimum(_MARGIN * chance, 1.0))
        return np.asarray(np.where(ties >= _FEWEST_TIES, tests * tail, 1.0))

    chance = np.full(ties.shape, 1 / steps)
    suspects = np.unique(np.nonzero(np.triu(p_values(chance) <= _LEVEL, 1)))
    if suspects.size == 0:
        return []
    for clock in (age, ago):
        same, close = (
            pairs(keys, False, suspects) - pairs(keys, True, suspects)
            for keys in (clock, clock // steps)
        )
        chance = np.maximum(chance, same / np.maximum(close, 1))
    p_value = p_values(chance)
    ages = [np.sort(repairs.age[repairs.component == index]) for index in suspects]
    own_ages = dict(zip(suspects, ages, strict=True))
    found = []
    for i, j in zip(*np.nonzero(np.triu(p_value <= _LEVEL, 1)), strict=True):
        # Where their covers differ, only the ages at which both were watched count.
        watched = min(components[names[k]].end.max() for k in (i, j)) + resolution / 2
        either = sum(np.searchsorted(own_ages[k], watched) for k in (i, j)) - ties[i, j]
        by_chance = (near[i, j] - ties[i, j]) * chance[i, j] / (1 - chance[i, j])
        shared = float((ties[i, j] - by_chance) / (either + by_chance))
        found.append(CommonShock(names[i], names[j], int(ties[i, j]), shared, float(p_value[i, j])))
    return found


def _repairs(components: list[Histories]) -> _Repairs:
    parts = []
    for index, units in enumerate(components):
        gaps = units.gaps
        rows = ~gaps.censored & (units.unit[gaps.history] >= 0)
        history, age = gaps.history[rows], (gaps.start + gaps.length)[rows]
        ago = units.age[history] - age
        parts.append((np.full(age.size, index), units.unit[history], age, ago, gaps.width[rows]))
    return _Repairs(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _least_spacing(repairs: _Repairs, resolution: float) -> float:
    """The step of a log kept by the week or the month: no unit's repairs come closer than that."""
    order = np.lexsort((repairs.age, repairs.unit))
    spacing = np.diff(repairs.age[order])[np.diff(repairs.unit[order]) == 0]
    spacing = spacing[spacing > resolution / 2]
    step = float(repairs.width.max())
    if spacing.size >= _FEWEST_SPACINGS:
        step = max(step, resolution * np.gcd.reduce(np.rint(spacing / resolution).astype(np.int64)))
        # Months have no common divisor, but many repairs then lie one or two of them apart.
        if (spacing < 2.5 * spacing.min()).sum() >= _FEWEST_SPACINGS:
            step = max(step, spacing.min())
    return float(step)
