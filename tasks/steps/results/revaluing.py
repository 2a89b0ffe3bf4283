"""One segment's earlier warranties, valued again with one thing changed at a time."""

import json
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np

from ....models import reserving
from ....models.accounting.attribution import Movement, Position, Valuations, attribute
from ....models.accounting.money import ZERO, cents
from ....models.accounting.time_value import Schedule
from ....models.exposure.segment import Segment
from ....models.forecast.claim_cost import Severity, severity
from ....models.reserving import SegmentModel
from ....schemas.cover import Cover
from ....warehouse.connection import Row
from ..prepare.segmenting import Key, method_of
from .run_results import RunResults

# Each segment's histories and payments, under one set of files, settings and as-of date.
Snapshot = dict[Key, tuple[Segment, Row]]


@dataclass(frozen=True)
class Snapshots:
    """All but the last two are under the opening settings. One that shows no change is None."""

    # The opening files and date, where this release reads or models them otherwise; and its models.
    restated: Snapshot | None
    restated_models: dict[Key, SegmentModel] | None
    corrected: Snapshot | None  # the closing files, as of the opening date
    earlier: Snapshot  # the units that were sold by the opening date, as of the closing date
    whole: Snapshot
    booked: Snapshot  # `earlier`, under the closing settings
    new_terms: dict[Key, Row] | None  # the opening run's payments, under the closing settings


def _paid(facts: Row, fill: float) -> Decimal:
    return cents(facts["paid"]) + cents(facts["paid_without_cost"] * fill)


def _fill_price(row: Row, results: RunResults) -> float:
    """What a claim that has no cost in the log is taken to have been paid."""
    assumed = results.settings.costs.repair_cost(row["product"], row["component"])
    return float(row["claim_cost"] if assumed is None else assumed)


def from_nothing(row: Row, closing: RunResults) -> Movement:
    paid = _paid(row, _fill_price(row, closing))
    return Movement(ZERO, row["reserve"] + paid, ZERO - paid, {}, ZERO, row["reserve"])


def _value(
    model: SegmentModel | None, snapshot: Snapshot, key: Key, rates: Schedule, on: date
) -> float:
    """The cost to come, at the price level and rates of a schedule, discounted to a date."""
    if model is None or key not in snapshot:
        return 0.0
    costs = reserving.outstanding_cost(model, snapshot[key][0])
    return float(replace(rates, claims=costs).present_values(on).sum())


def _model(row: Row) -> SegmentModel:
    return reserving.load_model(json.loads(row["model"]), row["claim_cost"])


def _covers(key: Key, results: RunResults, sold_by: date) -> list[Cover]:
    return [c for c in results.settings.warranty.covers(*key) if c.sold_from <= sold_by]


def _cost_as_logged(
    key: Key, opening: RunResults, closing: RunResults, segment: Segment, model: SegmentModel
) -> Severity | None:
    """The closing model's cost, had the policy, the price and `per_repair` stayed as they were."""
    policies = [
        {(cover.policy, cover.price) for cover in _covers(key, results, closing.as_of)}
        for results in (opening, closing)
    ]
    if policies[0] != policies[1] or model.cost is None:
        return None
    assumed = [results.settings.costs.repair_cost(*key) for results in (opening, closing)]
    if assumed[0] == assumed[1]:
        return model.cost
    then, now = (severity(replace(segment.costs, assumed=each)) for each in assumed)
    if then and now and now.mean:
        return replace(model.cost, mean=model.cost.mean * then.mean / now.mean)
    return None


def _is_chosen_alike(
    key: Key, opening: RunResults, closing: RunResults, snapshots: Snapshots
) -> bool:
    """Whether the evidence alone, and not the settings, led from one model to the other."""
    old, new = opening.settings, closing.settings
    facts = [
        snapshot[key][1] if key in snapshot else {}
        for snapshot in (snapshots.earlier, snapshots.booked)
    ]
    return (
        old.model == new.model
        and _covers(key, opening, opening.as_of) == _covers(key, closing, opening.as_of)
        and old.warranty.assumed_rate(key[0]) == new.warranty.assumed_rate(key[0])
        and all(facts[0].get(name) == facts[1].get(name) for name in ("units", "claims"))
    )


