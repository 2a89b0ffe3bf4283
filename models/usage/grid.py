"""The cost of a new unit over limits on age and usage, where today's cover has none on usage.

The reserve of such a segment needs no model of usage, so only a quick one is fitted.
"""

from contextlib import suppress

import numpy as np

from ..lifetimes import NoEstimateError
from ..processes.exposure import Exposure
from ..results import Forecast, Price
from ..segment import Method, Segment
from ..selection.selected import Selection
from .bivariate import fit_pairs, new_unit_events
from .choice import choose_model
from .clock_fit import fit_clock
from .new_unit import likely_rates, usage_limits


def with_limits(segment: Segment, selection: Selection, forecast: Forecast) -> tuple[Price, ...]:
    """By the bivariate model, or else the booked cost of each term times the share of a power
    law's claims that a limit on usage would leave."""
    fleet, lag = segment.fleet, selection.lag
    if fleet is None or not fleet.has_rates or not segment.terms:
        return ()
    limits = usage_limits(fleet.new, fleet.usual_rate)
    pairs = [(term, usage) for term in segment.terms for usage in limits]
    regions = [fleet.new.resized(*pair).region for pair in pairs]
    exposure = Exposure(fleet.histories, lag, segment.resolution)
    if not fleet.new.refunds and choose_model(segment, fleet, Method(), exposure).bivariate:
        with suppress(NoEstimateError):
            events = new_unit_events(fit_pairs(fleet, lag.mean).distribution, regions)
            most = np.repeat(forecast.term_claims, len(limits))
            numbers = np.minimum(exposure.claims_per_event * events, most).tolist()
            return tuple(
                Price(*pair, number, number * forecast.claim_cost)
                for pair, number in zip(pairs, numbers, strict=True)
            )
    fit = fit_clock(fleet, segment.day, lag.mean, segment.resolution, rough=True)
    rates, shares = likely_rates(fit.clock)
    ends = np.array([[region.exit_age(rates), 0 * rates + region.longest] for region in regions])
    claims = (ends if fit.power_law is None else -fit.power_law.log_sf(ends, rates)) @ shares
    left = claims[:, 0] / claims[:, 1]
    costs = forecast.term_claims * forecast.claim_cost
    booked = np.array(
        [forecast.term_claims, costs if forecast.term_costs is None else forecast.term_costs]
    )
    cells = (left * np.repeat(booked, len(limits), axis=1)).T.tolist()
    return tuple(Price(*pair, *cell) for pair, cell in zip(pairs, cells, strict=True))
