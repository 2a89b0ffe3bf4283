"""The usage-rate model: each unit keeps its own rate, and wears on a clock that runs with it.

A unit without a reading is split over the rates that it may have, in the shares that its record
leaves likely. On that clock the fleet is an ordinary one, whose cover ends at various ages.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...arrays import Flags, Floats, Integers
from ..histories import Gaps, Histories
from .fleet import Fleet
from .rates import FirstClaims, RateLaw
from .units import Units, ending
from .wear import Wear

_CLAIMANT_BANDS = 10
_RAREST = 1e-6
_TAIL = 0.005  # rates rarer than this are merged, so that no sliver of a unit sets the oldest age


@dataclass(frozen=True)
class Clock:
    """It advances by (r / `rate`)^`acceleration` in one unit of age."""

    law: RateLaw
    rate: float
    acceleration: float
    is_meter: bool = False  # it is the meter itself: `rate` and `acceleration` are 1
    repeats: Wear | None = None  # tells an unread unit's rate from its later repairs

    @property
    def is_used(self) -> bool:
        return self.law.source != "none"

    def pace(self, rates: Floats) -> Floats:
        return (rates / self.rate) ** self.acceleration

    def likely_rates(self) -> tuple[Floats, Floats]:
        """The rates that a new unit may have, and their shares."""
        kept = self.law.shares > _RAREST
        return self.law.rates[kept], self.law.shares[kept] / self.law.shares[kept].sum()

    def at(self, fleet: Fleet, units: Units, rows: Integers, ages: Floats) -> Floats:
        """The clock of these rows at these ages."""
        rate = units.rate[rows]
        clock = self.pace(rate) * ages
        if self.is_meter:
            own = units.read[rows] & (ages > 0)
            clock[own] = fleet.meter.at(units.history[rows][own], ages[own], rate[own])
        return clock


CALENDAR = Clock(RateLaw(np.zeros(1), np.ones(1), "none"), 1.0, 0.0)


def impute_usage_rates(
    fleet: Fleet, units: Units, clock: Clock, lag: float, resolution: float
) -> tuple[Units, Floats]:
    """Every row with a rate and its cover cut by it, and the age at which its terms run out."""
    unknown = np.isnan(units.rate)
    if not unknown.any():
        return ending(fleet, units)
    unread, law = units.take(unknown), clock.law
    evidence = FirstClaims(fleet, unread, law.rates, lag, resolution)
    with np.errstate(divide="ignore"):
        logs = np.log(law.shares) + evidence.log_likelihood(law.first_claim)
    if clock.repeats is not None:
        logs += _later_gaps(fleet, unread, clock, evidence.leaves, lag)
    shares = special.softmax(np.maximum(logs, -1e300), axis=1)
    below = np.cumsum(shares, axis=1)
    first, last = (below < _TAIL).sum(axis=1), (below < 1 - _TAIL).sum(axis=1)
    band = np.where(
        np.isfinite(unread.first_claim)[:, None],
        np.minimum(_CLAIMANT_BANDS * (below - shares / 2), _CLAIMANT_BANDS - 1).astype(np.int64),
        np.clip(np.arange(law.rates.size), first[:, None], last[:, None]),
    )
    width = max(law.rates.size, _CLAIMANT_BANDS)
    cell = (np.arange(len(band))[:, None] * width + band).ravel()
    mass = np.bincount(cell, shares.ravel())
    used = np.flatnonzero(mass > 1e-9)
    rate = np.exp(np.bincount(cell, (shares * np.log(law.rates)).ravel())[used] / mass[used])
    split = unread.take(used // width)
    split = replace(split, count=split.count * mass[used], rate=rate)
    return ending(fleet, Units.joined([units.take(~unknown), split]))


def _later_gaps(fleet: Fleet, units: Units, clock: Clock, leaves: Floats, lag: float) -> Floats:
    """The log-likelihood, for each row and rate, of what followed the first repair."""
    wear, gaps, rates = clock.repeats, fleet.histories.gaps, clock.law.rates
    assert wear is not None
    row, gap = _gaps_of(gaps, units.history)
    later = (gaps.order[gap] > 1) & ~ends_at_refund(fleet, units)[row]
    row, gap = row[later], gap[later]
    failed, start = ~gaps.censored[gap], gaps.start[gap, None]
    stop = start + gaps.length[gap, None]
    seen = np.minimum(np.minimum(stop, units.age[row, None] - lag), leaves[row])
    entry, origin = start + gaps.entry[gap, None], start * wear.renews
    stop = np.maximum(np.where(failed[:, None], stop, seen), entry)
    logs = wear.log_sf(stop - origin, rates) - wear.log_sf(entry - origin, rates)
    logs[failed] += wear.log_hazard(np.maximum(stop - origin, 1e-9)[failed], rates)
    total = np.zeros((units.count.size, rates.size))
    np.add.at(total, row, logs)
    return total


def refunded(fleet: Fleet, units: Units) -> Flags:
    return np.array([terms.refunds for terms in fleet.periods])[units.period]


def ends_at_refund(fleet: Fleet, units: Units) -> Flags:
    """The rows whose record stops at their first failure, as their cover does."""
    return refunded(fleet, units) & (not fleet.whole_log)


def _gaps_of(gaps: Gaps, history: Integers) -> tuple[Integers, Integers]:
    """For each gap of each of these histories: the history's place, and the gap's."""
    first, last = (np.searchsorted(gaps.history, history, side) for side in ("left", "right"))
    row = np.repeat(np.arange(history.size), last - first)
    return row, np.arange(row.size) - np.searchsorted(row, row) + first[row]


def histories_on(fleet: Fleet, units: Units, clock: Clock, first_only: bool = False) -> Histories:
    """One history for each row. `first_only` ends all at their first failure, as one claim."""
    once = ends_at_refund(fleet, units) | first_only
    source, every = fleet.histories, np.arange(units.count.size)
    gaps = source.gaps
    row, gap = _gaps_of(gaps, units.history)
    earliest = gap[np.searchsorted(row, every)]
    failure = gaps.start[earliest] + (gaps.order[earliest] == 1) * gaps.length[earliest]
    over = once & (units.last_repair >= 0)
    end, cover = np.where(over, failure, units.end), units.cover
    entry, cover = np.minimum(units.entry, end), np.where(over, np.minimum(cover, failure), cover)

    keep = ~over[row] | (gaps.order[gap] == 1) | gaps.censored[gap]
    row, gap = row[keep], gap[keep]
    censored = gaps.censored[gap]
    cut = censored & over[row]
    start = np.where(cut, failure[row], gaps.start[gap])
    stop = np.maximum(np.where(censored, end[row], start + gaps.length[gap]), start)
    began = np.clip(entry[row], start, stop)
    start, stop, began = (clock.at(fleet, units, row, ages) for ages in (start, stop, began))
    entry, end, age, cover = (
        clock.at(fleet, units, every, ages) for ages in (entry, end, units.age, cover)
    )
    pace, lapse = clock.pace(units.rate), None
    if source.lapse is not None:
        lapse = np.array([clock.at(fleet, units, every, x) for x in (units.lapsed, units.resumed)])
    return Histories(
        count=units.count,
        entry=entry,
        end=np.maximum(end, stop[censored]),
        age=np.maximum(age, stop[censored]),
        cover=cover,
        unit=source.unit[units.history],
        gaps=Gaps(
            history=row,
            order=np.where(cut, 2, gaps.order[gap]),
            start=start,
            length=stop - start,
            entry=began - start,
            censored=censored,
            claims=np.minimum(gaps.claims[gap], 1.0) if first_only else gaps.claims[gap],
            width=gaps.width[gap] * pace[row],
        ),
        anonymous=source.anonymous,
        first_only=source.first_only or first_only,
        covariates={name: values[units.history] for name, values in source.covariates.items()},
        pace=pace if clock.acceleration else None,
        lapse=lapse,
    )


def each_gap_a_unit(histories: Histories) -> Histories:
    """First failures as a renewal process would give them: every part counts as a new unit's."""
    gaps = histories.gaps
    failed, owner = ~gaps.censored, gaps.history
    row = np.repeat(np.arange(failed.size), 1 + failed)
    closing = np.append(False, np.diff(row) == 0)
    length = gaps.length[row]
    cover = np.maximum(histories.cover[owner] - gaps.start, 0.0)
    return Histories(
        count=histories.count[owner],
        entry=gaps.entry,
        end=gaps.length,
        age=np.maximum(histories.age[owner] - gaps.start, gaps.length),
        cover=np.where(failed, gaps.length, cover),
        unit=np.where(failed, np.arange(failed.size), -1),
        gaps=Gaps(
            history=row,
            order=1 + closing.astype(np.int64),
            start=closing * length,
            length=~closing * length,
            entry=~closing * gaps.entry[row],
            censored=closing | ~failed[row],
            claims=~closing * np.minimum(gaps.claims[row], 1.0),
            width=~closing * gaps.width[row],
        ),
        first_only=True,
        covariates={name: values[owner] for name, values in histories.covariates.items()},
        pace=None if histories.pace is None else histories.pace[owner],
    )
