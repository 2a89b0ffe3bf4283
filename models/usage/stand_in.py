"""A segment on the usage-rate model's clock, as the one-dimensional models take it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Flags
from ..exposure.histories import Histories
from ..exposure.segment import Segment
from ..exposure.usage.clock import Clock, each_gap_a_unit, histories_on, placed, refunded
from ..exposure.usage.fleet import Fleet
from ..exposure.usage.units import units_of
from .flows import Refunds

# With fewer first failures than this, the lives of replacement parts count as first lives too.
_FEW_FIRST_FAILURES = 10


def fleet_of(segment: Segment) -> Fleet:
    return segment.fleet or Fleet.plain(segment.histories, segment.cover)


class OnClock:
    def __init__(self, segment: Segment, clock: Clock, lag: float) -> None:
        self.segment, self.fleet, self.clock = segment, fleet_of(segment), clock
        units = units_of(self.fleet, segment.day, clock.is_used)[0]
        self.units, self._leaves = placed(self.fleet, units, clock, lag, segment.resolution)
        self._refunded: Flags = refunded(self.fleet, self.units)

    def kinds(self) -> list[bool]:
        """For each kind of policy that units have, whether it is one of refunds."""
        return [kind for kind in (False, True) if (self._refunded == kind).any()]

    @cached_property
    def borrows_later_lives(self) -> bool:
        gaps = self.fleet.histories.gaps
        orders = gaps.order[~gaps.censored]
        return bool((orders == 1).sum() < _FEW_FIRST_FAILURES and (orders > 1).any())

    def for_fitting(self, refunds: bool) -> Segment:
        """Every unit is evidence, whatever its own policy."""
        if refunds and self.borrows_later_lives:
            return self._with(each_gap_a_unit(histories_on(self.fleet, self.units, self.clock)))
        return self._with(histories_on(self.fleet, self.units, self.clock, refunds))

    def for_reserving(self, refunds: bool) -> Segment:
        """Only the units with this kind of policy have cover."""
        histories = histories_on(self.fleet, self.units, self.clock, refunds)
        return self._with(replace(histories, cover=histories.cover * (self._refunded == refunds)))

    def refunds(self) -> Refunds:
        units, free = self.units, np.zeros(self._leaves.size)
        for index, terms in enumerate(self.fleet.periods):
            own = units.period == index
            free[own] = np.minimum(terms.free_until(units.rate[own]), self._leaves[own])
        rows = np.arange(free.size)
        free, ends = (self.clock.at(self.fleet, units, rows, x) for x in (free, self._leaves))
        return Refunds(free, ends, np.nan_to_num(units.price))

    def _with(self, histories: Histories) -> Segment:
        segment, clock = self.segment, self.clock
        if not clock.is_used:
            return replace(segment, histories=histories, fleet=None, terms=())
        typical = np.array(clock.law.typical)
        pace = float(clock.pace(typical))
        words = f"{segment.age_unit} at the typical usage rate" if clock.acceleration else ""
        return replace(
            segment,
            histories=histories,
            fleet=None,
            cover=pace * float(self.fleet.new.region.exit_age(typical)),
            month_ends=pace * segment.month_ends[-1:],
            terms=(),
            age_unit="units of usage" if clock.is_meter else words or segment.age_unit,
            day=pace * segment.day,
            resolution=pace * segment.resolution,
            # Months become intervals that all overlap, on which tests of fit take seconds.
            detailed=segment.detailed and not (clock.acceleration and histories.gaps.width.any()),
        )
