"""One segment's earlier warranties, valued again with one thing changed at a time."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np

from ....models import reserving
from ....models.accounting.attribution import (
    Movement,
    Position,
    Valuations,
    attribute,
    implied_opening,
)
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
    """All but the last three are under the opening settings. One that shows no change is None."""

    # The opening files and date, where this release reads or models them otherwise; and its models.
    restated: Snapshot | None
    restated_models: dict[Key, SegmentModel] | None
    corrected: Snapshot | None  # the closing files, as of the opening date
    earlier: Snapshot  # the units that were sold by the opening date, as of the closing date
    whole: Snapshot
    booked: Snapshot  # `earlier`, under the closing settings
    new_terms: dict[Key, Row] | None  # the opening run's payments, under the closing settings
    # `booked`, less the extensions that were granted or changed since the opening date.
    unextended: Snapshot | None = None


def _paid(facts: Row, fill: float) -> Decimal:
    return cents(facts["paid"]) + cents(facts["paid_without_cost"] * fill)


def _fill_price(row: Row, results: RunResults) -> float:
    """What a claim that has no cost in the log is taken to have been paid."""
    assumed = results.settings.costs.repair_cost(row["product"], row["component"])
    return _model(row).whole_claim if assumed is None else assumed


def from_nothing(row: Row, closing: RunResults) -> Movement:
    paid = _paid(row, _fill_price(row, closing))
    return Movement(ZERO, row["reserve"] + paid, ZERO - paid, {}, ZERO, row["reserve"])


def from_ledger_balance(key: Key, closing: RunResults, snapshots: Snapshots) -> Movement:
    """The first period of a company that opens from the balance in its ledger."""
    row, schedule = closing.segments[key], closing.schedules[key]
    model, fill, prices = _model(row), _fill_price(row, closing), replace(schedule, claim_cost=1.0)

    def position(snapshot: Snapshot) -> Position:
        paid = _paid(snapshot[key][1], fill) if key in snapshot else ZERO
        return Position(_value(model, snapshot, key, prices, closing.as_of), paid)

    booked, before = position(snapshots.booked), (snapshots.new_terms or {}).get(key)
    return implied_opening(
        booked if snapshots.unextended is None else position(snapshots.unextended),
        booked,
        Position(_worth(row, schedule, closing.as_of), _paid(row, fill)),
        row["reserve"],
        _paid(before, fill) if before else ZERO,
    )


def _worth(row: Row, schedule: Schedule, on: date) -> float:
    """A run's own reserve, discounted to a date."""
    return float(schedule.present_values(on).sum()) + float(row["open_claims"] or 0)


def _value(
    model: SegmentModel | None, snapshot: Snapshot, key: Key, rates: Schedule, on: date
) -> float:
    """The cost to come, at the price level and rates of a schedule, discounted to a date."""
    if model is None or key not in snapshot:
        return 0.0
    segment = snapshot[key][0]
    costs = replace(rates, claims=reserving.outstanding_cost(model, segment))
    return float(costs.present_values(on).sum()) + float(cents(reserving.open_cost(model, segment)))


def _at_opening_rates(key: Key, opening: RunResults, closing: RunResults) -> float:
    """The closing cost per claim at the opening exchange rates, over that at the closing ones."""
    old = {row["currency"]: row["rate"] for row in opening.exchange_rates.get(key, ())}
    return 1.0 + math.fsum(
        row["share"] * float(old.get(row["currency"], row["rate"]) / row["rate"] - 1)
        for row in closing.exchange_rates.get(key, ())
    )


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
    resettled = snapshots.booked if snapshots.unextended is None else snapshots.unextended
    facts = [
        snapshot[key][1] if key in snapshot else {} for snapshot in (snapshots.earlier, resettled)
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
    start = Position(_worth(old, booked, today), paid(old)) if old and booked else Position()
    by_method = start if restated is None else position(old_model, restated, then)
    carried = then.carried_to(today) if old else replace(then, as_of=today)
    corrected, earlier = snapshots.corrected, snapshots.earlier
    at_closing_date = position(old_model, earlier, carried)
    values, exchange = [at_closing_date.value], 1.0
    if old_model and new_model and old and new and key in snapshots.whole:
        steps = _updates(key, opening, closing, snapshots, old_model, new_model)
        for model, at_new_prices in steps:
            prices = replace(carried, claim_cost=1.0) if at_new_prices else carried
            values.append(_value(model, earlier, key, prices, today) if model else values[-1])
            if model and at_new_prices:
                exchange = _at_opening_rates(key, opening, closing)
    elif new_model and not old_model and _is_chosen_alike(key, opening, closing, snapshots):
        values += values * 3 + [_value(new_model, earlier, key, carried, today)]
    values += values[-1:] * (6 - len(values))
    paid_before = start.paid
    if snapshots.new_terms is not None:
        paid_before += paid(snapshots.new_terms.get(key)) - by_method.paid
    closed = Position(_worth(new, closing.schedules[key], today), paid(new)) if new else None
    unextended = snapshots.unextended
    shorter = None if unextended is None else _value(new_model, unextended, key, now, today)
    with_corrections = by_method if corrected is None else position(old_model, corrected, then)
    return attribute(
        Valuations(
            opening_reserve=old["reserve"] if old else ZERO,
            unwinding=cents(start.value - _worth(old, booked, opening.as_of))
            if old and booked
            else ZERO,
            opening=start,
            by_todays_method=by_method,
            with_corrections=with_corrections,
            at_closing_date=at_closing_date,
            with_new_vintages=values[1],
            with_new_calendar=values[2],
            refitted=values[3],
            reselected=values[4],
            at_logged_cost=values[5] * exchange,
            at_closing_rates=values[5],
            unextended=shorter,
            as_booked=position(new_model, snapshots.booked, now),
            closing=closed or Position(),
            closing_reserve=new["reserve"] if new else ZERO,
            paid_before=paid_before,
        )
    )


def _updates(
    key: Key,
    opening: RunResults,
    closing: RunResults,
    snapshots: Snapshots,
    old: SegmentModel,
    new: SegmentModel,
) -> Iterator[tuple[SegmentModel | None, bool]]:
    """From the opening model towards the closing one, in the order of `Valuations`.

    None is a step that changes nothing. The flag says that the model is at the closing prices.
    """
    segment, model = snapshots.whole[key][0], old
    alike = _is_chosen_alike(key, opening, closing, snapshots)
    for axes in (("vintage",), ("period", "season")):
        moves = alike and old.parts[0].factors.logs and new.parts[0].factors.logs
        model = reserving.with_effects_of(model, new, segment, *axes) if moves else model
        yield model if moves else None, False
    model = reserving.refit_model(old, segment, method_of(opening.settings), new if alike else None)
    yield model, False
    if alike:
        model = replace(new, cost=old.cost, cost_effects=old.cost_effects)
    yield model if alike else None, False
    cost = _cost_as_logged(key, opening, closing, segment, new)
    as_before = alike and opening.settings.accounting == closing.settings.accounting
    effects = (new if as_before else old).cost_effects
    yield replace(model, cost=cost, cost_effects=effects) if cost else None, True
