"""Whether the last weeks of a log are thin because their claims have not arrived yet.

The last months are forecast from the ones before, and their claims are counted week by week. Late
claims leave a count that falls to nothing towards the log's end, and an early export leaves a
silence. Each is weighed against a log that is complete, whose level may simply have moved.
Products are judged together, since they mostly come in one export.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy import special

from ..arrays import Floats
from ..exposure.calendar import MONTH, Calendar
from ..exposure.exposure import mean_over
from ..exposure.lag import LagLaw
from ..exposure.segment import Method, Segment
from .claims import fit_without_age_model
from .product_log import FEWEST_CLAIMS, ProductLog

_HELD_BACK_DAYS = 75  # before the last claim; the months that they reach into are forecast
_MEAN_LAGS = (7.0, 11.0, 17.0, 25.0, 37.0, 55.0, 80.0)  # in days
_LATE_CHANCE, _EARLY_EXPORT_CHANCE = 0.15, 0.1  # before the log is seen
_UNLIKE_CHANCE = 0.01  # that one product's end has nothing to do with the others'
_SURE = 0.8
_WEEKLY_VARIANCE = 0.01  # by which any one week may differ from its forecast, beyond chance
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)

# In days: since the export stopped, and the mean of a further lag. Both are 0 in a complete log.
ThinEnd = tuple[float, float]
COMPLETE: ThinEnd = (0.0, 0.0)


@dataclass(frozen=True)
class Signs:
    """What one product's last weeks show. Times are in days."""

    silence: float  # from its last claim to the end of the records
    lag_is_known: bool
    by_month: bool = False  # whether its repairs are dated by the month alone
    rate: float = 0.0  # the claims due in a day
    evidence: Callable[[float, float], float] = lambda *_: 0.0  # a thin end's log-likelihood


def judge(products: Sequence[Signs]) -> tuple[ThinEnd, list[ThinEnd]]:
    """The whole log's end, and each product's: the same, unless its own signs forbid it."""
    guesses, priors = _guesses(products)
    alone, shared, apart = [], [], []
    for one in products:
        own, scores = _guesses([one])
        scores += [one.evidence(*guess) for guess in own]
        alone.append((own, special.softmax(scores)))
        apart.append(math.log(_UNLIKE_CHANCE) + special.logsumexp(scores))
        shared.append([math.log1p(-_UNLIKE_CHANCE) + one.evidence(*guess) for guess in guesses])
    either = np.logaddexp(shared, np.array(apart)[:, None])
    chances = special.softmax(priors + [math.fsum(column) for column in either.T])
    unlike = np.exp(np.array(apart)[:, None] - either) * chances
    ends = [
        _likeliest(np.vstack([guesses, own]), np.append(chances - away, away.sum() * its_chances))
        for (own, its_chances), away in zip(alone, unlike, strict=True)
    ]
    return _likeliest(guesses, chances), ends


def lengthened(lag: LagLaw, end: ThinEnd, day: float) -> LagLaw:
    """The lag of a log with this end. Report dates leave room for an early export only."""
    stop, mean = end
    return lag.later(stop * day, mean * day * (lag.source != "log"))


def _guesses(products: Sequence[Signs]) -> tuple[Floats, Floats]:
    """The ends that these may share, and the logs of their priors."""
    stops, means = {0.0: 1 - _EARLY_EXPORT_CHANCE}, {0.0: 1.0}
    if (silence := min(one.silence for one in products)) > 3:
        # An export may have stopped on any day, but only so many lie between two claims.
        in_a_month = MONTH * math.fsum(one.rate for one in products if not one.by_month)
        stops[silence] = _EARLY_EXPORT_CHANCE / max(in_a_month, 1.0)
    if not all(one.lag_is_known for one in products):
        means = {0.0: 1 - _LATE_CHANCE} | dict.fromkeys(_MEAN_LAGS, _LATE_CHANCE / len(_MEAN_LAGS))
    priors = np.outer(list(stops.values()), list(means.values())).ravel()
    return np.array(list(product(stops, means))), np.log(priors)


