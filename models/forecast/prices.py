"""What a new unit is expected to claim under any terms, by a segment's booked models."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ..arrays import Floats
from ..exposure.calendar import MONTH, month_number
from ..exposure.exposure import Exposure
from ..exposure.factors import MID_COVER
from ..exposure.segment import Method, Segment
from ..exposure.terms import Terms, usage_limits
from ..exposure.usage.clock import Clock
from ..exposure.usage.clock_fit import ClockFit, fit_clock
from ..results import Price
from ..selection.usage_model import choose_usage_model
from .model import SegmentModel

_SHARES = np.linspace(0, 1, 97)
_MOST_MONTHS = 1200


def new_unit(
    model: SegmentModel, segment: Segment, offers: Sequence[Terms], rough: bool = False
) -> Floats:
    """Two rows: the claims under each offer, and their cost, which is NaN where none is known.

    The offers must all have the kind of policy that the models were chosen for.
    """
    if not offers:
        return np.zeros((2, 0))
    refunds, each = offers[0].refunds, model.cost.mean if model.cost else np.nan
    found = np.zeros((2, len(offers)))
    for one in model.selection.members:
        events = one.model.process.new_unit(offers, model.usage, rough)
        found += one.weight * (1.0 if refunds else one.model.claims_per_event) * events
    more, dearer = _todays_factors(model, segment, offers)
    if model.selection.leader.process.once:  # the factor is on the hazard
        chance = np.clip(found[0], 1e-300, 1 - 1e-12)
        more = -np.expm1(more * np.log1p(-chance)) / chance
    price = segment.fleet.new_price if refunds else each * dearer
    return np.array([found[0] * more, found[1] * more * price])


def _todays_factors(
    model: SegmentModel, segment: Segment, offers: Sequence[Terms]
) -> tuple[Floats, Floats]:
    """What the effects make of each offer's claims and of their mean cost: for the latest vintage,
    at today's level and prices, over a whole year's seasons."""
    factors, cost, clock = model.parts[0].factors, model.cost_factors, model.usage.clock
    if not (factors.logs or cost.logs):
        return np.ones(len(offers)), np.ones(len(offers))
    rate, month = np.array(clock.law.typical if clock.is_used else 0.0), MONTH * segment.day
    ends, limits = np.array([(x.region.exit_age(rate), x.region.longest) for x in offers]).T
    edges = np.minimum(ends, _MOST_MONTHS * month)[:, None] * _SHARES
    ages = clock.pace(rate) * edges
    grid = ages.max() * _SHARES
    claims = np.diff(np.interp(ages, grid, model.selection.leader.per_unit(grid))) + 1e-300
    age = (edges[:, 1:] + edges[:, :-1]) / 2 / month
    left = np.minimum(np.ceil(limits[:, None] / month - 0.05) - age, MID_COVER)
    today = month_number(segment.as_of + timedelta(days=1))
    level = factors.level + factors.at("vintage", np.inf) + factors.at("period", today)
    moved = claims * np.exp(level + factors.at("age", age) + factors.at("end", left))
    paid = moved * np.exp(cost.level + cost.at("period", today) + cost.at("age", age))
    return moved.sum(axis=1) / claims.sum(axis=1), paid.sum(axis=1) / moved.sum(axis=1)


def todays_level(model: SegmentModel, segment: Segment) -> float:
    """A new unit's claims under today's terms, over those of the age models alone."""
    return float(_todays_factors(model, segment, [segment.fleet.new])[0][0])


def todays_cost(model: SegmentModel, segment: Segment) -> float:
    """The mean cost of a repair at today's prices."""
    return model.repair_cost * float(_todays_factors(model, segment, [segment.fleet.new])[1][0])


def usage_prices(model: SegmentModel, segment: Segment, by_age: Floats) -> tuple[Price, ...]:
    """Over the segment's `terms` and limits on usage. `by_age` is `new_unit` for those terms."""
    fleet = segment.metered
    if fleet is None or not segment.terms:
        return ()
    limits = usage_limits(fleet.new, fleet.usual_rate)
    pairs = [(term, usage) for term in segment.terms for usage in limits]
    offers = [fleet.new.resized(*pair) for pair in pairs]
    if model.usage.clock.is_used:
        found = new_unit(model, segment, offers, rough=True)
    else:
        found = new_unit(_with_usage(model, segment), segment, offers, rough=True)
        found = np.minimum(found, np.repeat(by_age, len(limits), axis=1))
    return tuple(Price(*pair, *row) for pair, row in zip(pairs, found.T.tolist(), strict=True))


def _with_usage(model: SegmentModel, segment: Segment) -> SegmentModel:
    """A quick model of usage for a segment whose reserve needs none.

    It is the bivariate model where the data choose that. Otherwise the booked claims by age are
    shared among the usage rates as a power law shares them.
    """
    fleet, part = segment.metered, model.parts[0]
    assert fleet is not None
    exposure = Exposure(fleet.histories, model.lag, segment.resolution, fleet=fleet)
    renews = part.selection.leader.name.process == "renewal"
    method = Method(process="renewal" if renews else None, previous=segment.previous)
    if not fleet.new.refunds and (joint := choose_usage_model(exposure, method).bivariate):
        return replace(model, parts=(replace(part, selection=part.selection.only(joint)),))
    fit = fit_clock(fleet, segment.day, model.lag.mean, segment.resolution, rough=True)
    law = fit.clock.law
    if fit.power_law is not None:
        claims = -fit.power_law.log_sf(np.array(segment.cover), law.rates)
        claims = -np.expm1(-claims) if fleet.new.refunds or fleet.histories.first_only else claims
        law = replace(law, shares=law.shares * claims / (law.shares @ claims))
    return replace(model, usage=ClockFit(Clock(law, 1.0, 0.0), paths=fit.paths))
