"""From the booked models to a segment's forecast."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure, mean_over
from ..exposure.segment import ModelName, Segment
from ..processes.first_failure import first_failure
from ..processes.mean_cumulative import observed_curve
from ..results import Candidate, Curve, Forecast, Spread
from ..selection.selected import Member, Selection
from .cautions import cautions
from .claim_cost import Severity
from .interval import Total, bounds

_CURVE_POINTS = 80
_MONTH = 365.25 / 12
_MOST_LATE_MONTHS = 60
_LAG_BASIS = {
    "log": "estimated from the report dates in the log",
    "settings": "exponential, with the mean in the settings",
    "none": "none assumed: the log has no report dates and the settings give no lag",
}


def expected_claims(members: Sequence[Member], exposure: Exposure) -> float:
    means = [member.model.future(exposure, exposure.outstanding)[0] for member in members]
    return _weighted(members, means)


def expected_by_month(segment: Segment, members: Sequence[Member], exposure: Exposure) -> Floats:
    means = [member.model.future(exposure, exposure.outstanding)[0] for member in members]
    return _monthly(segment, members, exposure, means)


def _weighted(members: Sequence[Member], values: Sequence[float]) -> float:
    return math.fsum(one.weight * value for one, value in zip(members, values, strict=True))


def project(segment: Segment, selection: Selection) -> Forecast:
    cost, members, leader = selection.severity, selection.members, selection.leader
    if cost is None:
        raise ValueError(f"{segment.component} on {segment.product} has no claim cost")
    exposure = Exposure(segment.histories, selection.lag, segment.resolution)
    moments = [member.model.future(exposure, exposure.outstanding) for member in members]
    means = [mean for mean, _ in moments]
    claims = _weighted(members, means)
    late = [member.model.future(exposure, exposure.unreported)[0] for member in members]
    unreported = min(_weighted(members, late), claims)

    doubts = [member.model.uncertainty(exposure) for member in members]
    # A longer lag hides more claims, and so also raises the rate that the seen ones imply.
    hidden = unreported / (unreported + exposure.claim_count) if unreported else 0.0
    lag_error = selection.lag.relative_error * (unreported + hidden * claims)
    fitted = [doubt * mean**2 for doubt, mean in zip(doubts, means, strict=True)]
    spread = spread_of(
        claims,
        cost,
        chance=_weighted(members, [variance for _, variance in moments]),
        parameters=_weighted(members, fitted) + lag_error**2,
        model=_weighted(members, [(mean - claims) ** 2 for mean in means])
        + (selection.misfit * claims) ** 2,
    )

    ages = _curve_ages(segment, exposure)
    wanted = np.concatenate([ages, [segment.cover], segment.terms])
    per_unit = np.asarray(sum(one.weight * one.model.per_unit(wanted) for one in members))
    extrapolated = _extrapolated(exposure, ages, per_unit[: ages.size])
    return Forecast(
        process=leader.name.process,
        family=leader.name.family,
        parameters=leader.parameters,
        standard_errors=leader.standard_errors,
        reason=selection.reason,
        warnings=cautions(segment, selection, exposure, means[0], extrapolated),
        candidates=_with_claims(selection, means),
        evidence=selection.evidence,
        curve=Curve(
            ages,
            per_unit[: ages.size],
            *observed_curve(exposure, ages),
            first_failure=first_failure(leader.process, ages),
        ),
        claims_per_unit=float(per_unit[ages.size]),
        term_claims=per_unit[ages.size + 1 :],
        future_claims=claims,
        unreported_claims=unreported,
        monthly_claims=_monthly(segment, members, exposure, means),
        claim_cost=cost.mean,
        cost_basis=cost.basis,
        spread=spread,
        borrowed=selection.borrowed,
        extrapolated=extrapolated,
        mean_lag=None if selection.lag.source == "none" else selection.lag.mean,
        lag_basis=_lag_basis(segment, selection),
        lag_error=lag_error * cost.mean,
    )


def _lag_basis(segment: Segment, selection: Selection) -> str:
    if segment.lags is not None and segment.lags.borrowed_from:
        return f"borrowed from the report dates of {segment.lags.borrowed_from}"
    return _LAG_BASIS[selection.lag.source]


def _with_claims(selection: Selection, means: Sequence[float]) -> tuple[Candidate, ...]:
    own = {one.model.name: mean for one, mean in zip(selection.members, means, strict=True)}
    return tuple(
        replace(row, future_claims=own[ModelName(row.process, row.family)]) if row.weight else row
        for row in selection.candidates
    )


def spread_of(
    claims: float, cost: Severity, chance: float, parameters: float, model: float
) -> Spread:
    """The last three are variances of the number of claims."""
    variance = chance + parameters + model
    low, high = bounds(Total(claims, variance, cost.mean, cost.variance, cost.mean_variance))
    return Spread(
        low=low,
        high=high,
        chance=cost.mean * math.sqrt(chance),
        parameters=cost.mean * math.sqrt(parameters),
        cost=math.sqrt(claims * cost.variance + (claims**2 + variance) * cost.mean_variance),
        model=cost.mean * math.sqrt(model),
    )


def _curve_ages(segment: Segment, exposure: Exposure) -> Floats:
    far = max(segment.cover, exposure.oldest, float(segment.histories.cover.max(initial=0.0)))
    ages = np.linspace(0, far, _CURVE_POINTS + 1)
    return np.unique(np.append(ages, [segment.cover, exposure.oldest]))


def _extrapolated(exposure: Exposure, ages: Floats, per_unit: Floats) -> float:
    spans = exposure.outstanding
    reserve = np.diff(per_unit) * mean_over(
        ages, spans.start, spans.start + spans.length, spans.weight
    )
    total = float(reserve.sum())
    return float(reserve[ages[:-1] >= exposure.oldest].sum()) / total if total > 0 else 0.0


def _monthly(
    segment: Segment, members: Sequence[Member], exposure: Exposure, means: Sequence[float]
) -> Floats:
    spans, waits = exposure.outstanding, np.asarray(segment.month_ends, dtype=float)
    step = float(np.diff(waits).mean()) if waits.size > 1 else _MONTH * segment.day
    last = float(waits[-1]) if waits.size else 0.0
    needed = float((spans.length - spans.due).max(initial=0.0)) - last
    extra = min(math.ceil(needed / step), _MOST_LATE_MONTHS) if exposure.lag.mean > 0 else 0
    waits = np.append(waits, last + step * np.arange(1, max(extra, waits.size == 0) + 1))
    # The last month takes whatever is left.
    waits[-1] = np.inf
    monthly = np.zeros(waits.size)
    for member, mean in zip(members, means, strict=True):
        if mean > 0:
            arrived = np.maximum.accumulate(member.model.process.arrivals(exposure, waits))
            shares = arrived / arrived[-1] if arrived[-1] > 0 else np.ones(waits.size)
            monthly += member.weight * mean * np.diff(shares, prepend=0.0)
    return monthly
