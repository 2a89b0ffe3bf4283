"""The sources of error in a projection, and the draws that they give."""

import math

import numpy as np

from ..exposure.segment import Segment
from ..processes.tabulated import mean_curve
from .draws import Cause, Draws, Outlook, draw, with_effects
from .drift import effects_errors
from .model import SegmentModel
from .projection import Projection, folded

# The correlation between the drifts of two components of one product, and of any two segments.
_DRIFT_OF_PRODUCT, _DRIFT_OF_ALL = 0.5, 0.25


def draw_projection(
    projection: Projection, model: SegmentModel, segment: Segment, months: int
) -> Draws:
    """So many months are told apart, and the last of them takes the rest."""
    exposure, selection, weights = (
        projection.exposure,
        projection.part.selection,
        projection.weights,
    )
    own, claims = projection.expectations, float(projection.claims.sum())
    money = float(projection.money.sum())
    each = money / claims if money > 0 else 0.0
    means = np.array([one.claims.sum() for one in own])

    # Variances of the number of claims, under each model.
    chance = np.array([one.variance for one in own]) + _unknown_rates(projection)
    fitted = means**2 * [one.model.uncertainty(exposure) for one in own]
    fitted += means**2 * model.usage.relative_variance
    # A longer lag hides more claims, and so also raises the rate that the seen ones imply.
    unreported = projection.unreported(projection.claims)
    hidden = unreported / (unreported + exposure.claim_count) if unreported else 0.0
    lag = model.lag.relative_error * (unreported + hidden * claims)
    misfit = (selection.misfit * claims) ** 2

    squares = float(weights @ [one.squares for one in own])
    variation = max(squares / (claims * each**2) - 1, 0.0) if each else 0.0
    cost = None if exposure.refunds or not each else model.cost
    mean_variation = cost.mean_variance / cost.mean**2 if cost else 0.0

    counts = {
        "chance": float(weights @ chance),
        "parameters": float(weights @ fitted) + lag**2,
        "model": float(weights @ (means - claims) ** 2) + misfit,
    }
    variances = {source: each**2 * value for source, value in counts.items()}
    variances["cost"] = each**2 * (
        claims * variation + (claims**2 + sum(counts.values())) * mean_variation
    )
    outlooks = [
        Outlook(weight, mean, variance, folded(projection.by_month(one.money), months))
        for weight, mean, variance, one in zip(
            weights, means, chance + fitted + lag**2 + misfit, own, strict=True
        )
    ]

    fit_error, borrowed = each * math.sqrt(weights @ fitted), selection.borrowed
    # One lag in the settings serves every product.
    lags = segment.lags and (segment.lags.borrowed_from or segment.product)
    causes: dict[Cause, float] = {
        ("lag", lags or ""): each * lag,
        ("rate", segment.product, segment.component): fit_error * (1 - borrowed),
    }
    for donor in selection.donors:
        moved = min(money * borrowed * donor.relative_error, fit_error)
        causes["rate", donor.product, segment.component] = donor.share * moved
    if cost and cost.source:
        causes["cost", cost.source] = money * math.sqrt(mean_variation)
    expected = folded(projection.by_month(projection.money), months)
    totals, shares = draw(outlooks, variation, mean_variation, model.seed)
    variances["drift"] = 0.0
    if projection.part.effects and money > 0:
        fitted_effects, future = effects_errors(projection, model, segment, months)
        totals, shares = with_effects(totals, shares, expected, fitted_effects + future, model.seed)
        variances["parameters"] += max(float(expected @ fitted_effects @ expected), 0.0)
        variances["drift"] = float(expected @ future @ expected)
        drift = math.sqrt(variances["drift"])
        causes["drift",] = math.sqrt(_DRIFT_OF_ALL) * drift
        causes["drift", segment.product] = math.sqrt(_DRIFT_OF_PRODUCT - _DRIFT_OF_ALL) * drift
    return Draws(expected, totals, shares, variances, causes)


def _unknown_rates(projection: Projection) -> float:
    """The variance that the count gains where a unit is split over the rates that it may have."""
    exposure = projection.exposure
    units, spans, source = exposure.histories, exposure.outstanding, exposure.source
    if source is None or units.first_only or np.unique(source).size == source.size:
        return 0.0
    curve = mean_curve(projection.part.selection.leader.process, spans)
    claims = spans.weight * curve.within(exposure, spans, spans.length)
    if not claims.any():
        return 0.0
    each = np.bincount(spans.history, claims, source.size) * projection.claims.sum() / claims.sum()
    totals, counts = (np.bincount(source, values) for values in (each, units.count))
    within = np.sum(totals**2 / np.maximum(counts, 1e-300))
    return max(float(np.sum(each**2 / units.count) - within), 0.0)
