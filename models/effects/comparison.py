"""One group of a segment's units against the others, at the same ages.

At an age with D repairs among Y units at risk, a healthy group with y of them takes a binomial
share y/Y. That holds whatever the shape of the claims curve, and a bad group does not raise the
standard that it is held to. Groups are months of production or sale, or the latest months' service.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Flags, Floats, Integers
from ..exposure.lag import LagLaw

Curve = tuple[Floats, Floats]  # ages, and the claims that a unit is expected to make by each

# A group must be shown to exceed the others by this factor, so that sheer size raises no alarm.
TOLERANCE = 1.1
_MOST_AGES = 800
_SLACK = 1e-9


@dataclass(frozen=True)
class Lots:
    """Like units. Groups are numbered from 0."""

    group: Integers
    units: Floats
    entry: Floats
    end: Floats  # age when observation ended
    age: Floats  # age on the last day of the records
    cover: Floats


@dataclass(frozen=True)
class Repairs:
    group: Integers
    age: Floats
    events: Floats
    claims: Floats
    recent: Flags  # it happened within the latest months


@dataclass(frozen=True)
class Comparison:
    """One value for each group. Claims count only at ages that another group has reached."""

    units: Floats
    observed: Floats
    expected: Floats  # at the other groups' rate
    p_value: Floats  # NaN where there is nothing to compare with, or no cover left
    at_stake: Floats  # the further claims, should the excess last to the end of cover


def compare_months(
    lots: Lots, repairs: Repairs, pairs: float, lag: LagLaw, curve: Curve
) -> Comparison:
    """`pairs` is Σ n (n − 1) over the units' numbers of repairs, which shows lemons."""
    left = _claims_left(lots, lag, curve)
    return _compare(lots, repairs, _lemons(lots, repairs, pairs), lag, left)


def compare_recent(
    lots: Lots, repairs: Repairs, pairs: float, lag: LagLaw, curve: Curve, window: float
) -> Comparison:
    """Group 1 is the service of the last `window`, and group 0 all the service before it."""
    cut = lots.age - window
    halves = Lots(
        group=np.repeat([0, 1], cut.size),
        units=np.tile(lots.units, 2),
        entry=np.append(lots.entry, np.maximum(lots.entry, cut)),
        end=np.append(np.minimum(lots.end, cut), lots.end),
        age=np.tile(lots.age, 2),
        cover=np.tile(lots.cover, 2),
    )
    left = halves.group * _claims_left(halves, lag, curve)
    by_period = replace(repairs, group=repairs.recent.astype(np.int64))
    return _compare(halves, by_period, _lemons(lots, repairs, pairs), lag, left)


def _claims_left(lots: Lots, lag: LagLaw, curve: Curve) -> Floats:
    reported = np.clip(np.minimum(lots.end, lots.age - lag.mean), 0, lots.cover)
    until, since = (np.interp(ages, *curve) for ages in (lots.cover, reported))
    return np.asarray(lots.units * (until - since))


def _ages(repairs: Repairs) -> tuple[Floats, Integers]:
    """The ages to compare at, and the one that stands for each repair."""
    ages, place = np.unique(repairs.age, return_inverse=True)
    if ages.size <= _MOST_AGES:
        return ages, place
    cell = np.arange(ages.size) * _MOST_AGES // ages.size
    return np.bincount(cell, ages) / np.bincount(cell), cell[place]


def _stretch(ages: Floats, entry: Floats, end: Floats) -> tuple[Integers, Integers]:
    """The first of the ages in each window, and the first past it."""
    first = np.searchsorted(ages, entry * (1 - _SLACK))
    return first, np.maximum(np.searchsorted(ages, end * (1 + _SLACK), "right"), first)


def _at_risk(lots: Lots, ages: Floats, lag: LagLaw, groups: int) -> Floats:
    """Groups by ages: the units whose repair at that age would be in the log by now."""
    row, delay, share = lag.split(lots.age - max(lag.delays) < lots.end)
    first, past = _stretch(ages, lots.entry[row], np.minimum(lots.end[row], lots.age[row] - delay))
    start, weight = lots.group[row] * (ages.size + 1), share * lots.units[row]
    size = groups * (ages.size + 1)
    steps = np.bincount(start + first, weight, size) - np.bincount(start + past, weight, size)
    at_risk = np.cumsum(steps.reshape(groups, -1), axis=1)[:, :-1]
    return np.where(at_risk > 1e-6, at_risk, 0.0)


