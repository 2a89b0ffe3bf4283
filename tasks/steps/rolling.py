"""The roll-forward from one run to another, with the change in estimate split by cause."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ...models.accounting.attribution import Movement
from ...models.accounting.money import ZERO
from ...schemas.errors import InputError
from ...schemas.names import name_key
from ...schemas.settings import Settings
from ...warehouse.connection import Warehouse
from ...warehouse.inputs import Input
from ...warehouse.ledger import Ledger
from .costing import Tables
from .figures import Figures
from .revaluing import View, Views, from_nothing, movement
from .segmenting import Key, key_of, read_book

__all__ = ["Figures", "derived_ledger", "roll_forward"]

_AMOUNTS = ("opening", "new_warranties", "payments", "estimate_change", "unwinding", "closing")


def derived_ledger(
    warehouse: Warehouse,
    settings: Settings,
    inputs: Sequence[Input],
    as_of: date,
    known_then: Sequence[Input] = (),
) -> Ledger:
    """With `known_then`, late claims that those files did not hold are left out."""
    ledger = Ledger(warehouse, settings, inputs, as_of)
    ledger.validate()
    if known_then:
        warehouse.run("results/forget_late_claims", opening_loads=_loads(known_then))
    ledger.derive_gaps()
    return ledger


def roll_forward(ledger: Ledger, opening: Figures | None, closing: Figures) -> Tables:
    """`ledger` is the closing run's, and is used up. With no opening run, every warranty is new."""
    if opening is None:
        movements = {key: from_nothing(row, closing) for key, row in closing.segments.items()}
    else:
        _require_same_units(opening, closing)
        views = _views(ledger, opening, closing)
        seen = (key for view in vars(views).values() for key in view or ())
        keys = sorted({*opening.segments, *closing.segments, *seen})
        movements = {key: movement(key, opening, closing, views) for key in keys}
    return _tables(movements, opening, closing)


def _require_same_units(opening: Figures, closing: Figures) -> None:
    old, new = opening.settings, closing.settings
    for what, was, now in (
        ("currency", old.currency, new.currency),
        ("age_unit", old.repairs.age_unit, new.repairs.age_unit),
    ):
        if was != now:
            raise InputError(
                f"{what} is {now!r}, but run {opening.run_id}, which the roll-forward opens from, "
                f"has {was!r}. Change it back, or restate the closed months with the new one."
            )


def _view(ledger: Ledger, earlier_only: bool = False) -> View:
    book = read_book(ledger, earlier_only=earlier_only)
    return {
        key_of(segment.product, segment.component): (segment, facts)
        for segment, facts in zip(book.segments, book.facts, strict=True)
    }


def _views(ledger: Ledger, opening: Figures, closing: Figures) -> Views:
    ledger.mark_new_units(opening.run_id, opening.as_of)
    earlier, whole = _view(ledger, earlier_only=True), _view(ledger)
    is_dated = not ledger.rows("ledger/findings")[0]["undated"]
    old, new = opening.settings, closing.settings
    if opening.as_of < closing.as_of:  # that the log is complete for longer is no new setting
        through = {"complete_through": old.repairs.complete_through}
        new = new.model_copy(update={"repairs": new.repairs.model_copy(update=through)})
    new_terms = corrected = None
    if _ledger_settings(old) != _ledger_settings(new):
        new_terms = _view(derived_ledger(ledger.warehouse, new, opening.inputs, opening.as_of))
    if _loads(opening.inputs) != _loads(closing.inputs):
        if opening.as_of == closing.as_of:
            corrected = earlier
        elif is_dated:  # ages alone cannot be wound back to the opening date
            # Rows can be matched from one set of files to the other only if both were read alike.
            alike = old.repairs == new.repairs and new.repairs.shape == "log"
            known = opening.inputs if alike else ()
            corrected = _view(
                derived_ledger(ledger.warehouse, new, closing.inputs, opening.as_of, known)
            )
    return Views(new_terms, corrected, earlier, whole)


def _loads(inputs: Sequence[Input]) -> list[int]:
    return [source.load_id for source in inputs]


def _ledger_settings(settings: Settings) -> tuple[object, ...]:
    return settings.repairs, settings.units, settings.warranty, settings.day, settings.model.priors


def _tables(movements: dict[Key, Movement], opening: Figures | None, closing: Figures) -> Tables:
    ends = [figures for figures in (opening, closing) if figures]
    names = {
        name_key(row[kind]) + kind: row[kind]
        for figures in ends
        for row in (*figures.adjustments, *figures.segments.values())
        for kind in ("product", "component")
        if kind in row
    }
    sums: dict[str, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(_AMOUNTS, ZERO))
    changes: dict[tuple[str, str | None, str], Decimal] = defaultdict(Decimal)
    for (product_key, component_key), moved in movements.items():
        product = names.get(f"{product_key}product", product_key)
        for name in set(_AMOUNTS) - {"estimate_change"}:
            sums[product][name] += getattr(moved, name)
        for cause, amount in moved.causes.items():
            changes[product, names.get(f"{component_key}component", component_key), cause] += amount
    for figures in ends:
        end, sign = ("closing", 1) if figures is closing else ("opening", -1)
        for line in figures.adjustments:
            product = names[f"{name_key(line['product'])}product"]
            sums[product][end] += line["amount"]
            changes[product, None, "adjustments"] += sign * line["amount"]
    for (product, _, _), amount in changes.items():
        sums[product]["estimate_change"] += amount
    for product, row in sums.items():
        if sum(row[name] for name in _AMOUNTS[:-1]) != row["closing"]:
            raise ArithmeticError(f"the roll-forward of {product} does not tie: {row}")
    return {
        "rollforward": [{"product": product, **row} for product, row in sorted(sums.items())],
        "estimate_changes": [
            {"product": product, "component": component, "cause": cause, "amount": amount}
            for (product, component, cause), amount in changes.items()
            if amount
        ],
    }
