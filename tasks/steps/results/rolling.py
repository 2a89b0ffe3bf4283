"""The roll-forward from one run to another, with the change in estimate split by cause."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from ....intake.reading import reading_key
from ....models.accounting.attribution import Movement
from ....models.accounting.money import ZERO
from ....models.exposure.segment import Segment
from ....schemas.errors import InputError
from ....schemas.names import name_key
from ....schemas.settings import Settings
from ....warehouse.connection import Warehouse
from ....warehouse.inputs import Input
from ....warehouse.ledger import Ledger
from ..prepare.segmenting import Key, key_of, read_book
from .costing import Tables
from .figures import Figures
from .revaluing import View, Views, from_nothing, movement

_BySegment = TypeVar("_BySegment", Figures, Views)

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


@dataclass(frozen=True)
class Revaluation:
    """All that one segment's movement depends on, and no more, so that a worker can be sent it."""

    key: Key
    opening: Figures
    closing: Figures
    views: Views

    def movement(self) -> Movement:
        return movement(self.key, self.opening, self.closing, self.views)

    @property
    def segment(self) -> Segment | None:
        return self.views.whole[self.key][0] if self.views.whole else None


@dataclass(frozen=True)
class RollForward:
    opening: Figures | None
    closing: Figures
    revaluations: tuple[Revaluation, ...] = ()

    def tables(self, movements: Sequence[Movement]) -> Tables:
        """From the movement of each revaluation. With no opening run, every warranty is new."""
        closing = self.closing
        moved = dict(zip((each.key for each in self.revaluations), movements, strict=True))
        if self.opening is None:
            moved = {key: from_nothing(row, closing) for key, row in closing.segments.items()}
        return _tables(moved, self.opening, closing)


def plan(ledger: Ledger, opening: Figures | None, closing: Figures) -> RollForward:
    """`ledger` is the closing run's, and is used up."""
    if opening is None:
        return RollForward(None, closing)
    _require_same_units(opening, closing)
    views = _views(ledger, opening, closing)
    seen = (key for view in vars(views).values() for key in view or ())
    revaluations = tuple(
        Revaluation(key, _only(key, opening), _only(key, closing), _only(key, views))
        for key in sorted({*opening.segments, *closing.segments, *seen})
    )
    return RollForward(opening, closing, revaluations)


def _only(key: Key, whole: _BySegment) -> _BySegment:
    """The same, with one segment alone left in each of its dictionaries."""
    tables = {name: field for name, field in vars(whole).items() if isinstance(field, dict)}
    own: dict[str, Any] = {n: {key: t[key]} if key in t else {} for n, t in tables.items()}
    return replace(whole, **own)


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
    warehouse, old, new = ledger.warehouse, opening.settings, closing.settings
    is_dated = not ledger.rows("ledger/findings")[0]["undated"]
    booked, whole = _earlier_and_whole(ledger, opening)
    old_now, new_then = old, new
    if opening.as_of < closing.as_of:  # that the log is complete for longer is no new setting
        old_now, new_then = _complete_as(old, new), _complete_as(new, old)
    earlier, new_terms, corrected = booked, None, None
    if _ledger_settings(old) != _ledger_settings(new_then):
        resettled = derived_ledger(warehouse, new_then, opening.inputs, opening.as_of)
        facts = resettled.rows("segments/facts", earlier_only=False)
        new_terms = {key_of(row["product"], row["component"]): row for row in facts}
        # The new files may lack a covariate that the old settings name. The new ones then serve.
        with suppress(InputError):
            as_before = derived_ledger(warehouse, old_now, closing.inputs, closing.as_of)
            earlier, whole = _earlier_and_whole(as_before, opening)
    if _loads(opening.inputs) != _loads(closing.inputs):
        if opening.as_of == closing.as_of:
            corrected = earlier
        elif is_dated:  # ages alone cannot be wound back to the opening date
            # Rows can be matched from one set of files to the other only if both were read alike.
            alike = reading_key(old.repairs) == reading_key(new.repairs)
            known = opening.inputs if alike and new.repairs.shape == "log" else ()
            settings = new_then if earlier is booked else old
            wound_back = derived_ledger(warehouse, settings, closing.inputs, opening.as_of, known)
            corrected = _view(wound_back)
    return Views(corrected, earlier, whole, booked, new_terms)


def _earlier_and_whole(ledger: Ledger, opening: Figures) -> tuple[View, View]:
    ledger.mark_new_units(opening.run_id, opening.as_of)
    return _view(ledger, earlier_only=True), _view(ledger)


def _complete_as(settings: Settings, other: Settings) -> Settings:
    through = {"complete_through": other.repairs.complete_through}
    return settings.model_copy(update={"repairs": settings.repairs.model_copy(update=through)})


def _loads(inputs: Sequence[Input]) -> list[int]:
    return [source.load_id for source in inputs]


def _ledger_settings(settings: Settings) -> tuple[object, ...]:
    return settings.repairs, settings.units, settings.readings, settings.warranty, settings.model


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
