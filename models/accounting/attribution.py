"""Why one segment's reserve moved between two runs.

The earlier warranties are valued again and again, with one thing changed each time. Each cause is
the difference between two neighbouring valuations, rounded to cents first, so none is a plug and
together they tie exactly.
"""

from dataclasses import dataclass
from decimal import Decimal

from .money import ZERO, cents

CAUSES = (
    "changed settings",
    "corrected data",
    "actual against expected claims",
    "new fit",
    "new model",
    "claim cost",
    "adjustments",
)


@dataclass(frozen=True)
class Position:
    """Claims still to come, and the cost of the covered claims that the log holds."""

    claims: float = 0.0
    paid: Decimal = ZERO


@dataclass(frozen=True)
class Valuations:
    """In the order in which they are made. All but the last hold the earlier warranties alone."""

    opening_reserve: Decimal
    unwinding: Decimal
    old_price: float  # of one claim, as the opening run saw it, moved on to the closing date
    opening: Position
    under_new_settings: Position
    with_new_data: Position  # the new files, as of the opening date
    at_closing_date: Position  # still under the opening model and its parameters
    refitted: float  # claims to come: the opening model with new parameters
    reselected: float  # claims to come: the closing model
    price_at_old_rates: float  # the new claim cost, under the opening inflation and discount rate
    new_price: float
    closing: Position  # all warranties
    closing_reserve: Decimal
    method_changed: bool = False  # the settings, not the evidence, changed the model
    cost_changed: bool = False  # the settings, not the log, changed the claim cost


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
    on_new_units = cents((v.closing.claims - v.reselected) * v.new_price)
    end = v.closing_reserve - on_new_units

    def level(claims: float, price: float = v.old_price) -> Decimal:
        """Counted back from the booked figure, so that a step that changes nothing gives 0.00."""
        return end + cents(claims * price - v.reselected * v.new_price)

    def opening_level(position: Position) -> Decimal:
        return start + cents((position.claims - v.opening.claims) * v.old_price)

    paid_before = v.under_new_settings.paid
    steps = (
        ("changed settings", opening_level(v.under_new_settings)),
        ("corrected data", opening_level(v.with_new_data) + v.with_new_data.paid - paid_before),
    )
    paid = v.at_closing_date.paid - paid_before
    later = (
        ("actual against expected claims", level(v.at_closing_date.claims)),
        ("new fit", level(v.refitted)),
        ("changed settings" if v.method_changed else "new model", level(v.reselected)),
        (
            "changed settings" if v.cost_changed else "claim cost",
            level(v.reselected, v.price_at_old_rates),
        ),
        ("changed settings", end),
    )
    causes = dict.fromkeys(CAUSES, ZERO)
    before = start
    for cause, amount in (*steps, *((cause, amount + paid) for cause, amount in later)):
        causes[cause] += amount - before
        before = amount
    return Movement(
        opening=v.opening_reserve,
        new_warranties=on_new_units + v.closing.paid - v.at_closing_date.paid,
        payments=paid_before - v.closing.paid,
        causes=causes,
        unwinding=v.unwinding,
        closing=v.closing_reserve,
    )
