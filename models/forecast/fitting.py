"""A segment's model, fitted to its own histories."""

import math
from dataclasses import replace

from ..arrays import Floats
from ..effects.axes import Effects
from ..effects.claims import fit_effects, fit_without_age_model, standardised
from ..effects.cost import fit_cost_effects
from ..exposure.exposing import Exposures, expose
from ..exposure.exposure import Exposure
from ..exposure.factors import Factors
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock_fit import BY_AGE, ClockFit, fit_clock
from ..names import check_method
from ..selection.borrowing import AMPLE
from ..selection.selecting import method_for, select
from ..selection.usage_model import Choice, choose_usage_model, usage_cautions, with_usage_model
from .claim_cost import Severity, severity
from .model import Part, SegmentModel
from .projection import expected_in_log


def select_model(segment: Segment, method: Method, usage: ClockFit | None = None) -> SegmentModel:
    """`usage` takes the place of the clock that the segment's own histories would give."""
    check_method(method)
    method = replace(method, previous=segment.previous, detailed=segment.detailed)
    fleet, lag, choice = segment.fleet, segment.lag(method), Choice()
    if fleet.needs_clock:
        by_age = Exposure(fleet.histories, lag, segment.resolution, fleet=fleet)
        choice = choose_usage_model(by_age, method)
        # The bivariate model runs on age, and takes from the clock only who is still covered.
        held = replace(fleet, acceleration=0.0) if choice.bivariate else fleet
        usage = usage or fit_clock(held, segment.day, lag.mean, segment.resolution)
    usage = usage or BY_AGE
    exposures = expose(segment, usage.clock, lag)
    cautions = [choice.warning, *(() if choice.bivariate else usage_cautions(fleet, usage))]
    if any(own.uses_later_lives for own in exposures):
        cautions += ["Few units have failed, so refunds rest on replacement parts' lives too."]
    cost, dated, moves = _cost(segment), segment.costs.dated, None
    if cost and cost.mean and dated and method.has_effects and segment.has_calendar:
        variation, cells = cost.variance / cost.mean**2, exposures[0].reserved.cells
        moves = fit_cost_effects(dated, variation, cells, method.has_inflation)
    return SegmentModel(
        parts=tuple(_fit_part(segment, own, method, choice) for own in exposures),
        lag=lag,
        cost=cost,
        cost_effects=moves,
        seed=method.seed,
        usage=usage,
        usage_reason=choice.reason(usage),
        cautions=tuple(filter(None, cautions)),
    )


def _fit_part(segment: Segment, own: Exposures, method: Method, choice: Choice) -> Part:
    """Effects are fitted twice: to take them out of the repairs on which the age models are
    chosen, and then again around those models."""
    exposure, evidence, first = own.reserved, own.evidence, None
    has_past = method.has_effects and segment.has_calendar and exposure.observed.length.size > 0
    if has_past and is_standardised(own, method):
        time, claims = exposure.time_by_cell, exposure.claims_by_cell
        rough, first = fit_without_age_model(
            exposure.cells, time, claims, exposure.clustering, segment.shared
        )
        by_age = time * rough.factors.only("age", "end").table(exposure.cells)
        evidence = standardised(evidence, by_age, rough.factors)
    selection = select(evidence, method_for(method, own.refunds))
    selection = with_usage_model(selection, choice, evidence)
    if not (has_past and (expected := expected_in_log(selection, exposure)).any()):
        return Part(own.refunds, selection, Effects() if method.has_effects else None)
    effects = fit_effects(exposure, expected, segment.shared, first)
    factors = levelled(effects.factors, expected, own)
    return Part(own.refunds, selection, replace(effects, factors=factors))


def is_standardised(own: Exposures, method: Method) -> bool:
    """A covariate that changed from one vintage to the next would lose its effect to theirs."""
    return _is_ample(own) and not method.covariates


def levelled(factors: Factors, expected: Floats, own: Exposures) -> Factors:
    """At the level that gives the claims in the log. With few, the age models' total stands."""
    exposure = own.reserved
    wanted = exposure.claims_by_cell[expected > 0].sum() if _is_ample(own) else 0.0
    fitted = float((expected * factors.table(exposure.cells)).sum())
    return replace(factors, level=factors.level + math.log((wanted or expected.sum()) / fitted))


def _is_ample(own: Exposures) -> bool:
    return own.reserved.event_count >= AMPLE and not own.uses_later_lives


def _cost(segment: Segment) -> Severity | None:
    fleet = segment.fleet
    if not all(terms.refunds for terms in fleet.in_force):
        return severity(segment.costs)
    # A copy, since a price that is held once for all units would be summed in another order.
    count, prices = fleet.histories.count, fleet.price.copy()
    price = float(count @ prices / count.sum()) if count.any() else fleet.new_price
    basis = "the mean price of a unit; a refund of part of it counts as that part of a claim"
    return Severity(price, 0.0, 0.0, basis)
