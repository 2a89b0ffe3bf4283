"""A segment's forecast: its projection, with the interval, the prices and the evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..exposure.segment import ModelName, Segment
from ..results import Candidate, Curve, Evidence, Price, Spread
from .cautions import cautions, lag_cautions
from .curves import claims_curve, extrapolated_share
from .draws import Draws
from .explaining import Explanation, explain
from .model import SegmentModel
from .part_lives import PartLives, part_lives
from .prices import new_unit, usage_prices
from .projection import Projection, by_month, folded, project
from .sums import add
from .triangle import claims_by_sale
from .uncertainty import draw_projection

_LAG_BASIS = {
    "log": "estimated from the report dates in the log",
    "settings": "exponential, with the mean in the settings",
    "thin end": "estimated from the shortfall of claims in the log's last weeks",
    "none": "none assumed: the log has no report dates and the settings give no lag",
}


@dataclass(frozen=True)
class Forecast:
    """A segment's reserve. Claims still to come include the unreported ones.

    Under a policy of refunds, `future_claims`, `unreported_claims` and `monthly_claims` count each
    refund as its share of `claim_cost`, so that the reserve is still their product.
    """

    process: str
    family: str
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    reason: str  # one plain sentence on why this model won
    warnings: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    evidence: tuple[Evidence, ...]
    curve: Curve
    claims_per_unit: float  # of a new unit over its whole cover
    term_claims: Floats  # the same for each of the segment's `terms`
    term_costs: Floats
    usage_costs: tuple[Price, ...]
    future_claims: float
    unreported_claims: float
    unreported_cost: float
    monthly_claims: Floats  # by the month in which they reach the log
    claim_cost: float  # the mean cost of the claims to come
    monthly_costs: Floats | None  # of one claim in each month, where that moves
    cost_basis: str  # where that mean comes from, in words
    by_sale: Mapping[int | None, Floats]  # the cost in each month, by the month of sale if known
    claims_by_sale: Mapping[int, Floats]  # by the month of sale, then by the months since
    draws: Draws
    borrowed: float  # the share of the estimate that rests on other products or a prior
    extrapolated: float  # the share of the reserve past the oldest observed age
    mean_lag: float | None  # None where no reporting lag was assumed
    lag_basis: str  # where the lag comes from, or that none was assumed, in words
    units_in_cover: float | None  # expected, where age alone does not tell
    explanation: Explanation
    lives: PartLives | None

    @property
    def reserve(self) -> float:
        return self.future_claims * self.claim_cost

    @cached_property
    def spread(self) -> Spread:
        return self.draws.spread()


def forecast(segment: Segment, model: SegmentModel) -> Forecast:
    """The reserve with its interval. A segment without a cost needs `share_evidence` first."""
    projections, selection, whole = project(model, segment), model.selection, model.whole_claim
    first, leader, new = projections[0], selection.leader, segment.fleet.new
    monthly, money = by_month(projections)
    by_age = new_unit(model, segment, [new.resized(term) for term in segment.terms], rough=True)
    shares = [extrapolated_share(one.part.selection, one.exposure) for one in projections]
    sizes = np.array([one.money.sum() for one in projections]) + 1e-300
    warnings = [*lag_cautions(segment, model.lag), *model.cautions]
    for one, share in zip(projections, shares, strict=True):
        warnings += cautions(segment, one.part.selection, one.exposure, share)
    assert model.cost is not None
    moves = model.cost_effects is not None
    parameters, errors = _clock_parameters(model)
    return Forecast(
        process=leader.name.process,
        family=leader.name.family,
        parameters={**leader.parameters, **parameters},
        standard_errors={**leader.standard_errors, **errors},
        reason=f"{model.usage_reason} {selection.reason}".strip(),
        warnings=tuple(dict.fromkeys((*warnings, *model.cost.warnings))),
        candidates=_with_claims(first),
        evidence=selection.evidence,
        curve=claims_curve(model, segment, first.exposure),
        claims_per_unit=float(new_unit(model, segment, [new])[0, 0]),
        term_claims=by_age[0],
        term_costs=by_age[1],
        usage_costs=usage_prices(model, segment, by_age),
        future_claims=float(monthly.sum()),
        unreported_claims=sum(one.unreported(one.counted) for one in projections),
        unreported_cost=sum(one.unreported(one.money) for one in projections),
        monthly_claims=monthly,
        claim_cost=float(money.sum() / monthly.sum()) if moves and monthly.any() else whole,
        monthly_costs=np.divide(money, monthly, out=np.zeros(money.size), where=monthly > 0)
        if moves
        else None,
        cost_basis=model.cost.basis,
        draws=_draws(projections, model, segment, monthly.size),
        borrowed=selection.borrowed,
        extrapolated=float(sizes @ shares / sizes.sum()),
        mean_lag=None if model.lag.source == "none" else model.lag.mean,
        lag_basis=_lag_basis(segment, model),
        units_in_cover=_units_in_cover(projections, model, segment),
        explanation=explain(projections, model) if segment.has_calendar else Explanation(),
        lives=part_lives(model, segment, first.exposure),
        by_sale=_by_sale(projections, monthly.size),
        claims_by_sale=claims_by_sale(projections),
    )


def forecast_draws(segment: Segment, model: SegmentModel) -> Draws:
    """The draws of `forecast`, without the rest."""
    projections = project(model, segment)
    return _draws(projections, model, segment, by_month(projections)[0].size)


def _draws(
    projections: list[Projection], model: SegmentModel, segment: Segment, months: int
) -> Draws:
    """Two kinds of policy are on other units, but their models rest on the same failures."""
    draws = add([draw_projection(one, model, segment, months) for one in projections], model.seed)
    variances = dict(draws.variances)
    variances["parameters"] += variances.pop("shared", 0.0)
    return replace(draws, variances=variances)


def _clock_parameters(model: SegmentModel) -> tuple[dict[str, float], dict[str, float]]:
    clock = model.usage.clock
    if not (clock.is_used and model.selection.may_borrow):
        return {}, {}
    own = {"rate_mean": clock.law.mean, "rate_sd": clock.law.sd, "acceleration": clock.acceleration}
    return own | (
        {} if clock.is_meter else {"rate_typical": clock.rate}
    ), model.usage.standard_errors


def _with_claims(projection: Projection) -> tuple[Candidate, ...]:
    own = {one.model.name: float(one.claims.sum()) for one in projection.expectations}
    return tuple(
        replace(row, future_claims=own[ModelName(row.process, row.family)]) if row.weight else row
        for row in projection.part.selection.candidates
    )


def _lag_basis(segment: Segment, model: SegmentModel) -> str:
    if segment.lags is not None and segment.lags.borrowed_from:
        return f"borrowed from the report dates of {segment.lags.borrowed_from}"
    return _LAG_BASIS[model.lag.source]


def _units_in_cover(
    projections: list[Projection], model: SegmentModel, segment: Segment
) -> float | None:
    if not (model.usage.clock.is_used or segment.fleet.has_refunds):
        return None
    histories = [one.exposure.histories for one in projections]
    return sum(float(units.count @ (units.cover > units.age)) for units in histories)


def _by_sale(projections: list[Projection], months: int) -> dict[int | None, Floats]:
    lots = projections[0].exposure.cells.lots
    costs = folded(np.sum([one.money @ one.reporting for one in projections], axis=0), months)
    sold = np.where(lots.is_dated, lots.sold, -1)
    owed = np.unique(sold[costs.any(axis=1)]).tolist()
    return {month if month >= 0 else None: costs[sold == month].sum(axis=0) for month in owed}
