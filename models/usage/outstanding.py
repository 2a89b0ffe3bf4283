"""The claims that a fleet's log lacks, under either model of usage and any policy."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import Segment
from ..forecast.projection import expected_claims
from ..processes.bivariate import InService
from .flows import flow
from .selected import CoverSelection
from .stand_in import OnClock, fleet_of

_MONTH = 365.25 / 12
_MOST_LATE_MONTHS = 60
# Where only usage ends the cover, the last of the claims are put in the month of this share.
_NEARLY_ALL = 0.999


@dataclass(frozen=True)
class Stream:
    """The outstanding claims under one kind of policy. Free ones are paid 1 each."""

    refunds: bool
    claims: float
    paid: Floats  # in each later month
    unreported: float  # of what is paid
    squares: float = 0.0  # the expected sum of the squares of the payments
    # The variance that the count gains because the rates of unread units are not known.
    unknown_rates: float = 0.0


def streams(
    segment: Segment, selection: CoverSelection, on_clock: OnClock | None = None
) -> list[Stream]:
    waits = _waits(segment, max(selection.lag.delays))
    if selection.joint is not None:
        return [_bivariate(segment, selection, waits)]
    on_clock = on_clock or OnClock(segment, selection.fit.clock, selection.lag.mean)
    return [_on_clock(on_clock, selection, kind, waits) for kind in on_clock.kinds()]


def _waits(segment: Segment, longest_lag: float) -> Floats:
    waits = np.asarray(segment.month_ends, float)
    step = _MONTH * segment.day
    late = min(math.ceil(longest_lag / step), _MOST_LATE_MONTHS)
    waits = np.append(waits, waits[-1] + step * np.arange(1, late + 1))
    return np.asarray(np.maximum(waits, 1e-3 * segment.day))


def _on_clock(on_clock: OnClock, selection: CoverSelection, refunds: bool, waits: Floats) -> Stream:
    stand_in, members = on_clock.for_reserving(refunds), selection.members_for(refunds)
    exposure = Exposure(stand_in.histories, selection.lag, stand_in.resolution)
    payments = on_clock.refunds() if refunds else None
    whole = flow(members, exposure, exposure.outstanding, waits, payments)
    late = flow(members, exposure, exposure.unreported, waits[-1:], payments)
    if refunds:
        return Stream(True, whole.claims, whole.paid, float(late.paid.sum()), whole.squares)
    claims = expected_claims(members, exposure)
    if whole.claims <= 0:
        return Stream(False, claims, claims * (np.arange(waits.size) == 0), 0.0)
    units, each = on_clock.units, whole.by_history * (claims / whole.claims)
    totals, counts = (np.bincount(units.history, x) for x in (each, units.count))
    spread = float(np.sum(each**2 / units.count) - np.sum(totals**2 / np.maximum(counts, 1e-300)))
    scale = claims / whole.claims
    unknown = 0.0 if exposure.histories.first_only else max(spread, 0.0)
    return Stream(False, claims, scale * whole.paid, scale * late.claims, claims, unknown)


def _bivariate(segment: Segment, selection: CoverSelection, waits: Floats) -> Stream:
    joint, fleet, each = selection.joint, fleet_of(segment), selection.leader.claims_per_event
    assert joint is not None
    units = InService.of(fleet, selection.lag.mean)
    until = np.array([fleet.histories.cover, fleet.histories.end])
    claims, late = each * units.events(joint, until)[0]
    paid = claims * np.diff(units.shares_by(joint, waits), prepend=0.0)
    return Stream(False, float(claims), paid, float(late) * (selection.lag.mean > 0), float(claims))


def worth(selection: CoverSelection) -> tuple[float, float]:
    """What one claim stands for in the count of outstanding claims, and what a free one costs."""
    if selection.worth is not None:
        return selection.worth
    assert selection.severity is not None
    cost = selection.severity.mean
    return (1.0 if cost == 0 and (selection.other or selection.of_refunds) else cost), cost


def weights(selection: CoverSelection, found: list[Stream]) -> list[float]:
    """What turns each stream's payments into claims of one cost."""
    unit, repair = worth(selection)
    return [
        (1 if one.refunds else repair) / unit if unit else float(not one.refunds) for one in found
    ]


def by_month(selection: CoverSelection, found: list[Stream]) -> Floats:
    monthly = np.atleast_1d(
        sum((w * one.paid for w, one in zip(weights(selection, found), found, strict=True)), 0.0)
    )
    reached = np.cumsum(monthly)
    last = int(np.searchsorted(reached, _NEARLY_ALL * reached[-1]))
    last = min(last + last // 4 + 1, int(np.searchsorted(reached, reached[-1] * (1 - 1e-12))))
    return np.append(monthly[:last], monthly[last:].sum())
