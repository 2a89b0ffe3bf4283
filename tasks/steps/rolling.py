"""The roll-forward from one run to another, with the change in estimate split by cause."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ...models import reserving
from ...models.accounting.attribution import Movement, Position, Valuations, attribute
from ...models.accounting.money import ZERO, cents
from ...models.accounting.time_value import Schedule
from ...models.segment import Segment
from ...schemas.errors import InputError
from ...schemas.names import name_key
from ...schemas.settings import Settings
from ...warehouse import staging
from ...warehouse.connection import Row, Warehouse
from ...warehouse.inputs import Input, inputs_of
from ...warehouse.ledger import Ledger
from ...warehouse.runs import StoredRun
from .costing import Tables
from .segmenting import Key, key_of, method_of, read_book

# Each segment's histories and payments, under one set of files, settings and as-of date.
View = dict[Key, tuple[Segment, Row]]

_AMOUNTS = ("opening", "new_warranties", "payments", "estimate_change", "unwinding", "closing")


@dataclass(frozen=True)
class Figures:
    """One end of a roll-forward."""

    run_id: str
    as_of: date
    settings: Settings
    inputs: Sequence[Input]
    segments: dict[Key, Row]
    schedules: dict[Key, Schedule]
    adjustments: list[Row]

    @classmethod
    def of(
        cls,
        run_id: str,
        as_of: date,
        settings: Settings,
        inputs: Sequence[Input],
        table: Callable[[str], list[Row]],
    ) -> "Figures":
        segments = {key_of(row["product"], row["component"]): row for row in table("segments")}
        claims = defaultdict(list)
        for row in sorted(table("cash_flows"), key=lambda row: row["month"]):
            claims[key_of(row["product"], row["component"])].append(row["expected_claims"])
        rates = (settings.accounting.inflation, settings.accounting.discount_rate)
        schedules = {
            key: Schedule(as_of, np.array(claims[key]), row["claim_cost"], *rates)
            for key, row in segments.items()
        }
        return cls(run_id, as_of, settings, inputs, segments, schedules, table("adjustments"))

    @classmethod
    def stored(cls, run: StoredRun) -> "Figures":
        return cls.of(
            run.run_id,
            run.as_of,
            run.settings,
            inputs_of(run.warehouse, run.run_id),
            lambda table: staging.stored(run.warehouse, table, run.run_id),
        )


def derived_ledger(
    warehouse: Warehouse, settings: Settings, inputs: Sequence[Input], as_of: date
) -> Ledger:
    ledger = Ledger(warehouse, settings, inputs, as_of)
    ledger.validate()
    ledger.derive_gaps()
    return ledger


def roll_forward(ledger: Ledger, opening: Figures | None, closing: Figures) -> Tables:
    """`ledger` is the closing run's, and is used up. With no opening run, every warranty is new."""
    if opening is None:
        movements = {key: _from_nothing(row, closing) for key, row in closing.segments.items()}
    else:
        views = _views(ledger, opening, closing)
        keys = {*opening.segments, *closing.segments, *(key for v in views if v for key in v)}
        movements = {key: _movement(key, opening, closing, *views) for key in sorted(keys)}
    return _tables(movements, opening, closing)


def _view(ledger: Ledger, earlier_only: bool = False) -> View:
    book = read_book(ledger, earlier_only=earlier_only)
    return {
        key_of(segment.product, segment.component): (segment, facts)
        for segment, facts in zip(book.segments, book.facts, strict=True)
    }


def _views(
    ledger: Ledger, opening: Figures, closing: Figures
) -> tuple[View | None, View | None, View, View]:
    """Under the new settings; with the new data; the earlier units now; and all units now.

    The first two are None where nothing changed that they could show.
    """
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
    ledger.mark_new_units(opening.run_id, opening.as_of)
    earlier, whole = _view(ledger, earlier_only=True), _view(ledger)
    is_dated = not ledger.rows("ledger/findings")[0]["undated"]
    resettled = corrected = None
    if _ledger_settings(old) != _ledger_settings(new):
        resettled = _view(derived_ledger(ledger.warehouse, new, opening.inputs, opening.as_of))
    if [i.load_id for i in opening.inputs] != [i.load_id for i in closing.inputs]:
        if opening.as_of == closing.as_of:
            corrected = earlier
        elif is_dated:  # ages alone cannot be wound back to the opening date
            corrected = _view(derived_ledger(ledger.warehouse, new, closing.inputs, opening.as_of))
    return resettled, corrected, earlier, whole


