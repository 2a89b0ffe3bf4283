"""One group of a segment's cells against the others, at the same ages.

Of the claims in one month of age, a healthy group takes a binomial share: its part of the claims
that were expected at that age. That holds whatever the shape of the claims curve, and a bad group
does not raise the standard that it is held to. Groups are vintages, or the latest months' service.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats, Integers
from ..exposure.exposure import Exposure

LEVEL = 0.05  # the most that a run on a healthy fleet may risk of raising any alarm
RECENT_MONTHS = 3
# A group must be shown to exceed the others by this factor, so that sheer size raises no alarm.
_TOLERANCE = 1.1


@dataclass(frozen=True)
class Comparison:
    """Claims count only at ages that another group has reached."""

    month: int | None  # the vintage; None for the latest months' service
    units: float
    observed: float
    expected: float  # at the other groups' rate
    p_value: float
    at_stake: float  # the further cost, should the excess last to the end of cover
    in_reserve: float = 0.0  # the part of that which the reserve's effects already hold


def compare_vintages(
    exposure: Exposure, expected: Floats, ahead: Floats, frailty_variance: float
) -> list[Comparison]:
    """`expected` is the claims in the log and `ahead` the cost to come, with all vintages alike."""
    lots = exposure.cells.lots
    months, group = np.unique(lots.vintage, return_inverse=True)
    groups = np.broadcast_to(group[:, None], expected.shape)
    units, left = (
        np.bincount(group, values).astype(float) for values in (lots.units, ahead.sum(axis=1))
    )
    found = _compare(exposure, groups, expected, units, left, frailty_variance)
    return [Comparison(int(months[index]), *row) for index, row in found.items()]


def compare_recent(
    exposure: Exposure, expected: Floats, ahead: Floats, frailty_variance: float
) -> list[Comparison]:
    """The same for the latest months against all before, were all calendar months alike."""
    cells = exposure.cells
    is_recent = np.arange(cells.shape[1]) >= cells.calendar.now - RECENT_MONTHS
    groups = np.broadcast_to(is_recent.astype(np.int64), expected.shape)
    units = np.array(
        [cells.lots.units @ expected[:, own].any(axis=1) for own in (~is_recent, is_recent)]
    )
    found = _compare(
        exposure, groups, expected, units, np.array([0.0, ahead.sum()]), frailty_variance
    )
    return [Comparison(None, *row) for row in found.values()]


def _compare(
    exposure: Exposure,
    groups: Integers,
    expected: Floats,
    units: Floats,
    left: Floats,
    frailty_variance: float,
) -> dict[int, list[float]]:
    """The figures of each group that has something to be compared with, and cover left."""
    watched, ages = expected > 0, exposure.cells.ages
    width = int(ages[watched].max(initial=0)) + 1
    place = (groups * width + ages)[watched]
    own, claims = (
        np.bincount(place, table[watched], units.size * width).reshape(-1, width)
        for table in (expected, exposure.claims_by_cell)
    )
    others, total = own.sum(axis=0) - own, claims.sum(axis=0)
    shared = others > 1e-9 * own
    others = np.where(shared, others, np.inf)

    # An error in the lag bears most on the groups that were watched for the shortest time.
    lag, months = exposure.lag, (own > 0).sum(axis=1)
    hidden = lag.mean / (months * exposure.cells.month + lag.mean + 1e-300)
    raised = own * (_TOLERANCE * (1 + 2 * lag.relative_error * hidden))[:, None]
    share, each = raised / (raised + others), exposure.clustering
    mean, observed = share @ total, (claims * shared).sum(axis=1)
    inflation = 1 + max(frailty_variance, 0.0) * mean / np.maximum(units, 1) / each
    p_value = _at_least(
        observed / each, mean / each, inflation * ((share * (1 - share)) @ total) / each
    )

    usual = (own * (total - claims) / others).sum(axis=1)
    # Where the others have had no claim, half of one keeps the ratio finite.
    least = 0.5 * (own * shared).sum(axis=1) / np.maximum(own.sum() - own.sum(axis=1), 1e-300)
    standard = np.maximum(np.maximum(usual, least), 1e-300)
    # The segment's curve has taken in the group's excess, and is lowered by as much.
    normal = 1 - np.clip(observed - standard, 0, None) / max(total.sum(), 1.0)
    at_stake = np.maximum(observed / standard - 1, 0.0) * normal * left
    table = np.column_stack([units, observed, usual, p_value, at_stake])
    return {int(index): table[index].tolist() for index in np.flatnonzero((mean > 0) & (left > 0))}


def _at_least(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """P(N ≥ count) for the binomial or negative binomial of this mean and variance."""
    with np.errstate(all="ignore"):
        ratio = variance / mean
        chance = np.maximum(np.abs(1 - ratio), 1e-7)
        size = mean / chance
        below = special.betainc(count, np.maximum(size - count, 0) + 1, chance)
        above = special.betainc(count, size, chance / ratio)
    return np.where(count > 0, np.where(ratio < 1, below, above), 1.0)


def holm(p_values: Floats) -> Floats:
    """P-values that allow for the number watched, however the tests depend on each other."""
    order = np.argsort(p_values, kind="stable")
    result = np.empty(p_values.size)
    raised = p_values[order] * np.arange(order.size, 0, -1)
    result[order] = np.minimum(np.maximum.accumulate(raised), 1.0)
    return result
