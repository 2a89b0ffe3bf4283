"""A segment's model, fitted to its own histories."""

from dataclasses import replace

from ..exposure.exposing import expose
from ..exposure.exposure import Exposure
from ..exposure.lag import lag_law
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock_fit import BY_AGE, ClockFit, fit_clock
from ..names import check_method
from ..selection.refitting import refitted
from ..selection.selecting import method_for, select
from ..selection.usage_model import Choice, choose_usage_model, usage_cautions, with_usage_model
from .claim_cost import Severity, severity
from .model import Part, SegmentModel


def select_model(segment: Segment, method: Method, usage: ClockFit | None = None) -> SegmentModel:
    """`usage` takes the place of the clock that the segment's own histories would give."""
    check_method(method)
    method = replace(method, previous=segment.previous, detailed=segment.detailed)
    fleet, lag, choice = segment.fleet, lag_law(segment.lags, method.mean_lag), Choice()
    if fleet.needs_clock:
        by_age = Exposure(fleet.histories, lag, segment.resolution, fleet=fleet)
        choice = choose_usage_model(by_age, method)
        # The bivariate model runs on age, and takes from the clock only who is still covered.
        held = replace(fleet, acceleration=0.0) if choice.bivariate else fleet
        usage = usage or fit_clock(held, segment.day, lag.mean, segment.resolution)
    usage, parts, cautions = usage or BY_AGE, [], [choice.warning]
    for own in expose(segment, usage.clock, lag):
        selection = select(own.evidence, method_for(method, own.refunds))
        parts.append(Part(own.refunds, with_usage_model(selection, choice, own.evidence)))
        if own.uses_later_lives:
            cautions += ["Few units have failed, so refunds rest on replacement parts' lives too."]
    cautions += [] if choice.bivariate else usage_cautions(fleet, usage)
    warnings = tuple(filter(None, cautions))
    reason = choice.reason(usage)
    return SegmentModel(tuple(parts), lag, _cost(segment), method.seed, usage, reason, warnings)


def _cost(segment: Segment) -> Severity | None:
    fleet = segment.fleet
    if not all(terms.refunds for terms in fleet.in_force):
        return severity(segment.costs)
    count = fleet.histories.count
    price = float(count @ fleet.price / count.sum()) if count.any() else fleet.new_price
    basis = "the mean price of a unit; a refund of part of it counts as that part of a claim"
    return Severity(price, 0.0, 0.0, basis)


def refit_model(model: SegmentModel, segment: Segment, method: Method) -> SegmentModel:
    """The same forms, weights and cost, with the parameters, clock and lag of this segment."""
    fleet, lag, usage = segment.fleet, lag_law(segment.lags, method.mean_lag), model.usage
    if usage.clock.is_used and fleet.has_rates:
        clock = usage.clock
        fixed = clock.is_meter or clock.acceleration == 0
        held = replace(fleet, acceleration=clock.acceleration) if fixed else fleet
        fit = fit_clock(held, segment.day, lag.mean, segment.resolution)
        # A borrowed curve cannot be refitted to another clock.
        kept = model.selection.borrowed or fit.clock.is_meter != clock.is_meter
        usage = usage if kept else fit
    model = replace(model, lag=lag, usage=usage)
    parts = []
    for own in model.exposures(segment):
        part = model.part(own.refunds)
        selection = refitted(part.selection, own.evidence, method_for(method, own.refunds))
        parts.append(replace(part, refunds=own.refunds, selection=selection))
    return replace(model, parts=tuple(parts))