def _ledger_settings(settings: Settings) -> tuple[object, ...]:
    return settings.repairs, settings.units, settings.warranty, settings.day, settings.model.priors


def _paid(facts: Row, fill: float) -> Decimal:
    return cents(facts["paid"]) + cents(facts["paid_without_cost"] * fill)


def _fill_price(row: Row, figures: Figures) -> float:
    """What a claim that has no cost in the log is taken to have been paid."""
    assumed = figures.settings.costs.repair_cost(row["product"], row["component"])
    return float(row["claim_cost"] if assumed is None else assumed)


def _from_nothing(row: Row, closing: Figures) -> Movement:
    paid = _paid(row, _fill_price(row, closing))
    return Movement(ZERO, row["reserve"] + paid, ZERO - paid, {}, ZERO, row["reserve"])


def _claims(model: dict[str, Any] | None, view: View, key: Key) -> float:
    if model is None or key not in view or not len(view[key][0].histories.count):
        return 0.0
    return reserving.outstanding_claims(model, view[key][0])


def _movement(
    key: Key,
    opening: Figures,
    closing: Figures,
    resettled: View | None,
    corrected: View | None,
    earlier: View,
    whole: View,
) -> Movement:
    old, new = opening.segments.get(key), closing.segments.get(key)
    # A segment that only one of the runs has is valued by that run's model throughout.
    first, last = (opening if old else closing), (closing if new else opening)
    nothing = Schedule(closing.as_of, np.zeros(0), 0.0)
    old_model, new_model = (
        json.loads(figures.segments[key]["model"]) if old or new else None
        for figures in (first, last)
    )
    old_schedule, new_schedule = (f.schedules.get(key, nothing) for f in (first, last))
    fill = _fill_price(last.segments[key], last) if old or new else 0.0

    def position(view: View | None, unchanged: Position) -> Position:
        if view is None:
            return unchanged
        paid = _paid(view[key][1], fill) if key in view else ZERO
        return Position(_claims(old_model, view, key), paid)

    start = Position(old["future_claims"], _paid(old, fill)) if old else Position()
    under_new_settings = position(resettled, start)
    refitted = old_model
    if old_model and old and new:
        refitted = reserving.refit_model(old_model, whole[key][0], method_of(closing.settings))
    rates = opening.settings.accounting
    at_old_rates = replace(
        new_schedule, inflation=rates.inflation, discount_rate=rates.discount_rate
    )
    accrued = old_schedule.present_values(closing.as_of) - old_schedule.present_values()
    return attribute(
        Valuations(
            opening_reserve=old["reserve"] if old else ZERO,
            unwinding=cents(accrued.sum()) if old else ZERO,
            old_price=old_schedule.value_per_claim(closing.as_of),
            opening=start,
            under_new_settings=under_new_settings,
            with_new_data=position(corrected, under_new_settings),
            at_closing_date=position(earlier, Position()),
            refitted=_claims(refitted, earlier, key),
            reselected=_claims(new_model, earlier, key),
            price_at_old_rates=at_old_rates.value_per_claim(),
            new_price=new_schedule.value_per_claim(),
            closing=Position(new["future_claims"], _paid(new, fill)) if new else Position(),
            closing_reserve=new["reserve"] if new else ZERO,
            method_changed=opening.settings.model != closing.settings.model,
            cost_changed=opening.settings.costs.repair_cost(*key)
            != closing.settings.costs.repair_cost(*key),
        )
    )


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
    for (product_key, component_key), movement in movements.items():
        product = names.get(f"{product_key}product", product_key)
        for name in set(_AMOUNTS) - {"estimate_change"}:
            sums[product][name] += getattr(movement, name)
        for cause, amount in movement.causes.items():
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
