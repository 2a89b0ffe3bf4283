"""Cells: a segment's units by month of sale, against the calendar month of their repairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers, group_numbers
from .calendar import Calendar
from .spans import Spans
from .terms import refund_share

_FEW_SPANS = 300
_PACE_STEP = 0.1  # in its logarithm
_REFUND_SLICES = 96  # in each span, which leaves an error of about 1e-4


@dataclass(frozen=True)
class Lots:
    """A lot is the units that share their month of sale, their vintage and their terms."""

    sold: Integers  # month numbers
    vintage: Integers  # the month of production where most units have one, and else of sale
    term: Integers  # the limit on age, in whole months
    is_dated: Flags  # or else its months follow from its age
    units: Floats


@dataclass(frozen=True)
class Refunds:
    """For each history, on its clock: what `refund_share` takes, and the price."""

    free_until: Floats
    ends: Floats
    price: Floats


@dataclass(frozen=True)
class Slices:
    """Spans cut at each month end. A span's slices follow each other."""

    spans: Spans  # one row for each slice
    lower: Floats  # how far into its span the slice begins
    upper: Floats
    cell: Integers
    refund: Floats | None  # what a claim in the slice is paid
    is_merged: bool  # the spans stand for many histories each

    def rises(self, totals: Floats) -> Floats:
        """From one unit's claims up to the end of each slice, all units' claims within it."""
        before = np.where(self.lower > 0, np.roll(totals, 1), 0.0)
        return np.asarray(self.spans.weight * np.maximum(totals - before, 0.0))


@dataclass(frozen=True)
class Cells:
    """Where each history lies among lots × periods. Tables of cells have a row for each lot."""

    calendar: Calendar
    lots: Lots
    lot: Integers  # of each history
    origin: Floats  # the time at which each history was new
    pace: Floats  # its age's advance in one unit of time
    month: float  # one month, in the age unit

    @property
    def shape(self) -> tuple[int, int]:
        return self.lots.sold.size, self.calendar.months.size

    @cached_property
    def ages(self) -> Integers:
        """The months from each cell's month of sale to its period."""
        return np.asarray(np.maximum(self.calendar.months - self.lots.sold[:, None], 0))

    def time(self, history: Integers, ages: Floats) -> Floats:
        return self.origin[history] + ages / self.pace[history]

    def of(self, history: Integers, ages: Floats) -> Integers:
        """The cell in which each of these histories was that old, up to the as-of date."""
        period = np.minimum(self.calendar.period(self.time(history, ages)), self.calendar.now - 1)
        return np.asarray(self.lot[history] * self.shape[1] + period)

    def table(self, cell: Integers, values: Floats | None) -> Floats:
        size = self.shape[0] * self.shape[1]
        return np.bincount(cell, values, size).astype(float).reshape(self.shape)

    def slices(self, spans: Spans, refunds: Refunds | None = None) -> Slices:
        """Many spans are first merged with those of their lot that begin and end in their week."""
        edges, history = self.calendar.edges, spans.history
        columns = [self.time(history, spans.start), self.pace[history]]
        columns += [column[history] for column in vars(refunds).values()] if refunds else []
        is_merged = history.size > _FEW_SPANS
        if is_merged:
            begins, pace = columns[:2]
            ends = begins + spans.length / pace
            week = min(float(np.median(np.diff(edges))) / 4, np.ptp([begins, ends]) / 64) or 1.0
            group = group_numbers(
                self.lot[history],
                spans.first,
                *np.floor(np.array([begins, ends]) / week),
                np.round(np.log(pace) / _PACE_STEP),
            )
            merged = spans.grouped(group)
            columns = [np.bincount(group, spans.weight * x) / merged.weight for x in columns]
            spans = merged
        begins, pace, *payment = columns
        first = self.calendar.period(begins, opening=True)
        months = np.maximum(self.calendar.period(begins + spans.length / pace) - first, 0) + 1
        row, month = _counted_out(months)
        period, spans = first[row] + month, spans.take(row)
        stop = np.clip((edges[period + 1] - begins[row]) * pace[row], 0, spans.length)
        start = np.roll(stop, 1) * (month > 0)
        last = np.cumsum(months) - 1
        stop[last] = spans.length[last]
        cell = self.lot[spans.history] * self.shape[1] + period
        if not payment:
            return Slices(spans, start, start + (stop - start), cell, None, is_merged)

        # A refund changes within a month, so each month is cut into parts.
        parts = -(-_REFUND_SLICES // months[row])
        whole, part = _counted_out(parts)
        spans, start, length = spans.take(whole), start[whole], (stop - start)[whole]
        lower, upper = (start + length * (part + side) / parts[whole] for side in (0, 1))
        free_until, ends, price = (column[row[whole]] for column in payment)
        share = refund_share(spans.start + (lower + upper) / 2, free_until, ends)
        return Slices(spans, lower, upper, cell[whole], price * share, is_merged)


def _counted_out(counts: Integers) -> tuple[Integers, Integers]:
    """Each row as many times as its count, and which of those times it is."""
    row = np.repeat(np.arange(counts.size), counts)
    return row, np.arange(row.size) - np.repeat(np.cumsum(counts) - counts, counts)
