"""Early warning on simulated fleets, of which one month's production may be bad."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..effects.alarms import LEVEL, RECENT_DAYS, adjusted
from ..effects.comparison import Lots, Repairs, compare_months, compare_recent
from ..exposure.lag import lag_law
from ..exposure.segment import ReportLags
from .fleet import Failures, Sales, draw_claims

_MONTH = 365.25 / 12
_COVER = 730


@dataclass(frozen=True)
class Line:
    """Monthly production, each unit sold on a day of its month, with two years' cover."""

    months: int = 24
    units: int = 1000  # in each month
    first_year: float = 0.05  # claims per unit
    shape: float = 1.0
    frailty: float = 0.0
    mean_lag: float = 0.0
    segments: int = 1  # how many like it are watched in the same run


def trial(line: Line, factor: float, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether the month that began three months ago is flagged, and whether anything is.

    That month's units fail `factor` times as often, in one of the segments.
    """
    factors = [factor, *[1.0] * (line.segments - 1)]
    alarms = adjusted(np.concatenate([_p_values(line, one, rng) for one in factors])) <= LEVEL
    return bool(alarms[2]), bool(alarms.any())


def _p_values(line: Line, factor: float, rng: np.random.Generator) -> Floats:
    """Of each month, from the latest back, and then of the latest months' service."""
    month = np.repeat(np.arange(line.months), line.units)
    age = np.floor((month + rng.random(month.size)) * _MONTH)
    sales = Sales(month.size, cover=_COVER, mean_lag=line.mean_lag)
    healthy = Failures(
        line.first_year * 2**line.shape, line.shape, repair="minimal", frailty=line.frailty
    )
    columns = []
    for chosen, times in ((month != 2, 1.0), (month == 2, factor)):
        failures = replace(healthy, rate=times * healthy.rate)
        claims = draw_claims(failures, sales, int(chosen.sum()), rng)
        columns.append([np.flatnonzero(chosen)[claims.unit], claims.age, claims.lag])
    unit, when, delay = np.hstack(columns)
    known = when + delay <= age[unit]
    unit, when, delay = unit[known], when[known].astype(float), delay[known].astype(float)

    ones, since = np.ones(unit.size), age[unit] - when
    keys, units = np.unique(age * line.months + month, return_counts=True)
    days, cover = keys // line.months, np.full(keys.size, float(_COVER))
    group = (keys % line.months).astype(np.int64)
    lots = Lots(group, units.astype(float), 0 * days, np.minimum(days, cover), days, cover)
    repairs = Repairs(month[unit], when, ones, ones, since < RECENT_DAYS)
    each, curve = np.bincount(unit), (np.array([0.0, _COVER]), np.array([0.0, healthy.rate]))
    lag = lag_law(ReportLags(delay, since, ones), None)
    evidence = lots, repairs, float(each @ (each - 1)), lag, curve
    recent = compare_recent(*evidence, RECENT_DAYS)
    return np.append(compare_months(*evidence).p_value, recent.p_value[1])
