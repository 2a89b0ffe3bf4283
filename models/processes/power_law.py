"""Minimal repair: the power-law process, with or without a gamma frailty."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from ..arrays import Floats, Integers
from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..exposure.spans import Spans
from ..lifetimes import Maximum, NoEstimateError, maximise
from .process import Model, Process, nudge


@dataclass(frozen=True)
class PowerLaw(Process):
    """A unit expects (t / scale)^shape events by age t, times its own gamma factor.

    That factor has mean 1 and the variance `frailty`. After n events where E were expected, its
    mean is (1 + frailty · n) / (1 + frailty · E).
    """

    scale: float
    shape: float
    frailty: float = 0.0

    def accumulated(self, ages: Floats) -> Floats:
        return (ages / self.scale) ** self.shape

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        if not self.frailty:
            return super().future(exposure, spans)
        count = exposure.histories.count
        factor, doubt = self._factors(exposure)
        each = spans.weight * self._within(spans, spans.length)
        own = factor * np.bincount(spans.history, each, count.size)
        mean = float(own.sum())
        return mean, mean + float(doubt @ (own**2 / np.maximum(count, 1e-300)))

    def _for_timing(self, exposure: Exposure) -> Spans:
        spans = exposure.outstanding
        weight = spans.weight * self._factors(exposure)[0][spans.history]
        return replace(spans, weight=weight).merged(spans.start, 32)

    def _factors(self, exposure: Exposure) -> tuple[Floats, Floats]:
        """The mean of each history's factor, and its variance over the square of that mean."""
        windows = exposure.windows
        seen = self.accumulated(windows.end) - self.accumulated(windows.entry)
        evidence = 1 + self.frailty * exposure.per_history(np.ones(exposure.events.age.size))
        return evidence / (1 + self.frailty * exposure.over_windows(seen)), self.frailty / evidence


class _Likelihood:
    """In (ln of the mean at the oldest age, ln shape, ln frailty), for points in rows."""

    def __init__(self, exposure: Exposure, amounts: Floats) -> None:
        events, units = exposure.events, exposure.histories
        self.top = max(exposure.oldest, exposure.resolution)
        weight, exact = events.weight * amounts, events.lower == events.upper
        self.total, self._exact = float(weight.sum()), float(weight[exact].sum())
        self._logs = float(weight[exact] @ np.log(events.age[exact] / self.top))
        spans, which = np.unique((events.lower + 1j * events.upper)[~exact], return_inverse=True)
        self._lower, self._upper = spans.real / self.top, spans.imag / self.top
        self._in_spans = np.bincount(which, weight[~exact], spans.size)

        # Histories with the same windows and number of events have the same likelihood.
        repairs = exposure.per_history(amounts)
        clock = np.minimum(units.age, units.end + max(exposure.lag.delays) * units.paces)
        group, first = _groups(repairs, units.entry, units.end, clock, units.paces)
        self._repairs, self._count = repairs[first], np.bincount(group, units.count)
        windows = exposure.windows
        used = first[group[windows.history]] == windows.history
        edges = np.concatenate([windows.end[used], windows.entry[used]]) / self.top
        self._ages, column = np.unique(edges, return_inverse=True)
        signs = np.concatenate([windows.share[used], -windows.share[used]])
        row = np.tile(group[windows.history[used]], 2)
        self._windows = sparse.csr_array((signs, (row, column)), (first.size, self._ages.size))
        self._pooled = self._count @ self._windows
        self._tallies, tally = np.unique(self._repairs, return_inverse=True)
        self._with_tally = np.bincount(tally, self._count)

    def __call__(self, points: Floats) -> Floats:
        level, shape = points[:, 0], np.exp(points[:, 1])
        value = self.total * level + self._exact * np.log(shape / self.top)
        value += (shape - 1) * self._logs
        inside = self._upper ** shape[:, None] - self._lower ** shape[:, None]
        value += np.log(inside) @ self._in_spans
        means = np.exp(level) * self._ages[:, None] ** shape
        if points.shape[1] == 2:
            return np.asarray(value - self._pooled @ means)
        k, n = np.exp(-points[:, 2]), self._tallies[:, None]
        value += self._with_tally @ (special.gammaln(k + n) - special.gammaln(k) - n * np.log(k))
        thinning = (k + self._repairs[:, None]) * np.log1p(self._windows @ means / k)
        return np.asarray(value - self._count @ thinning)

    def climb(self) -> Maximum:
        watched = float(self._pooled @ self._ages)
        if watched <= 0 or self.total == 0:
            raise NoEstimateError("no estimate: it needs repairs and some time in service")
        return maximise(self, [math.log(self.total / watched), 0.0], vectorised=True)

    def dispersion(self, point: Floats) -> float:
        """The frailty by moments, from the fit without one."""
        expected = self._windows @ (math.exp(point[0]) * self._ages ** math.exp(point[1]))
        excess = self._count @ ((self._repairs - expected) ** 2 - self._repairs)
        return float(excess / (self._count @ expected**2))

    def process(self, point: Floats) -> PowerLaw:
        shape = math.exp(point[1])
        if abs(point[0] / shape) > 300:
            raise NoEstimateError("no finite estimate: the scale is beyond any number")
        frailty = math.exp(point[2]) if point.size == 3 else 0.0
        return PowerLaw(self.top * math.exp(-point[0] / shape), shape, frailty)


def _groups(*columns: Floats) -> tuple[Integers, Integers]:
    """The group of each row among equal rows, and one row of each group."""
    order = np.lexsort(columns)
    new = np.ones(order.size, dtype=bool)
    new[1:] = np.any([column[order][1:] != column[order][:-1] for column in columns], axis=0)
    group = np.empty(order.size, dtype=np.int64)
    group[order] = np.cumsum(new) - 1
    return group, order[new]


def fit_power_law(exposure: Exposure, frailty: bool = False) -> Model:
    """Maximum likelihood. Without a frailty it counts claims; with one it counts events.

    Several claims on one day would pass for a frailty. Either way the log-likelihood given is that
    of the events, so that it compares with the other processes'.
    """
    likelihood = _Likelihood(exposure, np.ones(exposure.events.age.size))
    best = likelihood.climb()
    each, inflation = exposure.claims_per_event, 1.0
    if frailty:
        start = likelihood.dispersion(best.point)
        if start <= 0:
            raise NoEstimateError("the units' repair counts differ no more than chance makes them")
        best = maximise(likelihood, [*best.point, math.log(max(start, 0.05))], vectorised=True)
    value = best.value
    if not frailty and each > 1:
        likelihood = _Likelihood(exposure, exposure.events.claims)
        best, each, inflation = likelihood.climb(), 1.0, exposure.clustering

    process, covariance = likelihood.process(best.point), inflation * best.covariance
    names = ("scale", "shape", "frailty")[: best.point.size]
    slopes = np.diag([-process.scale / process.shape, process.shape, process.frailty][: len(names)])
    slopes[0, 1] = process.scale * best.point[0] / process.shape
    errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T))
    return Model(
        name=ModelName("power-law-frailty" if frailty else "power-law", "weibull"),
        process=process,
        claims_per_event=each,
        parameters={name: getattr(process, name) for name in names},
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        log_likelihood=value,
        size=len(names),
        nudged=nudge(likelihood.process, best.point, covariance),
    )