def movement(key: Key, opening: RunResults, closing: RunResults, snapshots: Snapshots) -> Movement:
    old, new = opening.segments.get(key), closing.segments.get(key)
    today = closing.as_of
    # A segment that only one of the runs has is valued by that run's model and cost throughout.
    first, last = (opening if old else closing), (closing if new else opening)
    old_model, new_model = (
        _model(results.segments[key]) if old or new else None for results in (first, last)
    )
    restated = snapshots.restated
    if snapshots.restated_models is not None and (old or key in snapshots.restated_models):
        old_model = snapshots.restated_models.get(key)
    elif not old and key not in (snapshots.corrected or ()):
        old_model = None  # a new way to fail, of which the opening run expected nothing
    # Models give money at the prices of their own run's date, so these schedules only move that.
    then, now = (
        replace(
            results.schedules.get(key, Schedule(today, np.zeros(0), 0.0)), as_of=day, claim_cost=1.0
        )
        for results, day in ((first, opening.as_of), (last, today))
    )
    fill = _fill_price(last.segments[key], last) if old or new else 0.0

    def paid(facts: Row | None) -> Decimal:
        return _paid(facts, fill) if facts else ZERO

    def position(model: SegmentModel | None, snapshot: Snapshot, prices: Schedule) -> Position:
        facts = snapshot[key][1] if key in snapshot else None
        return Position(_value(model, snapshot, key, prices, today), paid(facts))

    booked = opening.schedules[key] if old else None
    start = Position(booked.present_values(today).sum(), paid(old)) if booked else Position()
    by_method = start if restated is None else position(old_model, restated, then)
    carried = then.carried_to(today) if old else replace(then, as_of=today)
    corrected, earlier = snapshots.corrected, snapshots.earlier
    at_closing_date = position(old_model, earlier, carried)
    refitted = reselected = at_logged_cost = at_closing_date.value
    if old_model and new_model and old and new and key in snapshots.whole:
        segment = snapshots.whole[key][0]
        model = reserving.refit_model(old_model, segment, method_of(opening.settings))
        refitted = reselected = at_logged_cost = _value(model, earlier, key, carried, today)
        if _is_chosen_alike(key, opening, closing, snapshots):
            model = replace(new_model, cost=old_model.cost)
            reselected = at_logged_cost = _value(model, earlier, key, carried, today)
        if cost := _cost_as_logged(key, opening, closing, segment, new_model):
            logged = replace(carried, claim_cost=1.0)
            at_logged_cost = _value(replace(model, cost=cost), earlier, key, logged, today)
    elif new_model and not old_model and _is_chosen_alike(key, opening, closing, snapshots):
        reselected = at_logged_cost = _value(new_model, earlier, key, carried, today)
    return attribute(
        Valuations(
            opening_reserve=old["reserve"] if old else ZERO,
            unwinding=cents(start.value - booked.present_values().sum()) if booked else ZERO,
            opening=start,
            by_todays_method=by_method,
            with_corrections=by_method
            if corrected is None
            else position(old_model, corrected, then),
            at_closing_date=at_closing_date,
            refitted=refitted,
            reselected=reselected,
            at_logged_cost=at_logged_cost,
            as_booked=position(new_model, snapshots.booked, now),
            closing=Position(closing.schedules[key].present_values().sum(), paid(new))
            if new
            else Position(),
            closing_reserve=new["reserve"] if new else ZERO,
            paid_before=start.paid
            + (
                ZERO
                if snapshots.new_terms is None
                else paid(snapshots.new_terms.get(key)) - by_method.paid
            ),
        )
    )
