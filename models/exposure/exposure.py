"""A segment's histories split into what the log has seen and what it has not.

A repair at age t of a unit now aged A is in the log with probability G(A − t), where G is the law
of the reporting lag. So each unit is counted as watched until A − L, averaged over the lags L, and
the rest of its cover is outstanding. That is exact for Poisson processes, and right to first order
in the repairs per lag for the others.
"""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers, places
from .cells import Cells, Refunds, Slices
from .histories import Histories
from .lag import LagLaw
from .spans import Spans
from .usage.fleet import Fleet

_UNWEIGHTED = (
    *("event_count", "pooled", "windows", "pieces", "outstanding", "observed", "event_cells"),
    *("_outstanding_slices", "_observed_slices", "claims_by_cell"),
)


@dataclass(frozen=True)
class Events:
    """The repairs in the log. Those of one unit on one day are one event."""

    history: Integers
    age: Floats
    weight: Floats  # units that share the history
    claims: Floats
    lower: Floats  # the ages between which it happened; equal where it is known exactly
    upper: Floats


@dataclass(frozen=True)
class Windows:
    """The ages over which each history was watched. A late log gives it several, in shares."""

    history: Integers
    entry: Floats
    end: Floats
    share: Floats
    weight: Floats  # share × units


@dataclass(frozen=True)
class Pieces:
    """Each gap, once for each lag that cuts it short."""

    gap: Integers
    seen: Floats  # how far into the gap it was watched
    weight: Floats


