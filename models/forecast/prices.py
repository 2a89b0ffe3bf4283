"""What a new unit is expected to claim under any terms, by a segment's booked models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import Method, Segment
from ..exposure.terms import Terms, usage_limits
from ..exposure.usage.clock import Clock
from ..exposure.usage.clock_fit import ClockFit, fit_clock
from ..results import Price
from ..selection.usage_model import choose_usage_model
from .model import SegmentModel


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
    return found * [[1.0], [segment.fleet.new_price if refunds else each]]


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
