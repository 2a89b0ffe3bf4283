"""What is still to be paid after each future month end, and how sure that is."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from ..results import Forecast, RunOff

# The band is worked out at no more than this many months, and is proportional between them.
_MOST_MONTHS = 40


def run_off(
    forecasts: Sequence[Forecast],
    shared: float,
    bounds: Callable[[Floats, float], tuple[float, float]],
) -> RunOff:
    """`shared` is the total's covariance, and `bounds` takes each segment's claims and a variance.

    Where a share s of a segment's claims is left, so is s of the variance from chance and s² of
    that from its estimates. The extrapolated claims come last, and keep their error until they do.
    """
    months = max((forecast.monthly_claims.size for forecast in forecasts), default=0)
    claims = np.zeros((len(forecasts), months + 1))
    variance = np.zeros(months + 1)
    for row, forecast in zip(claims, forecasts, strict=True):
        if forecast.future_claims <= 0:
            continue
        row[: forecast.monthly_claims.size] = np.cumsum(forecast.monthly_claims[::-1])[::-1]
        left, spread, beyond = row / row[0], forecast.spread, forecast.extrapolated
        doubted = np.minimum((1 - beyond) * left + np.minimum(left, beyond), 1.0)
        variance += left * (spread.chance**2 + spread.cost**2)
        variance += doubted**2 * (spread.parameters**2 + spread.model**2)
    if variance[0] > 0:
        variance *= 1 + shared / variance[0]
    expected = np.array([forecast.claim_cost for forecast in forecasts]) @ claims
    owed = np.flatnonzero(expected > 0)
    if not owed.size:
        return RunOff(expected, expected, expected)
    # Crowded towards the end, where the band changes fastest.
    crowded = owed[-1] * (1 - np.linspace(1, 0, _MOST_MONTHS) ** 2)
    exact = owed if owed.size <= _MOST_MONTHS else np.unique(np.rint(crowded).astype(int))
    ratios = np.array([bounds(claims[:, m], float(variance[m])) for m in exact]).T / expected[exact]
    low, high = (expected * np.interp(np.arange(months + 1), exact, side) for side in ratios)
    return RunOff(expected, low, high)
