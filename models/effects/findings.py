"""The effects that matter, each in one sentence with what it adds to the reserve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..exposure.calendar import first_day
from ..exposure.exposure import Exposure
from ..exposure.factors import positions
from .axes import Effects

_LEAST_SHARE = 0.02  # of the segment's reserve
_LEAST_SEASON = 1.3  # the peak month over the trough
_LEAST_RUSH = 1.3  # which steep wear alone would give
_CLEAR = 2.5  # standard errors
# A span of months is picked as the most striking of many, so it needs this much in 2 ln L.
_STRIKING = 12.0
_MOST_SPANS = 3


@dataclass(frozen=True)
class Finding:
    kind: str  # "vintage", "period", "season", "age" or "cost"
    text: str
    amount: float  # at today's prices


@dataclass(frozen=True)
class _Axis:
    """One axis of a fit, level by level."""

    effects: Effects
    name: str
    seen: Floats  # claims in the log
    due: Floats  # what they would be without this axis's factors
    ahead: Floats  # the cost to come, likewise

    @classmethod
    def of(
        cls, effects: Effects, name: str, exposure: Exposure, fitted: Floats, money: Floats
    ) -> "_Axis":
        axis, cells = effects.axes[name], exposure.cells
        index = np.broadcast_to(axis.index(positions(cells, name)), cells.shape).ravel()
        own = effects.factors.only(name).table(cells)
        tables = (exposure.claims_by_cell * (fitted > 0), fitted / own, money / own)
        seen, due, ahead = (
            np.bincount(index, x.ravel(), axis.points.size).astype(float) for x in tables
        )
        return cls(effects, name, seen / effects.dispersion, due / effects.dispersion, ahead)

    @property
    def points(self) -> Floats:
        return self.effects.axes[self.name].points

    @property
    def factors(self) -> Floats:
        return np.exp(self.effects.factors.at(self.name, self.points))

    def mean(self, chosen: Flags) -> float:
        return float(np.average(self.factors, weights=chosen * (self.due + 1e-12)))

    def added(self, chosen: Flags, usual: float = 1.0) -> float:
        """What the chosen levels add to the reserve, against the usual factor."""
        return float((chosen * self.ahead) @ (self.factors - usual))

    def is_clear(self, contrast: Floats) -> bool:
        place = self.effects.places[self.name]
        variance = float(contrast @ self.effects.covariance[place, place] @ contrast)
        return bool(abs(contrast @ np.log(self.factors)) > _CLEAR * math.sqrt(max(variance, 0.0)))

    def differ(self, one: Flags, other: Flags) -> bool:
        first, second = (x * (self.due + 1e-12) for x in (one, other))
        return self.is_clear(first / first.sum() - second / second.sum())

    def yearly(self) -> Floats:
        """The contrast that gives the slope in a year, over the levels with claims due."""
        centred = self.points - np.average(self.points, weights=self.due + 1e-12)
        return np.asarray(12 * self.due * centred / (self.due @ centred**2 or np.inf))

    def spans(self, among: Flags) -> Floats:
        """For each first and last level, 2 ln L of that span having a rate of its own."""
        seen, due = (np.append(0.0, np.cumsum(among * x)) for x in (self.seen, self.due))
        inside = [np.triu(x[1:] - x[:-1, None]) for x in (seen, due)]

        def fit(count: Floats, mean: Floats) -> Floats:
            return np.asarray(
                special.xlogy(count, np.maximum(count, 1e-9) / np.maximum(mean, 1e-9))
            )

        rest = np.maximum(seen[-1] - inside[0], 0.0), due[-1] - inside[1]
        gain = fit(*inside) + fit(*rest) - fit(seen[-1], due[-1])
        return np.where((inside[1] > 0) & (rest[1] > 1e-9 * due[-1]), 2 * gain, 0.0)


def findings(
    exposure: Exposure, expected: Floats, money: Floats, effects: Effects, cost: Effects | None
) -> list[Finding]:
    """`expected` is what the age models expect in the log, and `money` the cost to come."""
    fitted = expected * effects.factors.table(exposure.cells)

    def axis(name: str, own: Effects = effects) -> _Axis:
        return _Axis.of(own, name, exposure, fitted, money)

    assert exposure.fleet is not None
    verb = "made" if exposure.fleet.dates.basis == "production" else "sold"
    found = [
        *(("vintage", *one) for one in _vintages(axis("vintage"), verb)),
        *(("period", *one) for one in _periods(axis("period"))),
        *(("season", *one) for one in _season(axis("season"))),
        *(("age", *one) for one in _end_of_cover(exposure, money)),
    ]
    if cost is not None and not exposure.refunds:
        for name, words in (("period", "a year earlier"), ("age", "on a unit a year younger")):
            found += [("cost", *one) for one in _cost(axis(name, cost), words)]
    return [
        Finding(
            kind, f"{text}; that {'adds' if amount > 0 else 'takes off'} {_round(amount)}.", amount
        )
        for kind, text, amount in sorted(found, key=lambda one: -abs(one[2]))
        # A season evens out over a year's cover, but it explains each month's claims.
        if kind == "season" or abs(amount) > _LEAST_SHARE * money.sum()
    ]


def _vintages(axis: _Axis, verb: str) -> Iterator[tuple[str, float]]:
    """A steady trend, or else the spans of months that stand out."""
    others, everything, yearly = axis.due > 0, np.ones(axis.due.size, bool), axis.yearly()
    slope = float(yearly @ np.log(axis.factors))
    line = axis.due * np.exp(slope * (axis.points - axis.points[-1]) / 12)
    trend = 2 * float(
        axis.seen[others]
        @ np.log((line / line.sum())[others] / (axis.due / axis.due.sum())[others])
    )
    gains = axis.spans(others)
    if trend > max(gains.max() - _STRIKING / 2, _STRIKING / 2):
        yield (
            f"Units claim {_change(slope)} than those {verb} a year before them",
            axis.added(everything),
        )
        return
    spans: list[Flags] = []
    while len(spans) < _MOST_SPANS and gains.max() > _STRIKING:
        first, last = np.unravel_index(np.argmax(gains), gains.shape)
        own = others & (axis.points >= axis.points[first]) & (axis.points <= axis.points[last])
        # Where it cuts the months in two, either part is as striking. The smaller is then the span.
        is_cut = not (others[:first].any() and others[last + 1 :].any())
        if is_cut and 2 * axis.due[own].sum() > axis.due[others].sum():
            own = others & ~own
        others = others & ~own
        spans.append(own)
        gains = axis.spans(others)
    for own in spans:
        if axis.differ(own, others):
            usual, when = axis.mean(others), _months(axis.points[own])
            ratio = _times(axis.mean(own) / usual)
            yield (
                f"Units {verb} {when} claim {ratio} times as much as the others",
                axis.added(own, usual),
            )


def _periods(axis: _Axis) -> Iterator[tuple[str, float]]:
    """The most striking change that lasts until today."""
    past = axis.due > 0
    gains = axis.spans(past)[:, -1] * past
    since = np.arange(past.size) >= np.argmax(gains)
    before = past & ~since
    if gains.max() > _STRIKING and axis.differ(past & since, before):
        usual, month = axis.mean(before), first_day(round(axis.points[since][0]))
        ratio = _times(axis.mean(past & since) / usual)
        text = (
            f"Since {month:%B %Y}, units of every age have claimed {ratio} times as much as before"
        )
        yield text, axis.added(since, usual)


def _season(axis: _Axis) -> Iterator[tuple[str, float]]:
    factors, months = axis.factors, np.eye(12)
    high, low = int(np.argmax(factors)), int(np.argmin(factors))
    if factors[high] > _LEAST_SEASON * factors[low] and axis.is_clear(months[high] - months[low]):
        peak, trough = (f"{first_day(24_000 + month):%B}" for month in (high, low))
        ratio = _times(factors[high] / factors[low])
        text = f"Claims in {peak} run at {ratio} times those in {trough}"
        yield text, axis.added(np.ones(12, bool))


def _end_of_cover(exposure: Exposure, money: Floats) -> Iterator[tuple[str, float]]:
    """From the plain rates, since an age model may have taken in the rush."""
    cells, time, claims = exposure.cells, exposure.time_by_cell, exposure.claims_by_cell
    left = cells.lots.term[:, None] - cells.ages
    last, before = left == 0, (left >= 2) & (left <= 4) & (cells.ages > 1)
    counts = np.array([claims[last].sum(), claims[before].sum()]) / exposure.clustering
    if not (counts.all() and time[last].any() and time[before].any()):
        return
    ratio = float(counts[0] / counts[1] * time[before].sum() / time[last].sum())
    if math.log(ratio / _LEAST_RUSH) > _CLEAR * math.sqrt(np.sum(1 / counts)):
        text = f"Claims in the last month of cover run at {_times(ratio)} times the rate before it"
        # The last 30 days lie in two calendar months, and about half of them in the last.
        yield text, 2 * float(money[last].sum()) * (1 - 1 / ratio)


def _cost(axis: _Axis, words: str) -> Iterator[tuple[str, float]]:
    yearly = axis.yearly()
    if axis.is_clear(yearly):
        text = f"A claim costs {_change(float(yearly @ np.log(axis.factors)))} than {words}"
        yield text, axis.added(np.ones(yearly.size, bool))


def _months(points: Floats) -> str:
    first, last = first_day(round(points[0])), first_day(round(points[-1]))
    if first == last:
        return f"in {first:%B %Y}"
    return f"from {first:%B}{f' {first.year}' * (first.year != last.year)} to {last:%B %Y}"


def _times(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 1.5 else f"{ratio:,.1f}"


def _change(slope: float) -> str:
    return f"{abs(math.expm1(slope)):.0%} {'more' if slope > 0 else 'less'}"


def _round(amount: float) -> str:
    """To two figures."""
    return f"{float(f'{abs(amount):.2g}'):,.{2 * (abs(amount) < 10)}f}"
