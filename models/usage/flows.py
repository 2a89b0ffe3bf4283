"""When the outstanding claims of a fleet on its clock will arrive, and what refunds will pay."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..exposure.exposure import Exposure, mean_over
from ..exposure.spans import Spans
from ..exposure.terms import refund_share
from ..selection.selected import Member

_TABLE = np.linspace(0, 1, 1025) ** 2
_TIMING_CELLS, _REFUND_CELLS = 12, 48
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Refunds:
    """For each history, on its clock."""

    free_until: Floats
    ends: Floats
    price: Floats


@dataclass(frozen=True)
class Flow:
    claims: float
    paid: Floats  # in each month; in claims, unless they are refunds
    squares: float  # the expected sum of the squares of the payments
    by_history: Floats  # expected claims


def flow(
    members: Sequence[Member],
    exposure: Exposure,
    spans: Spans,
    waits: Floats,
    refunds: Refunds | None = None,
) -> Flow:
    """By the members' mean curves, whatever the age of each part. The last wait takes the rest.

    Each span is cut into cells, within which claims are even. Refunds err by about 1e-4.
    """
    units = exposure.histories
    once = refunds is not None or units.first_only
    ages = float((spans.start + spans.length).max(initial=0.0)) * _TABLE
    curves = [(one.weight, one.model.accumulated(ages)) for one in members]

    def claims_by(edges: Floats) -> Floats:
        total = np.zeros(edges.shape)
        for weight, curve in curves:
            rise = np.interp(edges, ages, curve)
            rise -= rise[:, :1]
            total += weight * (-np.expm1(-rise) if once else rise)
        return total

    paid, by_history, squares = np.zeros(waits.size), np.zeros(units.count.size), 0.0
    cuts = np.linspace(0, 1, (_REFUND_CELLS if refunds else _TIMING_CELLS) + 1)
    for part in _blocks(spans, np.flatnonzero(spans.first | (not once))):
        into = part.length[:, None] * (cuts**1.5 if refunds else cuts)
        edges = part.start[:, None] + into
        claims = part.weight[:, None] * np.maximum(np.diff(claims_by(edges)), 0.0)
        by_history += np.bincount(part.history, claims.sum(axis=1), by_history.size)
        each: Floats = np.ones(1)
        if refunds:
            free, ends, price = (column[part.history, None] for column in vars(refunds).values())
            each = price * refund_share((edges[:, 1:] + edges[:, :-1]) / 2, free, ends)
        squares += float(np.sum(claims * each**2))
        arrives = (into - part.due[:, None]) / units.paces[part.history, None]
        paid += _by_month(arrives, claims * each, waits)
    return Flow(float(by_history.sum()), paid, squares, by_history)


def _blocks(spans: Spans, rows: Integers) -> Iterator[Spans]:
    for start in range(0, rows.size, _ROWS_AT_ONCE):
        yield spans.take(rows[start : start + _ROWS_AT_ONCE])


def _by_month(arrives: Floats, amounts: Floats, waits: Floats) -> Floats:
    """Each amount is spread evenly between two neighbouring times of arrival."""
    least = 1e-3 * waits[0]
    lower = np.clip(arrives[:, :-1].ravel(), 0.0, waits[-1] - least)
    upper = np.clip(arrives[:, 1:].ravel(), lower + least, waits[-1])
    edges = np.append(0.0, waits)
    monthly = mean_over(edges, lower, upper, amounts.ravel() / (upper - lower)) * np.diff(edges)
    return np.asarray(monthly * (amounts.sum() / monthly.sum()) if monthly.any() else monthly)


def mixed_curve(members: Sequence[Member]) -> Callable[[Floats], Floats]:
    """The expected claims of a new unit by each age on the clock, for ages of any shape."""

    def claims_by(ages: Floats) -> Floats:
        flat = ages.ravel()
        total = sum(one.weight * one.model.per_unit(flat) for one in members)
        return np.reshape(total, ages.shape)

    return claims_by
