"""One segment's earlier warranties, valued again with one thing changed at a time."""

import json
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ....models import reserving
from ....models.accounting.attribution import Movement, Position, Valuations, attribute
from ....models.accounting.money import ZERO, cents
from ....models.accounting.time_value import Schedule
from ....models.exposure.segment import Segment
from ....models.forecast.claim_cost import severity
from ....schemas.cover import Cover
from ....warehouse.connection import Row
from ..prepare.segmenting import Key, method_of
from .figures import Figures

# Each segment's histories and payments, under one set of files, settings and as-of date.
View = dict[Key, tuple[Segment, Row]]
Model = dict[str, Any]


@dataclass(frozen=True)
class Views:
    """The first three are under the opening settings. One that could show no change is None."""

    corrected: View | None  # the closing files, as of the opening date
    earlier: View  # the units that were sold by the opening date, as of the closing date
    whole: View
    booked: View  # `earlier`, under the closing settings
    new_terms: dict[Key, Row] | None  # the opening run's payments, under the closing settings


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


def _covers(key: Key, figures: Figures, sold_by: date) -> list[Cover]:
    return [c for c in figures.settings.warranty.covers(*key) if c.sold_from <= sold_by]


def _cost_as_logged(key: Key, opening: Figures, closing: Figures, segment: Segment) -> float:
    """The closing claim cost, had the policy, the price and `per_repair` stayed as they were."""
    before, cost = (figures.schedules[key].claim_cost for figures in (opening, closing))
    policies = [
        {(cover.policy, cover.price) for cover in _covers(key, figures, closing.as_of)}
        for figures in (opening, closing)
    ]
    if policies[0] != policies[1]:
        return before
    assumed = [figures.settings.costs.repair_cost(*key) for figures in (opening, closing)]
    if assumed[0] == assumed[1]:
        return cost
    then, now = (severity(replace(segment.costs, assumed=each)) for each in assumed)
    return cost * then.mean / now.mean if then and now and now.mean else before


def _is_chosen_alike(key: Key, opening: Figures, closing: Figures, views: Views) -> bool:
    """Whether the evidence alone, and not the settings, led from one model to the other."""
    old, new = opening.settings, closing.settings
    facts = [view[key][1] if key in view else {} for view in (views.earlier, views.booked)]
    return (
        old.model == new.model
        and _covers(key, opening, opening.as_of) == _covers(key, closing, opening.as_of)
        and old.warranty.assumed_rate(key[0]) == new.warranty.assumed_rate(key[0])
        and all(facts[0].get(name) == facts[1].get(name) for name in ("units", "claims"))
    )


def movement(key: Key, opening: Figures, closing: Figures, views: Views) -> Movement:
    old, new = opening.segments.get(key), closing.segments.get(key)
    today = closing.as_of
    # A segment that only one of the runs has is valued by that run's model and cost throughout.
    first, last = (opening if old else closing), (closing if new else opening)
    old_model, new_model = (
        json.loads(figures.segments[key]["model"]) if old or new else None
        for figures in (first, last)
    )
    if not old and key not in (views.corrected or ()):
        old_model = None  # a new way to fail, of which the opening run expected nothing
    nothing = Schedule(today, np.zeros(0), 0.0)
    then, now = (figures.schedules.get(key, nothing) for figures in (first, last))
    then, now = replace(then, as_of=opening.as_of), replace(now, as_of=today)
    fill = _fill_price(last.segments[key], last) if old or new else 0.0

    def paid(facts: Row | None) -> Decimal:
        return _paid(facts, fill) if facts else ZERO

    def position(model: Model | None, view: View, prices: Schedule) -> Position:
        facts = view[key][1] if key in view else None
        return Position(_value(model, view, key, prices, today), paid(facts))

    start = Position(then.present_values(today).sum(), paid(old)) if old else Position()
    carried = then.carried_to(today) if old else replace(then, as_of=today)
    refitted, logged = old_model, carried
    if old_model and old and new and key in views.whole:
        segment = views.whole[key][0]
        refitted = reserving.refit_model(old_model, segment, method_of(opening.settings))
        logged = replace(carried, claim_cost=_cost_as_logged(key, opening, closing, segment))
    reselected = new_model if _is_chosen_alike(key, opening, closing, views) else refitted
    corrected, earlier = views.corrected, views.earlier
    return attribute(
        Valuations(
            opening_reserve=old["reserve"] if old else ZERO,
            unwinding=cents(start.value - then.present_values().sum()) if old else ZERO,
            opening=start,
            with_corrections=start if corrected is None else position(old_model, corrected, then),
            at_closing_date=position(old_model, earlier, carried),
            refitted=position(refitted, earlier, carried).value,
            reselected=position(reselected, earlier, carried).value,
            at_logged_cost=position(reselected, earlier, logged).value,
            as_booked=position(new_model, views.booked, now),
            closing=Position(now.present_values().sum(), paid(new)) if new else Position(),
            closing_reserve=new["reserve"] if new else ZERO,
            paid_before=start.paid if views.new_terms is None else paid(views.new_terms.get(key)),
        )
    )
