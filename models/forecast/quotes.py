"""Prices of any terms for every segment, each by the models that a run under them would book."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats
from ..exposure.segment import Segment
from ..exposure.terms import Terms
from ..selection.selected import Selection
from ..usage.selected import CoverSelection
from ..usage.stand_in import fleet_of
from .new_unit import claimed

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
        self, segments: Sequence[Segment], select: Callable[[list[Segment]], list[Selection]]
    ) -> None:
        self.segments, self._select = segments, select
        self._selections: dict[tuple[Terms, ...], list[Selection]] = {}
        self._used: list[dict[int, Selection]] = [{} for _ in segments]

    def selections(self, refunds: bool | None = None, by_usage: bool = False) -> list[Selection]:
        """By default, the run's own."""
        terms = tuple(_new_terms(segment, refunds, by_usage) for segment in self.segments)
        if terms not in self._selections:
            pairs = zip(self.segments, terms, strict=True)
            changed = [replace(one, fleet=replace(fleet_of(one), new=new)) for one, new in pairs]
            self._selections[terms] = self._select(changed)
        return self._selections[terms]

    def cautions(self, index: int) -> list[str]:
        """The warnings of the models that have priced this segment so far."""
        found = []
        if (failures := int((~self.segments[index].histories.gaps.censored).sum())) < _HANDFUL:
            found.append(f"It has had only {failures} failure{'s' * (failures != 1)}.")
        for one in self._used[index].values():
            found += one.cautions if isinstance(one, CoverSelection) else ()
            found += (*one.warnings, *(one.severity.warnings if one.severity else ()))
        return found

    def usage_model(self, index: int) -> str | None:
        """Which model of usage has priced this segment, and why."""
        used = [one for one in self._used[index].values() if isinstance(one, CoverSelection)]
        reasons = (one.reason if one.joint else one.preamble for one in used)
        return next(filter(None, reasons), None)

    def of(self, index: int, offers: Sequence[Terms]) -> list[Quote]:
        """The offers must be all of refunds, or all free."""
        fleet = fleet_of(self.segments[index])
        found = np.empty((len(offers), 2))
        limited = np.array([fleet.limits_usage or terms.limits_usage for terms in offers])
        for by_usage in np.unique(limited).tolist():
            own = [offers[row] for row in np.flatnonzero(limited == by_usage).tolist()]
            found[limited == by_usage] = self._amounts(index, own, by_usage)
        # Two models price a segment that has no limit today. Adding one must not raise its price.
        rows = [
            row
            for row, terms in enumerate(offers)
            if not fleet.limits_usage and terms.limits_usage and terms.limits_age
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
        selection = self.selections(offers[0].refunds, by_usage)[index]
        self._used[index][id(selection)] = selection
        each = fleet_of(self.segments[index]).new_price
        if not offers[0].refunds:
            each = selection.severity.mean if selection.severity else math.nan
        found = claimed(selection, offers, rough=len(offers) > _FEW_OFFERS)
        return np.array([(one.claims, one.paid * each) for one in found])


def _new_terms(segment: Segment, refunds: bool | None, by_usage: bool) -> Terms:
    """The present terms, changed as little as will bring the kind of model that is wanted."""
    fleet = fleet_of(segment)
    terms = fleet.new
    if refunds is not None and refunds != terms.refunds:
        terms = replace(terms, policy="pro-rata" if refunds else "free")
    if by_usage and fleet.has_rates and not fleet.limits_usage:
        terms = terms.resized(usage=2 * fleet.usual_rate * segment.cover)
    return terms


def _is_beyond(segment: Segment, terms: Terms) -> bool:
    """Whether the cover reaches ages or usages that the records do not."""
    fleet, oldest = fleet_of(segment), segment.histories.end.max(initial=0.0) + segment.day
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
