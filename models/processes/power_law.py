"""Minimal repair: the power-law process, with or without a gamma frailty."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from ..arrays import Floats, Integers
from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..exposure.spans import Spans
from ..lifetimes import Maximum, NoEstimateError, maximise
from .process import Model, Process, perturb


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

    def first_failure(self, ages: Floats) -> Floats:
        hazard, frailty = self.accumulated(ages), self.frailty
        return -np.expm1(-np.log1p(frailty * hazard) / frailty if frailty else -hazard)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        if not self.frailty:
            return super().future(exposure, spans)
        count = exposure.histories.count
        factor, relative_variance = self._factors(exposure)
        each = spans.weight * super().within(exposure, spans, spans.length)
        own = factor * np.bincount(spans.history, each, count.size)
        mean = float(own.sum())
        return mean, mean + float(relative_variance @ (own**2 / np.maximum(count, 1e-300)))

    def within(self, exposure: Exposure, spans: Spans, lengths: Floats) -> Floats:
        factor = self._factors(exposure)[0][spans.history] if self.frailty else 1.0
        return factor * super().within(exposure, spans, lengths)

    def _factors(self, exposure: Exposure) -> tuple[Floats, Floats]:
        """The mean of each history's factor, and its variance over the square of that mean."""
        windows = exposure.windows
        seen = self.accumulated(windows.end)
        if windows.entry.any():
            seen -= self.accumulated(windows.entry)
        evidence = 1 + self.frailty * exposure.per_history(np.ones(exposure.events.age.size))
        return evidence / (1 + self.frailty * exposure.over_windows(seen)), self.frailty / evidence


class PowerLawLikelihood:
    """In (ln of the mean at the oldest age, ln shape, ln frailty), for points in rows.

    Histories of different `kinds` are kept in separate groups, so that `by_group` can move them.
    """

    def __init__(self, exposure: Exposure, amounts: Floats, *kinds: Floats) -> None:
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
        group, first = _groups(repairs, units.entry, units.end, clock, units.paces, *kinds)
        self.members = first  # one history of each group
        self._repairs, self._count = repairs[first], np.bincount(group, units.count)
        windows = exposure.windows
        used = first[group[windows.history]] == windows.history
        edges = np.concatenate([windows.end[used], windows.entry[used]]) / self.top
        self._ages, column = np.unique(edges, return_inverse=True)
        signs = np.concatenate([windows.share[used], -windows.share[used]])
        row = np.tile(group[windows.history[used]], 2)
        self._windows = sparse.csr_array((signs, (row, column)), (first.size, self._ages.size))
        self._pooled, self.failures = self._count @ self._windows, self._count * self._repairs
        self._tallies, tally = np.unique(self._repairs, return_inverse=True)
        self._with_tally = np.bincount(tally, self._count)

    def __call__(self, points: Floats) -> Floats:
        if points.shape[1] == 2:  # without a frailty the groups add up beforehand
            return np.asarray(self._of_events(points) - self._pooled @ self._means(points))
        expected = self._windows @ self._means(points)
        return np.asarray(self._of_events(points) - self._count @ self._of_time(points, expected))

    def by_group(self, point: Floats, sums: Floats) -> Floats:
        """Each group's part of the value at one point, with its rate times exp(`sums`)."""
        points = point[None]
        expected = np.exp(sums)[:, None] * (self._windows @ self._means(points))
        own = self.failures * sums - self._count * self._of_time(points, expected)[:, 0]
        return np.asarray(own + self._of_events(points) / own.size)

    def _means(self, points: Floats) -> Floats:
        return np.asarray(np.exp(points[:, 0]) * self._ages[:, None] ** np.exp(points[:, 1]))

    def _of_events(self, points: Floats) -> Floats:
        level, shape = points[:, 0], np.exp(points[:, 1])
        value = self.total * level + self._exact * np.log(shape / self.top)
        value += (shape - 1) * self._logs
        inside = self._upper ** shape[:, None] - self._lower ** shape[:, None]
        value += np.log(inside) @ self._in_spans
        if points.shape[1] == 3:
            k, n = np.exp(-points[:, 2]), self._tallies[:, None]
            value += self._with_tally @ (
                special.gammaln(k + n) - special.gammaln(k) - n * np.log(k)
            )
        return np.asarray(value)

    def _of_time(self, points: Floats, expected: Floats) -> Floats:
        """What one unit of each group takes off the value for the time that it was watched."""
        if points.shape[1] == 2:
            return expected
        k = np.exp(-points[:, 2])
        return np.asarray((k + self._repairs[:, None]) * np.log1p(expected / k))

    def summit(self, frailty: bool) -> Maximum:
        best = self._without_frailty
        if not frailty:
            return best
        start = self.dispersion(best.point)
        if start <= 0:
            raise NoEstimateError("the units' repair counts differ no more than chance makes them")
        return maximise(self, [*best.point, math.log(max(start, 0.05))], vectorised=True)

    def estimates(
        self, point: Floats, covariance: Floats
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The scale, the shape and any frailty, and their standard errors."""
        process, names = self.process(point), ("scale", "shape", "frailty")[: point.size]
        slopes = np.diag([-process.scale / process.shape, process.shape, process.frailty])
        slopes[0, 1] = process.scale * point[0] / process.shape
        slopes = slopes[: point.size, : point.size]
        errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T)).tolist()
        values = [getattr(process, name) for name in names]
        return dict(zip(names, values, strict=True)), dict(zip(names, errors, strict=True))

    @cached_property
    def _without_frailty(self) -> Maximum:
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
    varied = [column for column in columns if (column != column[:1]).any()] or columns[:1]
    order = np.lexsort(varied)
    new = np.ones(order.size, dtype=bool)
    new[1:] = np.any([own[1:] != own[:-1] for own in (column[order] for column in varied)], axis=0)
    group = np.empty(order.size, dtype=np.int64)
    group[order] = np.cumsum(new) - 1
    return group, order[new]


def fit_power_law(
    exposure: Exposure, frailty: bool = False, of_events: PowerLawLikelihood | None = None
) -> Model:
    """Maximum likelihood. Without a frailty it counts claims; with one it counts events.

    Several claims on one day would pass for a frailty. Either way the log-likelihood given is that
    of the events, so that it compares with the other processes'. Give `of_events`, which is that
    likelihood, to save making it again.
    """
    likelihood = of_events or PowerLawLikelihood(exposure, np.ones(exposure.events.age.size))
    best = likelihood.summit(frailty)
    value, each, inflation = best.value, exposure.claims_per_event, 1.0
    if not frailty and each > 1:
        likelihood = PowerLawLikelihood(exposure, exposure.events.claims)
        best, each, inflation = likelihood.summit(False), 1.0, exposure.clustering

    covariance = inflation * best.covariance
    parameters, errors = likelihood.estimates(best.point, covariance)
    return Model(
        name=ModelName("power-law-frailty" if frailty else "power-law", "weibull"),
        process=likelihood.process(best.point),
        claims_per_event=each,
        parameters=parameters,
        standard_errors=errors,
        log_likelihood=value,
        size=best.point.size,
        perturbed=perturb(likelihood.process, best.point, covariance),
    )
