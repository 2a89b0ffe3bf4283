"""The intervals of a forecast's first months, in claims and in money, and whether they held."""

import math
from dataclasses import replace

import numpy as np

from ....models.exposure.segment import Segment
from ....models.forecast.claim_cost import Severity
from ....models.forecast.draws import Draws, bounds
from ....models.forecast.forecasts import forecast_draws
from ....models.reserving import Forecast, SegmentModel
from ....warehouse.connection import Row

_ONE_EACH = Severity(1.0, 0.0, 0.0, "every claim counts as one")


def in_claims(segment: Segment, model: SegmentModel, money: Forecast) -> Forecast:
    """The same forecast with draws of the number of claims. A refund is a share of a claim."""
    if segment.fleet.has_refunds:
        return replace(money, draws=money.draws.scaled(1 / (money.claim_cost or 1.0)))
    counting = replace(model, cost=_ONE_EACH, cost_effects=None)
    return replace(money, draws=forecast_draws(segment, counting))


def intervals(claims: Draws, money: Draws, months: int, is_whole: bool, seed: int) -> Row:
    """`is_whole` says that the claims are whole numbers, as they are without refunds."""
    low, high = claims.bounds_within(months)
    low_cost, high_cost = money.bounds_within(months)
    fewest, most = _whole_bounds(claims, months, seed)
    if is_whole and (expected := float(claims.expected[:months].sum())):
        # Money comes in whole claims too, so it gains the room that they gain.
        each = float(money.expected[:months].sum()) / expected
        low_cost = max(low_cost - each * max(low - fewest, 0.0), 0.0)
        high_cost += each * max(most - high, 0.0)
        low, high = fewest, most
    if not fewest:
        low = low_cost = 0.0
    return {
        "low": low,
        "high": high,
        "low_cost": math.floor(100 * low_cost) / 100,
        "high_cost": math.ceil(100 * high_cost) / 100,
    }


def with_held(row: Row) -> Row:
    return {
        **row,
        "held": row["low"] <= row["actual_claims"] <= row["high"],
        "held_cost": row["low_cost"] <= round(row["actual_cost"], 2) <= row["high_cost"],
    }


def _whole_bounds(claims: Draws, months: int, seed: int) -> tuple[float, float]:
    """A draw spreads its claims smoothly over the months, so each is rounded, keeping its mean.

    A draw of 0.1 is one claim once in ten times. Rounding the bounds instead would either rule out
    that claim, or allow for one however unlikely it is.
    """
    drawn = claims.paid[:, :months].sum(axis=1)
    whole = np.floor(drawn + np.random.default_rng(seed).random(drawn.size))
    low, high = bounds(whole, claims.expected[:months].sum())
    return float(low), float(high)
