"""Whether the last weeks of a log are thin because their claims have not arrived yet.

The last months are forecast from the ones before, and their claims are counted week by week. Late
claims leave a count that falls to nothing towards the log's end, and an early export leaves a
silence. Each is weighed against a log that is complete, whose level may simply have moved.
Products are tried one by one, and judged together, since they mostly come in one export.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from ..exposure.calendar import MONTH
from ..exposure.exposure import mean_over
from ..exposure.lag import LagLaw, ReportLags
from .claims import fit_without_age_model
from .product_log import ProductLog

_HELD_BACK_DAYS = 75  # before the last claim; the months that they reach into are forecast
_MEAN_LAGS = (7.0, 11.0, 17.0, 25.0, 37.0, 55.0, 80.0)  # in days
_LATE_CHANCE, _EARLY_EXPORT_CHANCE = 0.15, 0.1  # before the log is seen
_UNLIKE_CHANCE = 0.01  # that one product's end has nothing to do with the others'
_SURE = 0.8
_MOST_EVIDENCE = 12.0  # that one product can give, either way
_WEEKLY_VARIANCE = 0.01  # by which any one week may differ from its forecast, beyond chance
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


@dataclass(frozen=True)
class ThinEnd:
    """The likeliest way for a product's end to be thin, and how likely it is that it is."""

    silence: float = 0.0  # since the export stopped
    mean_lag: float = 0.0  # beyond the lag that the log was exposed with
    evidence: float = 0.0  # the logarithm of the Bayes factor against a complete log
    prior: float = _LATE_CHANCE


def judge(ends: Sequence[ThinEnd]) -> list[ThinEnd | None]:
    """Each product's thin end, where that is clear. Too weak a sign of its own takes another's."""
    total = math.fsum(one.evidence for one in ends)
    clearest = max(ends, key=lambda one: (one.evidence, one.silence, one.mean_lag), default=None)
    verdicts: list[ThinEnd | None] = []
    for one in ends:
        by_others = special.expit(special.logit(one.prior) + total - one.evidence)
        priors = np.array([by_others + _UNLIKE_CHANCE * (one.prior - by_others), one.prior])
        together, alone = special.expit(special.logit(priors) + one.evidence) >= _SURE
        verdicts.append((one if alone else clearest) if together else None)
    return verdicts


def thin_end(log: ProductLog, reports: ReportLags | None) -> ThinEnd:
    exposures, cells, time, claims = log.exposures, log.cells, log.time, log.claims
    lag, day, calendar = exposures[0].lag, exposures[0].day, cells.calendar
    watched = [(rate, one.cells.time, one.observed) for one, rate in log.watched]
    end = max(
        float(np.max(at(x.history, x.start + x.length), initial=-np.inf)) for _, at, x in watched
    )
    end = min(end + min(lag.delays), 0.0)
    when = np.concatenate([one.cells.time(one.events.history, one.events.age) for one in exposures])
    counts = np.concatenate([one.events.weight * one.events.claims for one in exposures])
    by_month = any(one.histories.gaps.width.any() for one in exposures)
    silence = end - when.max() - by_month * cells.month / 2
    if reports is not None and reports.count.size and not reports.borrowed_from:
        silence = float(np.min(reports.horizon - reports.lag))
    silence = max(silence, 0.0)

    first = int(calendar.period(np.array(end - silence - _HELD_BACK_DAYS * day)))
    earlier = time * (np.arange(cells.shape[1]) < first)
    if first == 0 or claims[earlier > 0].sum() < 10:
        return ThinEnd()
    effects, levels = fit_without_age_model(cells, earlier, claims, log.dispersion, ahead=time > 0)
    forecast = time * effects.factors.table(cells) * claims[earlier > 0].sum() / earlier.sum()
    forecast[:, :first] = 0.0
    if not forecast.any():
        return ThinEnd()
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

    def evidence(law: LagLaw) -> float:
        arrived = law.arrived(end - middles) / np.maximum(lag.arrived(end - middles), 1e-9)
        due = np.bincount(week, daily * arrived) / levels.dispersion + 0.02
        due = due * np.exp(np.sqrt(shift) * _NODES)[:, None]
        fit = (seen * np.log(due) - (seen + size) * np.log(due + size)).sum(axis=1)
        return float(special.logsumexp(fit, b=_WEIGHTS))

    # An export may have stopped on any day, but only so many lie between two claims.
    gap = min(middles.size / forecast.sum() / MONTH, 1.0)
    stops = {0.0: 1 - _EARLY_EXPORT_CHANCE} | (
        {silence: _EARLY_EXPORT_CHANCE * max(gap, by_month)} if silence > 3 * day else {}
    )
    means = {0.0: 1.0}
    if lag.source != "log":
        means = {0.0: 1 - _LATE_CHANCE} | dict.fromkeys(_MEAN_LAGS, _LATE_CHANCE / len(_MEAN_LAGS))
    guesses = np.array(list(product(stops, means)))
    priors = np.outer(list(stops.values()), list(means.values())).ravel()
    scores = np.log(priors) + [evidence(lag.later(stop, mean * day)) for stop, mean in guesses]
    prior = 1 - stops[0.0] * means[0.0]
    if scores.size == 1:
        return ThinEnd(evidence=-_MOST_EVIDENCE, prior=prior)
    guesses, chances = guesses[1:], special.softmax(scores[1:])
    is_stopped = chances[guesses[:, 0] > 0].sum() > 0.5
    alike = (guesses[:, 0] > 0) == is_stopped
    mean = float(np.average(guesses[alike, 1], weights=chances[alike]))
    factor = float(special.logsumexp(scores[1:]) - scores[0] - special.logit(prior))
    factor = min(max(factor, -_MOST_EVIDENCE), _MOST_EVIDENCE)
    return ThinEnd(silence * is_stopped, mean * day, factor, prior)
