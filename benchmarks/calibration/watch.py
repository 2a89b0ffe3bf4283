"""Early warning on simulated fleets, of which one month's production may be bad."""

from dataclasses import dataclass, replace

import numpy as np

from garansi.models.effects.early_warning import LEVEL, holm
from garansi.models.exposure.segment import Method
from garansi.models.simulation.fleet import Claims, Failures, Sales, draw_claims

from .observed import month_numbers, observe
from .scenarios import forecasts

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
    process: str | None = None  # a pinned one is quicker to fit


def trial(line: Line, factor: float, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether the month that began three months ago is flagged, and whether anything is.

    That month's units fail `factor` times as often, in one of the segments.
    """
    watched = [
        one for times in (factor, *[1.0] * (line.segments - 1)) for one in _watch(line, times, rng)
    ]
    alarms = holm(np.array([p_value for _, p_value in watched])) <= LEVEL
    is_bad = np.array([is_bad for is_bad, _ in watched])
    return bool(alarms[is_bad][0]), bool(alarms.any())


def _watch(line: Line, factor: float, rng: np.random.Generator) -> list[tuple[bool, float]]:
    """For each comparison that a run makes: whether it is of the bad month, and its p-value."""
    days = np.arange(-31 * line.months, 1)
    days = days[month_numbers(days) > month_numbers(days[-1:]) - line.months]
    sold = np.sort(rng.choice(days, line.months * line.units))
    bad_month = int(month_numbers(days[-1:])[0]) - 2
    is_bad = month_numbers(sold) == bad_month
    sales = Sales(sold.size, cover=_COVER, mean_lag=line.mean_lag)
    rate = line.first_year * 2**line.shape
    parts = []
    for chosen, times in ((~is_bad, 1.0), (is_bad, factor)):
        failures = Failures(times * rate, line.shape, repair="minimal", frailty=line.frailty)
        claims = draw_claims(failures, sales, int(chosen.sum()), rng)
        parts.append(vars(replace(claims, unit=np.flatnonzero(chosen)[claims.unit])).values())
    claims = Claims(*map(np.concatenate, zip(*parts, strict=True)))
    segment, method = observe(sales, sold, claims)[0], Method(process=line.process)
    found = forecasts([segment], method)[2][0].explanation.comparisons
    return [(one.month == bad_month, one.p_value) for one in found]
