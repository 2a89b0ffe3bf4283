"""From a segment to who is at risk: on its clock, under its terms, and in the calendar."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, group_numbers
from .calendar import MONTH, Calendar, month_number
from .cells import Cells, Lots, Refunds
from .exposure import Exposure
from .histories import Histories
from .lag import LagLaw
from .segment import Segment
from .usage.clock import Clock, each_gap_a_unit, histories_on, impute_usage_rates, refunded
from .usage.units import Units, units_of

# With fewer first failures than this, the lives of replacement parts count as first lives too.
_FEW_FIRST_FAILURES = 10
_MOST_LATE_MONTHS = 60
_ENDLESS_MONTHS = 12_000


@dataclass(frozen=True)
class Exposures:
    """A segment as one kind of policy sees it. Under refunds a record ends at its first failure."""

    refunds: bool
    evidence: Exposure  # every unit, whatever its own policy: models are fitted to this
    reserved: Exposure  # only the units with this kind of policy have cover

    @property
    def uses_later_lives(self) -> bool:
        return self.evidence.histories.gaps is not self.reserved.histories.gaps


def expose(segment: Segment, clock: Clock, lag: LagLaw) -> list[Exposures]:
    """For today's kind of policy, and then for the other kind if some units have it."""
    fleet = segment.fleet
    if not (clock.is_used or fleet.has_refunds):
        rows = np.arange(fleet.period.size)
        cells = _cells(segment, fleet.histories, rows, lag)
        exposure = _exposure(segment, fleet.histories, rows, clock, lag, cells)
        return [Exposures(False, exposure, exposure)]
    units = units_of(fleet, segment.day, clock.is_used)[0]
    units, leaves = impute_usage_rates(fleet, units, clock, lag.mean, segment.resolution)
    is_refunded, orders = refunded(fleet, units), fleet.histories.gaps.order
    orders = orders[~fleet.histories.gaps.censored]
    found, whole = [], histories_on(fleet, units, clock)
    cells = _cells(segment, whole, units.history, lag)
    for refunds in dict.fromkeys([fleet.new.refunds, *np.unique(is_refunded).tolist()]):
        histories = histories_on(fleet, units, clock, True) if refunds else whole
        evidence = reserved = _exposure(segment, histories, units.history, clock, lag, cells)
        if refunds or is_refunded.any():
            own = replace(histories, cover=histories.cover * (is_refunded == refunds))
            payments = _refunds(segment, units, leaves, clock) if refunds else None
            reserved = replace(evidence, histories=own, refunds=payments)
        if refunds and (orders == 1).sum() < _FEW_FIRST_FAILURES and (orders > 1).any():
            evidence = replace(evidence, histories=each_gap_a_unit(whole))
        found.append(Exposures(refunds, evidence, reserved))
    return found


def _exposure(
    segment: Segment,
    histories: Histories,
    source: Integers,
    clock: Clock,
    lag: LagLaw,
    cells: Cells,
) -> Exposure:
    """`source` is the row of the fleet that each history stands for."""
    cover, pace, age_unit = segment.cover, 1.0, segment.age_unit
    if clock.is_used:
        typical = np.array(clock.law.typical)
        pace = float(clock.pace(typical))
        cover = pace * float(segment.fleet.new.region.exit_age(typical))
        if clock.acceleration:
            age_unit = (
                "units of usage" if clock.is_meter else f"{age_unit} at the typical usage rate"
            )
    return Exposure(
        histories,
        lag,
        resolution=pace * segment.resolution,
        cover=cover,
        day=pace * segment.day,
        age_unit=age_unit,
        fleet=segment.fleet,
        source=source,
        placing=cells,
    )


def _cells(segment: Segment, histories: Histories, source: Integers, lag: LagLaw) -> Cells:
    fleet, pace, month = segment.fleet, histories.paces, MONTH * segment.day
    dates = fleet.dates
    origin = -histories.age / pace - dates.unrecorded[source]
    calendar = Calendar.around(
        segment.as_of,
        segment.day if segment.ages_are_times else None,
        back=float(np.max(-origin - histories.entry / pace, initial=0.0)),
        ahead=float(np.max(origin + histories.cover / pace, initial=0.0))
        + min(max(lag.delays), _MOST_LATE_MONTHS * month),
        equal_months=bool(histories.gaps.width.any()),
    )
    # A unit without a sale date is placed by its age.
    by_age = month_number(segment.as_of) + np.ceil(origin / month) * segment.ages_are_times
    is_dated = dates.sold[source] >= 0
    sold = np.where(is_dated, dates.sold[source], by_age).astype(np.int64)
    vintage = np.where(dates.vintage[source] < 0, sold, dates.vintage[source])
    limits = [min(terms.region.longest / month, _ENDLESS_MONTHS) for terms in fleet.periods]
    term = np.array([math.ceil(limit - 0.05) for limit in limits])[fleet.period[source]]
    lot = group_numbers(sold, vintage, term, is_dated)
    first = np.unique(lot, return_index=True)[1]
    units = np.bincount(lot, histories.count).astype(float)
    lots = Lots(sold[first], vintage[first], term[first], is_dated[first], units)
    return Cells(calendar, lots, lot, origin, pace, month)


def _refunds(segment: Segment, units: Units, leaves: Floats, clock: Clock) -> Refunds:
    free, rows = np.zeros(leaves.size), np.arange(leaves.size)
    for index, terms in enumerate(segment.fleet.periods):
        own = units.period == index
        free[own] = np.minimum(terms.free_until(units.rate[own]), leaves[own])
    free, ends = (clock.at(segment.fleet, units, rows, ages) for ages in (free, leaves))
    return Refunds(free, ends, np.nan_to_num(units.price))