def _likeliest(guesses: Floats, chances: Floats) -> ThinEnd:
    is_thin, is_stopped = guesses.any(axis=1), guesses[:, 0] > 0
    if chances @ is_thin < _SURE:
        return COMPLETE
    alike = is_thin & (is_stopped == (2 * chances @ is_stopped > chances @ is_thin))
    stop, mean = np.average(guesses[alike], axis=0, weights=chances[alike])
    return float(stop), float(mean)


def read_signs(log: ProductLog, segment: Segment, method: Method) -> Signs:
    exposures, cells, time, claims = log.exposures, log.cells, log.time, log.claims
    lag, day, calendar = exposures[0].lag, exposures[0].day, cells.calendar
    watched = [(rate, one.cells.time, one.observed) for one, rate in log.watched]
    end, reports = -float(segment.fleet.dates.unrecorded.min()), segment.lags
    when = np.concatenate([one.cells.time(one.events.history, one.events.age) for one in exposures])
    counts = np.concatenate([one.events.weight * one.events.claims for one in exposures])
    by_month = any(one.histories.gaps.width.any() for one in exposures)
    silence = end - when.max() - by_month * cells.month / 2
    if not by_month and _share_one_day(when, calendar, day):
        by_month, silence = True, end - calendar.edges[calendar.period(when).max() + 1]
    if reports is not None and reports.count.size and not reports.borrowed_from:
        silence = float(np.min(reports.horizon - reports.lag))
    silence = 0.0 if method.has_log_end else max(float(silence), 0.0) / day
    plain = Signs(silence, lag.source == "log" or method.mean_lag is not None, by_month)

    first = int(calendar.period(np.array(end - (silence + _HELD_BACK_DAYS) * day)))
    earlier = time * (np.arange(cells.shape[1]) < first)
    if first == 0 or claims[earlier > 0].sum() < 10 or claims.sum() < FEWEST_CLAIMS:
        return plain
    effects, levels = fit_without_age_model(cells, earlier, claims, log.dispersion, ahead=time > 0)
    forecast = time * effects.factors.table(cells) * claims[earlier > 0].sum() / earlier.sum()
    forecast[:, :first] = 0.0
    if not forecast.any():
        return plain
    shift = effects.error_by_month(cells, forecast, np.ones((cells.shape[1], 1)))[0, 0]

    # Each day takes its share of its month's forecast.
    days = np.arange(end, calendar.edges[first] - day / 2, -day)[::-1]
    middles = (days[1:] + days[:-1]) / 2
    units = sum(
        rate * mean_over(days, at(x.history, x.start), at(x.history, x.start + x.length), x.weight)
        for rate, at, x in watched
    )
    period = calendar.period(middles)
    daily = (
        forecast.sum(axis=0)[period]
        * units
        / np.maximum(np.bincount(period, units)[period], 1e-300)
    )
    week = period - first if by_month else ((end - middles) // (7 * day)).astype(np.int64)
    recent = when > days[0] + 1e-6 * day
    place = np.clip(np.searchsorted(days, when[recent] - 1e-6 * day) - 1, 0, week.size - 1)
    seen = np.bincount(week[place], counts[recent], week.max() + 1) / levels.dispersion
    size = 1 / (_WEEKLY_VARIANCE + levels.variances["month"] + levels.variances["drift"] / 24)

    @cache
    def evidence(stop: float, mean: float) -> float:
        law = lengthened(lag, (stop, mean), day)
        arrived = law.arrived(end - middles) / np.maximum(lag.arrived(end - middles), 1e-9)
        due = np.bincount(week, daily * arrived) / levels.dispersion + 0.02
        due = due * np.exp(np.sqrt(shift) * _NODES)[:, None]
        fit = (seen * np.log(due) - (seen + size) * np.log(due + size)).sum(axis=1)
        return float(special.logsumexp(fit, b=_WEIGHTS))

    rate = float(daily.sum()) / max(int(np.count_nonzero(daily)), 1)
    return replace(plain, rate=rate, evidence=evidence)


def _share_one_day(when: Floats, calendar: Calendar, day: float) -> bool:
    """Whether most repairs bear one day of the month, which then stands for the whole month."""
    period = calendar.period(when)
    return any(
        np.unique(np.round((when - edge) / day, 1), return_counts=True)[1].max() > when.size / 2
        for edge in (calendar.edges[period], calendar.edges[period + 1])
    )