@dataclass(frozen=True)
class Exposure:
    histories: Histories
    lag: LagLaw
    resolution: float
    # The rest is for a segment of a run; see `expose`. Ages are on the histories' clock.
    cover: float = 0.0  # of a new unit at the typical usage rate
    day: float = 1.0
    age_unit: str = "days"
    fleet: Fleet | None = None
    source: Integers | None = None  # the row of the fleet that each history stands for
    placing: Cells | None = None
    refunds: Refunds | None = None
    weights: Floats | None = None  # what each event counts for in a fit, where that is not 1

    @property
    def cells(self) -> Cells:
        if self.placing is None:
            raise ValueError("these histories have no place in a calendar")
        return self.placing

    @cached_property
    def events(self) -> Events:
        gaps = self.histories.gaps
        failed = ~gaps.censored
        age = (gaps.start + gaps.length)[failed]
        lower, upper = self.bounds(age, gaps.width[failed])
        history = gaps.history[failed]
        weight = self.histories.count[history] * (1.0 if self.weights is None else self.weights)
        return Events(history, age, weight, gaps.claims[failed], lower, upper)

    def bounds(self, time: Floats, width: Floats) -> tuple[Floats, Floats]:
        """Where a failure recorded at `time` lies: one at zero is within the first step."""
        upper = time + width / 2
        return np.maximum(time - width / 2, 0), np.where(upper > 0, upper, self.resolution)

    @cached_property
    def event_count(self) -> float:
        return float(self.events.weight.sum())

    @cached_property
    def claim_count(self) -> float:
        return float(self.events.weight @ self.events.claims)

    @cached_property
    def claims_per_event(self) -> float:
        return self.claim_count / self.event_count if self.event_count else 1.0

    @cached_property
    def clustering(self) -> float:
        """E[claims²] / E[claims] of one event: 1 where each event is one claim."""
        squares = float(self.events.weight @ self.events.claims**2)
        return squares / self.claim_count if self.claim_count else 1.0

    @cached_property
    def pooled(self) -> bool:
        """Whether repairs booked against batches are likely to include a repeat.

        Otherwise each was on a unit of its own, just as the histories have it. Two of n repairs
        among N units meet on one about n (n − 1) / 2N times.
        """
        if not self.histories.anonymous:
            return False
        order = np.argsort(self.events.age)
        weight = self.events.weight[order]
        each = weight / np.maximum(self.at_risk(self.events.age[order]), 1.0)
        return float(weight @ (np.cumsum(each) - each)) >= math.log(2)

    @property
    def _settled(self) -> Floats:
        """The age up to which all of each history's repairs are in the log."""
        return self.histories.age - max(self.lag.delays) * self.histories.paces

    @cached_property
    def windows(self) -> Windows:
        units = self.histories
        history, delay, share = self.lag.split(self._settled < units.end)
        end = np.minimum(units.end[history], units.age[history] - delay * units.paces[history])
        keep = end >= units.entry[history]
        history, share = history[keep], share[keep]
        weight = share * units.count[history]
        return Windows(history, units.entry[history], end[keep], share, weight)

    @cached_property
    def watched(self) -> float:
        """Unit-time in the log."""
        return float(self.windows.weight @ (self.windows.end - self.windows.entry))

    @cached_property
    def oldest(self) -> float:
        units = self.histories
        return float(units.end[units.end > units.entry].max(initial=0.0))

    @cached_property
    def pieces(self) -> Pieces:
        units, gaps = self.histories, self.histories.gaps
        age = units.age[gaps.history]
        cut_short = self._settled[gaps.history] < gaps.start + gaps.length
        gap, delay, share = self.lag.split(cut_short & (self.lag.mean > 0))
        clock = age[gap] - delay * units.paces[gaps.history[gap]]
        seen = gaps.length[gap]
        if self.lag.mean > 0:
            seen = np.clip(clock - gaps.start[gap], gaps.entry[gap], seen)
        return Pieces(gap, seen, share * units.count[gaps.history[gap]])

    @cached_property
    def outstanding(self) -> Spans:
        """All the cover whose claims the log lacks."""
        units = self.histories
        if units.lapse is None:
            return self._unseen(units.cover)
        lapsed, resumed = np.minimum(units.lapse, units.cover)
        parts = vars(self._unseen(lapsed)), vars(self._since(resumed))
        return Spans(*(np.concatenate([x[one.name] for x in parts]) for one in fields(Spans)))

    def _since(self, resumed: Floats) -> Spans:
        """The cover after a lapse. A repair during the lapse is unknown, and taken to be none."""
        units, gaps = self.histories, self.histories.gaps
        history, delay, share = self.lag.split(resumed < units.cover)
        start = np.maximum(resumed[history], units.age[history] - delay * units.paces[history])
        last = np.flatnonzero(gaps.censored)[history]
        spans = Spans(
            history=history,
            weight=share * units.count[history],
            start=start,
            length=units.cover[history] - start,
            part_age=np.maximum(start - gaps.start[last], 0.0),
            first=gaps.order[last] == 1,
        )
        return spans.take(np.flatnonzero(spans.length > 1e-12 * units.cover.max(initial=0.0)))

    def _unseen(self, until: Floats) -> Spans:
        gaps, pieces = self.histories.gaps, self.pieces
        limit = until[gaps.history] - gaps.start
        limit = np.where(gaps.censored, limit, np.minimum(limit, gaps.length))
        length = limit[pieces.gap] - pieces.seen
        # Ages that were summed from gaps may be off in their last digit.
        keep: Flags = length > 1e-12 * until.max(initial=0.0)
        gap = pieces.gap[keep]
        start = gaps.start[gap] + pieces.seen[keep]
        return Spans(
            history=gaps.history[gap],
            weight=pieces.weight[keep],
            start=start,
            length=length[keep],
            part_age=pieces.seen[keep],
            first=gaps.order[gap] == 1,
        )

    @cached_property
    def observed(self) -> Spans:
        """The windows, as spans."""
        windows = self.windows
        length, first = windows.end - windows.entry, np.ones(windows.end.size, bool)
        spans = Spans(windows.history, windows.weight, windows.entry, length, windows.entry, first)
        return spans.take(np.flatnonzero(length > 0))

    def slices(self, spans: Spans) -> Slices:
        """These spans by cell. Those of `observed` and `outstanding` are worked out once."""
        if spans is self.outstanding:
            return self._outstanding_slices
        if spans is self.observed:
            return self._observed_slices
        return self.cells.slices(spans, self.refunds)

    @cached_property
    def _outstanding_slices(self) -> Slices:
        return self.cells.slices(self.outstanding, self.refunds)

    @cached_property
    def _observed_slices(self) -> Slices:
        return self.cells.slices(self.observed)

    @cached_property
    def event_cells(self) -> Integers:
        """A repair on the day of the sale falls in the first month that the unit is watched."""
        events = self.events
        return self.cells.of(events.history, np.maximum(events.age, self.resolution / 2))

    @cached_property
    def claims_by_cell(self) -> Floats:
        claims = self.histories.count[self.events.history] * self.events.claims
        return self.cells.table(self.event_cells, claims)

    @cached_property
    def time_by_cell(self) -> Floats:
        """The time in service in each cell, as far as its repairs would be in the log."""
        slices = self.slices(self.observed)
        return self.cells.table(slices.cell, slices.rises(slices.upper))

    def weighted(self, weights: Floats) -> "Exposure":
        """With these `weights`, and all that is worked out already and does not hang on them."""
        other = replace(self, weights=weights)
        vars(other).update({name: x for name, x in vars(self).items() if name in _UNWEIGHTED})
        return other

    def at_risk(self, ages: Floats) -> Floats:
        """Units under watch at each age."""
        windows = self.windows
        return covering(windows.entry, windows.end, windows.weight, ages)

    def mean_at_risk(self, edges: Floats) -> Floats:
        """The mean number of units under watch in each cell of age."""
        return mean_over(edges, self.windows.entry, self.windows.end, self.windows.weight)

    def per_history(self, values: Floats) -> Floats:
        """Add up one value for each event."""
        values = values if self.weights is None else values * self.weights
        totals = np.bincount(self.events.history, values, self.histories.count.size)
        return totals.astype(float)

    def over_windows(self, values: Floats) -> Floats:
        """Average one value for each window over each history's lags."""
        windows = self.windows
        totals = np.bincount(windows.history, windows.share * values, self.histories.count.size)
        return totals.astype(float)


def covering(lower: Floats, upper: Floats, weight: Floats, ages: Floats) -> Floats:
    """The weight of the closed intervals that hold each of the ascending `ages`."""
    opened = np.bincount(places(ages, lower, side="left"), weight, ages.size + 1)
    closed = np.bincount(places(ages, upper, side="right"), weight, ages.size + 1)
    # Summed from the oldest age down, so that the few units left there are not lost in rounding.
    total = np.cumsum((closed - opened)[::-1])[::-1][1:]
    return np.asarray(np.where(total > 1e-9, total, 0.0))


def mean_over(edges: Floats, lower: Floats, upper: Floats, weight: Floats) -> Floats:
    """The mean weight of the intervals over each cell between the edges."""
    width, cells = np.diff(edges), edges.size - 1
    total = np.zeros(cells)
    for ages, sign in ((upper, 1.0), (lower, -1.0)):
        cell = np.clip(places(edges, ages) - 1, 0, cells - 1)
        part = np.clip((ages - edges[cell]) / width[cell], 0, 1)
        whole = np.bincount(cell, weight, cells)
        later = np.cumsum(whole[::-1])[::-1] - whole
        total += sign * (later + np.bincount(cell, weight * part, cells))
    return np.where(total > 1e-12 * weight.sum(), total, 0.0)
