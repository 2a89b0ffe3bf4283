"""One segment's earlier warranties, valued again with one thing changed at a time."""

import json
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ...models import reserving
from ...models.accounting.attribution import Movement, Position, Valuations, attribute
from ...models.accounting.money import ZERO, cents
from ...models.accounting.time_value import Schedule
from ...models.costing.claim_cost import severity
from ...models.segment import Segment
from ...warehouse.connection import Row
from .figures import Figures
from .segmenting import Key, method_of

# Each segment's histories and payments, under one set of files, settings and as-of date.
View = dict[Key, tuple[Segment, Row]]
Model = dict[str, Any]


@dataclass(frozen=True)
class Views:
    """The first two are as of the opening date, and None where they could show no change."""

    new_terms: View | None
    corrected: View | None
    earlier: View  # the units that were sold by the opening date, as of the closing date
    whole: View


def _paid(facts: Row, fill: float) -> Decimal:
    return cents(facts["paid"]) + cents(facts["paid_without_cost"] * fill)


def _fill_price(row: Row, figures: Figures) -> float:
    """What a claim that has no cost in the log is taken to have been paid."""
    assumed = figures.settings.costs.repair_cost(row["product"], row["component"])
    return float(row["claim_cost"] if assumed is None else assumed)


def from_nothing(row: Row, closing: Figures) -> Movement:
    paid = _paid(row, _fill_price(row, closing))
    return Movement(ZERO, row["reserve"] + paid, ZERO - paid, {}, ZERO, row["reserve"])


def _value(model: Model | None, view: View, key: Key, prices: Schedule, on: date) -> float:
    """The view's claims to come, at the cost and rates of `prices`, discounted to a date."""
    if model is None or key not in view or not len(view[key][0].histories.count):
        return 0.0
    if not (prices.inflation or prices.discount_rate):
        return reserving.outstanding_claims(model, view[key][0]) * prices.claim_cost
    claims = reserving.outstanding_by_month(model, view[key][0])
    return float(replace(prices, claims=claims).present_values(on).sum())


def _cost_as_logged(key: Key, opening: Figures, closing: Figures, segment: Segment) -> float:
    """The closing claim cost, had `per_repair` stayed as it was."""
    was, cost = opening.settings.costs.repair_cost(*key), closing.schedules[key].claim_cost
    if was == segment.costs.assumed:
        return cost
    then, now = severity(replace(segment.costs, assumed=was)), severity(segment.costs)
    if then and now and now.mean:
        return cost * then.mean / now.mean
    return opening.schedules[key].claim_cost


def movement(key: Key, opening: Figures, closing: Figures, views: Views) -> Movement:
    old, new = opening.segments.get(key), closing.segments.get(key)
    today = closing.as_of
    # A segment that only one of the runs has is valued by that run's model and cost throughout.
    first, last = (opening if old else closing), (closing if new else opening)
    old_model, new_model = (
        json.loads(figures.segments[key]["model"]) if old or new else None
        for figures in (first, last)
    )
    if not old and not any(key in (view or ()) for view in (views.new_terms, views.corrected)):
        old_model = None  # a new way to fail, of which the opening run expected nothing
    nothing = Schedule(today, np.zeros(0), 0.0)
    then, now = (figures.schedules.get(key, nothing) for figures in (first, last))
    then = replace(then, as_of=opening.as_of)
    fill = _fill_price(last.segments[key], last) if old or new else 0.0

    def position(view: View | None, prices: Schedule, unchanged: Position) -> Position:
        if view is None:
            return unchanged
        paid = _paid(view[key][1], fill) if key in view else ZERO
        return Position(_value(old_model, view, key, prices, today), paid)

    def earlier(model: Model | None, prices: Schedule) -> float:
        return _value(model, views.earlier, key, prices, today)

    start = Position(then.present_values(today).sum(), _paid(old, fill)) if old else Position()
    under_new_terms = position(views.new_terms, then, start)
    carried = then.carried_to(today) if old else replace(then, as_of=today)
    refitted, logged_cost = old_model, now.claim_cost
    if old_model and old and new:
        segment = views.whole[key][0]
        refitted = reserving.refit_model(old_model, segment, method_of(opening.settings))
        logged_cost = _cost_as_logged(key, opening, closing, segment)
    return attribute(
        Valuations(
            opening_reserve=old["reserve"] if old else ZERO,
            unwinding=cents(start.value - then.present_values().sum()) if old else ZERO,
            opening=start,
            under_new_terms=under_new_terms,
            with_corrections=position(views.corrected, then, under_new_terms),
            at_closing_date=position(views.earlier, carried, Position()),
            refitted=earlier(refitted, carried),
            reselected=earlier(new_model, carried),
            at_logged_cost=earlier(new_model, replace(carried, claim_cost=logged_cost)),
            as_booked=earlier(new_model, replace(now, as_of=today)),
            closing=Position(now.present_values().sum(), _paid(new, fill)) if new else Position(),
            closing_reserve=new["reserve"] if new else ZERO,
            method_changed=opening.settings.model != closing.settings.model,
        )
    )
