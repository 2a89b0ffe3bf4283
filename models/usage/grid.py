"""The cost of a new unit over limits on age and usage, where today's cover has none on usage.

The reserve of such a segment needs no model of usage, so only a quick one is fitted.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..exposure.exposure import Exposure
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock import Clock
from ..exposure.usage.clock_fit import ClockFit, fit_clock
from ..forecast.new_unit import claimed, usage_limits
from ..lifetimes import NoEstimateError
from ..processes.bivariate import fit_pairs, new_unit_events
from ..results import Forecast, Price
from ..selection.selected import Selection
from ..selection.usage_model import choose_model
from .selected import CoverSelection


def with_limits(segment: Segment, selection: Selection, forecast: Forecast) -> tuple[Price, ...]:
    """By the bivariate model where the data choose it. Otherwise the booked claims by age are
    shared among the usage rates as a power law shares them, and each rate's are cut at its limit.
    """
    fleet, lag = segment.fleet, selection.lag
    if fleet is None or not fleet.has_rates or not segment.terms:
        return ()
    limits = usage_limits(fleet.new, fleet.usual_rate)
    pairs = [(term, usage) for term in segment.terms for usage in limits]
    offers = [fleet.new.resized(*pair) for pair in pairs]
    exposure = Exposure(fleet.histories, lag, segment.resolution)
    method = Method(process="renewal" if forecast.process == "renewal" else None)
    if not fleet.new.refunds and choose_model(segment, fleet, method, exposure).bivariate:
        with suppress(NoEstimateError):
            joint = fit_pairs(fleet, lag.mean).distribution
            events = new_unit_events(joint, [terms.region for terms in offers])
            most = np.repeat(forecast.term_claims, len(limits))
            numbers = np.minimum(exposure.claims_per_event * events, most).tolist()
            return tuple(
                Price(*pair, number, number * forecast.claim_cost)
                for pair, number in zip(pairs, numbers, strict=True)
            )
    fit = fit_clock(fleet, segment.day, lag.mean, segment.resolution, rough=True)
    law = fit.clock.law
    if fit.power_law is not None:
        claims = -fit.power_law.log_sf(np.array(segment.cover), law.rates)
        claims = -np.expm1(-claims) if fleet.new.refunds or fleet.histories.first_only else claims
        law = replace(law, shares=law.shares * claims / (law.shares @ claims))
    by_age = CoverSelection(
        selection.members, "", fit=ClockFit(Clock(law, 1.0, 0.0), paths=fit.paths)
    )
    each = fleet.new_price if fleet.new.refunds else forecast.claim_cost
    return tuple(
        Price(*pair, one.claims, one.paid * each)
        for pair, one in zip(pairs, claimed(by_age, offers), strict=True)
    )
