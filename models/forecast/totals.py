"""Prediction intervals for products and for the whole reserve."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats
from ..exposure.segment import Segment
from ..results import Forecast, Spread, Totals
from ..selection.selected import Selection
from .comovement import correlations
from .interval import Total, bounds
from .run_off import run_off


@dataclass(frozen=True)
class _Part:
    segment: Segment
    selection: Selection
    forecast: Forecast

    @property
    def key(self) -> tuple[str, str]:
        return self.segment.product, self.segment.component

    @property
    def fit_error(self) -> float:
        """The standard error, in money, that its own claims leave."""
        forecast = self.forecast
        return math.sqrt(max(forecast.spread.parameters**2 - forecast.lag_error**2, 0.0))


def add_up(
    segments: Sequence[Segment], selections: Sequence[Selection], forecasts: Sequence[Forecast]
) -> Totals:
    rows = zip(segments, selections, forecasts, strict=True)
    parts = sorted((_Part(*row) for row in rows), key=lambda part: part.key)
    by_key = {part.key: part for part in parts}
    products: dict[str, list[_Part]] = defaultdict(list)
    for part in parts:
        products[part.segment.product].append(part)
    within = {name: _within_units(own) for name, own in products.items()}
    total = _spread(parts, math.fsum(within.values()) + _common_causes(parts, by_key))
    return Totals(
        products={
            name: _spread(own, within[name] + _common_causes(own, by_key))
            for name, own in products.items()
        },
        total=total,
        run_off=run_off(
            [part.forecast for part in parts], total.shared**2, partial(_stream_bounds, parts)
        ),
    )


def _within_units(parts: Sequence[_Part]) -> float:
    """The covariance from components of one unit failing together, in the past and to come."""
    links = correlations(
        [part.segment.histories for part in parts], [part.forecast.curve for part in parts]
    )
    np.fill_diagonal(links, 0.0)
    chance = np.array([part.forecast.spread.chance for part in parts])
    fitted = np.array([part.fit_error * (1 - part.selection.borrowed) for part in parts])
    return float(chance @ links @ chance + fitted @ links @ fitted)


def _common_causes(parts: Sequence[_Part], by_key: dict[tuple[str, str], _Part]) -> float:
    """The covariance from estimates that several segments use: a lag, a donor's rate, a cost."""
    loadings: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for part in parts:
        selection, forecast = part.selection, part.forecast
        product, component = part.key
        # One lag in the settings serves every product.
        lags = part.segment.lags
        loadings["lag", (lags.borrowed_from or product) if lags else ""].append(forecast.lag_error)
        loadings["rate", product, component].append(part.fit_error * (1 - selection.borrowed))
        for name, share in selection.donors:
            donor = by_key.get((name, component))
            if donor is not None and donor.forecast.reserve > 0:
                moved = forecast.reserve * selection.borrowed
                moved *= donor.fit_error / donor.forecast.reserve
                loadings["rate", name, component].append(share * min(moved, part.fit_error))
        cost = selection.severity
        if cost is not None and cost.source:
            error = forecast.future_claims * math.sqrt(cost.mean_variance)
            loadings["cost", cost.source].append(error)
    return math.fsum(
        math.fsum(values) ** 2 - math.fsum(value**2 for value in values)
        for values in loadings.values()
    )


def _spread(parts: Sequence[_Part], shared: float) -> Spread:
    if len(parts) == 1:
        return parts[0].forecast.spread
    variances = {
        source: math.fsum(getattr(part.forecast.spread, source) ** 2 for part in parts)
        for source in ("chance", "parameters", "cost", "model")
    }
    variances["shared"] = max(shared, 0.0)
    low, high = _bounds(parts, math.fsum(variances.values()))
    return Spread(low, high, **{source: math.sqrt(value) for source, value in variances.items()})


def _bounds(parts: Sequence[_Part], variance: float) -> tuple[float, float]:
    spreads = [part.forecast.spread for part in parts if part.forecast.reserve > 0]
    if len(spreads) <= 1:
        return (spreads[0].low, spreads[0].high) if spreads else (0.0, 0.0)
    claims = np.array([part.forecast.future_claims for part in parts])
    return _stream_bounds(parts, claims, variance)


def _stream_bounds(parts: Sequence[_Part], claims: Floats, variance: float) -> tuple[float, float]:
    """Those of one stream of claims with the mean and variance of the parts' sum."""
    costs = np.array([part.forecast.claim_cost for part in parts])
    spreads = np.array([getattr(part.selection.severity, "variance", 0.0) for part in parts])
    claims = claims * (costs > 0)
    number, reserve = float(claims.sum()), float(claims @ costs)
    mean = reserve / number
    each = float(claims @ (spreads + (costs - mean) ** 2))
    # Regular wear can leave the sum less variance than a random mix of its claims would have.
    each = variance / 2 if each > variance else each
    low, high = bounds(Total(number, (variance - each) / mean**2, mean, each / number, 0.0))
    return min(low, reserve), max(high, reserve)
