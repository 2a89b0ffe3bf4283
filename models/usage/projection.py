"""The forecast of a segment with a limit on usage, or with refunds."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure, mean_over
from ..exposure.segment import Segment
from ..exposure.usage.clock import CALENDAR, histories_on, refunded
from ..exposure.usage.units import units_of
from ..forecast.claim_cost import Severity
from ..forecast.new_unit import claimed, likely_rates, usage_limits
from ..forecast.projection import project, spread_of
from ..joint import Region, in_service
from ..processes.bivariate import NUDGE, InService, leaving_ages
from ..processes.mean_cumulative import observed_curve
from ..results import Curve, Forecast, Price, Spread
from .flows import mixed_curve
from .grid import with_limits
from .outstanding import Stream, by_month, streams, weights, worth
from .selected import CoverSelection
from .stand_in import OnClock, fleet_of

_COUNTING = Severity(1.0, 0.0, 0.0, "")
_CURVE_POINTS = 60


def project_cover(segment: Segment, selection: CoverSelection) -> Forecast:
    cost, fleet = selection.severity, fleet_of(segment)
    if cost is None:
        raise ValueError(f"{segment.component} on {segment.product} has no claim cost")
    if selection.joint is None:
        on_clock = OnClock(segment, selection.fit.clock, selection.lag.mean)
        found = streams(segment, selection, on_clock)
        base, counts = _on_clock(on_clock, selection, found)
    else:
        found = streams(segment, selection)
        base, counts = _bivariate(segment, selection, found[0])
    unit, repair = worth(selection)
    monthly, each = by_month(selection, found), weights(selection, found)
    new_cost = fleet.new_price if fleet.new.refunds else repair
    by_age = claimed(selection, [fleet.new.resized(term) for term in segment.terms], rough=True)
    pairs = []
    if fleet.limits_usage:
        limits = usage_limits(fleet.new, fleet.usual_rate)
        pairs = [(term, usage) for term in segment.terms for usage in limits]
    grid = claimed(selection, [fleet.new.resized(*pair) for pair in pairs], rough=True)
    future = float(monthly.sum())
    result = replace(
        base,
        reason=f"{selection.preamble} {base.reason}".strip(),
        warnings=tuple(dict.fromkeys((*selection.cautions, *base.warnings, *cost.warnings))),
        claims_per_unit=claimed(selection, [fleet.new])[0].claims,
        term_claims=np.array([one.claims for one in by_age]),
        term_costs=np.array([one.paid * new_cost for one in by_age]),
        usage_costs=tuple(
            Price(*pair, one.claims, one.paid * new_cost)
            for pair, one in zip(pairs, grid, strict=True)
        ),
        future_claims=future,
        unreported_claims=min(float(np.dot(each, [one.unreported for one in found])), future),
        monthly_claims=monthly,
        claim_cost=unit,
        cost_basis=cost.basis,
        spread=_spread(found, counts, cost, selection.fit.relative_variance),
        lag_error=base.lag_error * unit * future / base.future_claims
        if base.future_claims
        else 0.0,
    )
    if fleet.limits_usage:
        return result
    return replace(result, usage_costs=with_limits(segment, selection, result))


def _spread(found: list[Stream], counts: list[Spread], repair: Severity, doubt: float) -> Spread:
    """All the streams as one, whose claims have a mixture of their costs.

    `counts` has each stream's spread in claims, and `doubt` the relative variance from the rates.
    """
    claims = math.fsum(one.claims for one in found)
    if claims <= 0:
        return Spread(0, 0, 0, 0, 0, 0)
    free = math.fsum(one.claims for one in found if not one.refunds)
    refunds = [one for one in found if one.refunds]
    mean = (free * repair.mean + sum(float(one.paid.sum()) for one in refunds)) / claims
    square = free * (repair.variance + repair.mean**2) + sum(one.squares for one in refunds)
    variance = max(square / claims - mean**2, 0.0) if refunds else repair.variance
    cost = Severity(mean, variance, repair.mean_variance * (free / claims) ** 2, "")
    # The streams are other units, but rest on the same failures.
    return spread_of(
        claims,
        cost,
        chance=sum(count.chance**2 for count in counts) + sum(one.unknown_rates for one in found),
        parameters=sum(count.parameters for count in counts) ** 2 + doubt * claims**2,
        model=sum(count.model for count in counts) ** 2,
    )


def _on_clock(
    on_clock: OnClock, selection: CoverSelection, found: list[Stream]
) -> tuple[Forecast, list[Spread]]:
    counted = {
        kind: project(
            on_clock.for_reserving(kind), replace(selection.part(kind), severity=_COUNTING)
        )
        for kind in dict.fromkeys([selection.of_refunds, *on_clock.kinds()])
    }
    base, fit, units = counted[selection.of_refunds], selection.fit, on_clock.units
    covered = (units.cover > units.age) & ~(
        refunded(on_clock.fleet, units) & (units.last_repair >= 0)
    )
    base = replace(
        base,
        warnings=tuple(warning for one in counted.values() for warning in one.warnings),
        units_in_cover=float(units.count @ covered),
    )
    if fit.clock.is_used:
        law = fit.clock.law
        own = {"rate_mean": law.mean, "rate_sd": law.sd, "acceleration": fit.clock.acceleration}
        if not fit.clock.is_meter:
            own["rate_typical"] = fit.clock.rate
        base = replace(
            base,
            parameters={**base.parameters, **own},
            standard_errors={**base.standard_errors, **fit.standard_errors},
            curve=_curve(on_clock.segment, selection),
        )
    return base, [counted[one.refunds].spread for one in found]


def _bivariate(
    segment: Segment, selection: CoverSelection, stream: Stream
) -> tuple[Forecast, list[Spread]]:
    joint, fleet = selection.joint, fleet_of(segment)
    assert joint is not None
    units, each = InService.of(fleet, selection.lag.mean), selection.leader.claims_per_event
    exposure = Exposure(fleet.histories, selection.lag, segment.resolution)
    chance = each**2 * float(units.events(joint)[1][0])
    chance += stream.claims * max(exposure.clustering - each, 0.0)
    centre, *moved = (units.events(law, rough=True)[0][0] for law in (joint, *selection.nudged))
    doubt = math.hypot(*(one / centre - 1 for one in moved)) / NUDGE if centre > 0 else 0.0

    # The age margin gives the rest of a forecast, for cover that ends where the meter will end it.
    cover = np.minimum(fleet.histories.cover, leaving_ages(fleet))
    by_age = replace(segment, histories=replace(fleet.histories, cover=cover), terms=())
    base = project(by_age, replace(selection, severity=_COUNTING))
    error = math.hypot(doubt * stream.claims, base.lag_error)
    base = replace(
        base,
        candidates=tuple(replace(row, future_claims=stream.claims) for row in base.candidates),
        curve=_curve(segment, selection),
        units_in_cover=float(fleet.histories.count @ (cover > fleet.histories.age)),
    )
    return base, [Spread(0, 0, math.sqrt(chance), error, 0, 0)]


def _curve(segment: Segment, selection: CoverSelection) -> Curve:
    """By the calendar: what the log holds of a unit by each age, which is less once cover ends."""
    fleet, histories = fleet_of(segment), segment.histories
    if selection.of_refunds:
        histories = histories_on(fleet, units_of(fleet, segment.day, False)[0], CALENDAR, True)
    exposure = Exposure(histories, selection.lag, segment.resolution)
    ages = np.linspace(0, max(segment.cover, exposure.oldest), _CURVE_POINTS + 1)
    ages = np.union1d(ages, [segment.cover, exposure.oldest])
    rises, weight = np.zeros((2, ages.size - 1))
    for index, terms in enumerate((*fleet.periods, fleet.new)):
        # Each period of sales speaks for the ages that it has reached, and today's for the rest.
        own = fleet.period == index
        now = fleet.histories.age[own]
        share = mean_over(ages, np.zeros(now.size), now, fleet.histories.count[own])
        if index == len(fleet.periods):
            share = (weight == 0).astype(float)
        if share.any():
            region = (terms.resized(ages[-1], math.inf) if fleet.whole_log else terms).region
            rises += share * np.diff(_claims_by(selection, region, ages))
            weight += share
    first = np.full(ages.size, np.nan)
    if selection.joint is not None:
        first = selection.joint.marginal(0).cdf(ages)
    expected = np.append(0.0, np.cumsum(rises / weight))
    return Curve(ages, expected, *observed_curve(exposure, ages), first_failure=first)


def _claims_by(selection: CoverSelection, region: Region, ages: Floats) -> Floats:
    if selection.joint is not None:
        events = in_service(selection.joint, region, 0.0, 0.0, until=ages, rough=True)[0]
        return selection.leader.claims_per_event * events
    clock = selection.fit.clock
    rates, shares = likely_rates(clock)
    reached = np.minimum(ages[:, None], region.exit_age(rates))
    return mixed_curve(selection.members)(clock.pace(rates) * reached) @ shares
