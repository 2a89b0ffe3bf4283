"""Why one segment's reserve moved between two runs.

The earlier warranties are valued again and again, with one thing changed each time. Each cause is
the difference between two neighbouring valuations, rounded to cents first, so none is a plug and
together they tie exactly.
"""

from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from .money import ZERO, cents

# A project may also have "adoption", "exchange rates", "extensions" and "campaigns".
CAUSES = (
    "changed method",
    "corrected data",
    "actual against expected claims",
    "vintage",
    "calendar",
    "new fit",
    "new model",
    "claim cost",
    "changed settings",
    "adjustments",
)


@dataclass(frozen=True)
class Position:
    """What the claims still to come are worth, and what the covered ones in the log have cost."""

    value: float = 0.0
    paid: Decimal = ZERO


@dataclass(frozen=True)
class Valuations:
    """In the order in which they are made. Every value is discounted to the closing date.

    Each differs from the one before in what its name says. All but `closing` hold the earlier
    warranties alone, and all before `as_booked` are under the opening settings.
    """

    opening_reserve: Decimal
    unwinding: Decimal
    opening: Position
    by_todays_method: Position  # the opening files and date, read and modelled as they are now
    with_corrections: Position  # the new files, as of the opening date
    at_closing_date: Position  # still under the opening model, parameters and claim cost
    with_new_vintages: float
    with_new_calendar: float  # the drift, sudden changes and the season
    refitted: float
    reselected: float
    at_logged_cost: float  # still at the opening exchange rates
    at_closing_rates: float
    unextended: float | None  # the closing settings, less the extensions that the period brought
    as_booked: Position
    closing: Position
    closing_reserve: Decimal
    # What the opening run would have counted as paid under the closing settings. Claims that new
    # terms bring under cover, or take out of it, were not paid in this period.
    paid_before: Decimal


@dataclass(frozen=True)
class Movement:
    opening: Decimal
    new_warranties: Decimal
    payments: Decimal  # negative
    causes: dict[str, Decimal]
    unwinding: Decimal
    closing: Decimal


def attribute(v: Valuations) -> Movement:
    start = v.opening_reserve + v.unwinding
    on_new_units = cents(v.closing.value - v.as_booked.value)
    end = v.closing_reserve - on_new_units

    # A level is what is still owed plus what the period has paid. It is counted from the nearer
    # booked figure, so that a step which changes nothing gives 0.00.
    def early(position: Position) -> Decimal:
        return start + cents(position.value - v.opening.value) + position.paid - v.opening.paid

    def late(value: float) -> Decimal:
        return end + cents(value - v.as_booked.value) + v.at_closing_date.paid - v.opening.paid

    final = end + v.as_booked.paid - v.paid_before
    levels = {
        "changed method": early(v.by_todays_method),
        "corrected data": early(v.with_corrections),
        "actual against expected claims": late(v.at_closing_date.value),
        "vintage": late(v.with_new_vintages),
        "calendar": late(v.with_new_calendar),
        "new fit": late(v.refitted),
        "new model": late(v.reselected),
        "claim cost": late(v.at_logged_cost),
        "exchange rates": late(v.at_closing_rates),
        "changed settings": final if v.unextended is None else late(v.unextended),
        "extensions": final,
    }
    steps = pairwise([start, *levels.values()])
    causes = {cause: after - before for cause, (before, after) in zip(levels, steps, strict=True)}
    return Movement(
        opening=v.opening_reserve,
        new_warranties=on_new_units + v.closing.paid - v.as_booked.paid,
        payments=v.paid_before - v.closing.paid,
        causes=causes,
        unwinding=v.unwinding,
        closing=v.closing_reserve,
    )


def implied_opening(
    unextended: Position, as_booked: Position, closing: Position, reserve: Decimal, before: Decimal
) -> Movement:
    """A period with no run at its start: it opens from what its own figures imply.

    The first two positions hold the earlier warranties alone, and had paid `before` at the start.
    """
    issued = cents(closing.value - as_booked.value) + closing.paid - as_booked.paid
    extended = cents(as_booked.value - unextended.value) + as_booked.paid - unextended.paid
    payments = before - closing.paid
    opening = reserve - issued - payments - extended
    return Movement(opening, issued, payments, {"extensions": extended}, ZERO, reserve)
