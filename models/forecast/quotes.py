"""Prices of any terms for every segment, each by the models that a run under them would book."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats
from ..exposure.segment import Segment
from ..exposure.terms import Terms
from ..exposure.usage.fleet import Fleet
from .model import SegmentModel
from .prices import new_unit

# More bivariate prices than this at once are read off one surface, to about 0.5%.
_FEW_OFFERS = 24
_LIKELY_RATES = np.array([0.7, 1.0, 1.4])  # over the usual one
_HANDFUL = 10
_SHORTEST = 1e-6  # of the present cover


@dataclass(frozen=True)
class Quote:
    claims: float
    cost: float  # NaN where the claim cost or the price that it needs is unknown
    extrapolated: bool


class Quotes:
    """`select` gives the booked models of segments. It is asked once for each kind of offer."""

    def __init__(
        self, segments: Sequence[Segment], select: Callable[[list[Segment]], list[SegmentModel]]
    ) -> None:
        self.segments, self._select = segments, select
        self._models: dict[tuple[tuple[Terms, bool], ...], list[SegmentModel]] = {}
        self._used: list[dict[int, SegmentModel]] = [{} for _ in segments]

    def models(self, refunds: bool | None = None, by_usage: bool = False) -> list[SegmentModel]:
        """By default, the run's own."""
        fleets = [_changed(segment.fleet, refunds, by_usage) for segment in self.segments]
        key = tuple((fleet.new, fleet.prices_usage) for fleet in fleets)
        if key not in self._models:
            pairs = zip(self.segments, fleets, strict=True)
            self._models[key] = self._select([replace(one, fleet=fleet) for one, fleet in pairs])
        return self._models[key]

    def cautions(self, index: int) -> list[str]:
        """The warnings of the models that have priced this segment so far."""
        found = []
        if (failures := int((~self.segments[index].histories.gaps.censored).sum())) < _HANDFUL:
            found.append(f"It has had only {failures} failure{'s' * (failures != 1)}.")
        for one in self._used[index].values():
            found += (
                *one.cautions,
                *one.selection.warnings,
                *one.selection.unused,
                *(one.cost.warnings if one.cost else ()),
            )
        return found

    def usage_model(self, index: int) -> str | None:
        """Which model of usage has priced this segment, and why."""
        return next(filter(None, (one.usage_reason for one in self._used[index].values())), None)

    def of(self, index: int, offers: Sequence[Terms]) -> list[Quote]:
        """The offers must be all of refunds, or all free."""
        fleet = self.segments[index].fleet
        found = np.empty((len(offers), 2))
        limited = np.array([terms != fleet.new and terms.limits_usage for terms in offers])
        for by_usage in np.unique(limited).tolist():
            own = [offers[row] for row in np.flatnonzero(limited == by_usage).tolist()]
            found[limited == by_usage] = self._amounts(index, own, by_usage)
        # Two models price a segment that no limit binds today. Adding one must not raise its price.
        rows = [
            row
            for row, terms in enumerate(offers)
            if not fleet.needs_clock and terms.limits_usage and terms.limits_age
        ]
        if rows:
            bounds = self._amounts(index, [offers[r].resized(usage=math.inf) for r in rows], False)
            wider = np.array([offers[row].region.kind == "either" for row in rows])[:, None]
            found[rows] = np.where(
                wider, np.maximum(found[rows], bounds), np.minimum(found[rows], bounds)
            )
        beyond = [_is_beyond(self.segments[index], terms) for terms in offers]
        return [
            Quote(row[0], row[1], flag) for row, flag in zip(found.tolist(), beyond, strict=True)
        ]

    def _amounts(self, index: int, offers: list[Terms], by_usage: bool) -> Floats:
        model = self.models(offers[0].refunds, by_usage)[index]
        self._used[index][id(model)] = model
        return new_unit(model, self.segments[index], offers, rough=len(offers) > _FEW_OFFERS).T


def _changed(fleet: Fleet, refunds: bool | None, by_usage: bool) -> Fleet:
    """The fleet, changed as little as will bring the kind of model that is wanted."""
    if refunds is not None and refunds != fleet.new.refunds:
        fleet = replace(fleet, new=replace(fleet.new, policy="pro-rata" if refunds else "free"))
    return replace(fleet, prices_usage=True) if by_usage and not fleet.needs_clock else fleet


def _is_beyond(segment: Segment, terms: Terms) -> bool:
    """Whether the cover reaches ages or usages that the records do not."""
    fleet, oldest = segment.fleet, segment.histories.end.max(initial=0.0) + segment.day
    if not fleet.has_rates or not (terms.limits_usage or fleet.limits_usage):
        return bool(terms.region.longest > oldest)
    rates = fleet.usual_rate * _LIKELY_RATES
    ends = terms.region.exit_age(rates)
    seen = np.full(rates.size, oldest)
    if not fleet.whole_log:
        logged = np.max([one.region.exit_age(rates) for one in fleet.in_force], axis=0)
        seen = np.minimum(seen, logged + segment.day)
    return bool((ends > seen).any())


def longest_within(
    cost: Callable[[float], float], budget: float, start: float, most: float
) -> float:
    """The limit at which a rising cost meets the budget: infinite past `most`, and zero where
    even the shortest cover costs more."""
    low = high = start
    if cost(start) > budget:
        while cost(low := low / 4) > budget:
            high = low
            if low < _SHORTEST * start:
                return 0.0
    else:
        while cost(high := min(2 * high, most)) <= budget:
            low = high
            if high >= most:
                return math.inf
    return float(brentq(lambda limit: cost(limit) - budget, low, high, rtol=1e-6))