def _each_expects(lots: Lots, ages: Floats, rate: Floats) -> Floats:
    first, past = _stretch(ages, lots.entry, lots.end)
    totals = np.append(0.0, np.cumsum(rate))
    return np.asarray(totals[past] - totals[first])


def _lemons(lots: Lots, repairs: Repairs, pairs: float) -> float:
    """κ in Var N = μ + κ μ² for one unit, and never below zero."""
    if not pairs:
        return 0.0
    ages, place = _ages(repairs)
    at_risk = _at_risk(replace(lots, group=0 * lots.group), ages, LagLaw(), 1)[0]
    rate = np.bincount(place, repairs.events) / np.maximum(at_risk, 1.0)
    squares = float(lots.units @ _each_expects(lots, ages, rate) ** 2)
    return max(pairs / squares - 1, 0.0) if squares > 0 else 0.0


def _compare(lots: Lots, repairs: Repairs, lemons: float, lag: LagLaw, left: Floats) -> Comparison:
    groups = int(lots.group.max()) + 1
    ages, place = _ages(repairs)

    def by_group(values: Floats) -> Floats:
        return np.asarray(np.bincount(lots.group, values, groups))

    events, claims = (
        np.bincount(repairs.group * ages.size + place, x, groups * ages.size).reshape(groups, -1)
        for x in (repairs.events, repairs.claims)
    )
    own = _at_risk(lots, ages, lag, groups)
    others = own.sum(axis=0) - own
    shared = others > 1e-6
    total = events.sum(axis=0)
    units = by_group(lots.units * (lots.end >= lots.entry))

    # An error in the lag bears most on the groups that were watched for the shortest time.
    watched = by_group(lots.units * np.maximum(lots.end - lots.entry, 0)) / np.maximum(units, 1)
    hidden = lag.mean / np.maximum(watched + lag.mean, 1e-300)
    raised = own * (TOLERANCE * (1 + 2 * lag.relative_error * hidden))[:, None]
    share = shared * raised / np.maximum(raised + others, 1e-300)
    mean = share @ total
    rate = total / np.maximum(own.sum(axis=0), 1.0)
    spread = (share * (1 - share)) @ total
    each = _each_expects(lots, ages, rate)
    spread *= 1 + lemons * by_group(lots.units * each**2) / (by_group(lots.units * each) + 1e-300)
    p_value = _at_least((events * shared).sum(axis=1), mean, spread)

    observed, rest = (claims * shared).sum(axis=1), claims.sum(axis=0) - claims
    expected = (own * shared * rest / np.maximum(others, 1e-6)).sum(axis=1)
    # Where the others have had no claim, half of one keeps the ratio finite.
    least = 0.5 * (own * shared).sum(axis=1) / np.maximum((others * (own > 0)).sum(axis=1), 1e-6)
    ratio = observed / np.maximum(np.maximum(expected, least), 1e-300)
    # The segment's curve has taken in the group's excess, and is lowered by as much.
    normal = 1 - np.clip(observed - np.maximum(expected, least), 0, None) / claims.sum()
    remaining = by_group(left)
    p_value[(mean <= 0) | (remaining <= 0)] = np.nan
    at_stake = np.where(mean > 0, np.maximum(ratio - 1, 0.0), 0.0) * normal * remaining
    return Comparison(units, observed, expected, p_value, at_stake)


def _at_least(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """P(N ≥ count) for the binomial or negative binomial of this mean and variance."""
    with np.errstate(all="ignore"):
        ratio = variance / mean
        chance = np.maximum(np.abs(1 - ratio), 1e-7)
        size = mean / chance
        below = special.betainc(count, np.maximum(size - count, 0) + 1, chance)
        above = special.betainc(count, size, chance / ratio)
    return np.where(count > 0, np.where(ratio < 1, below, above), 1.0)
