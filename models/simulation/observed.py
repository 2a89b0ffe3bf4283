"""What the log of a simulated fleet shows on the as-of date, and what it does not."""

import math

import numpy as np

from ..arrays import Integers
from ..exposure.events import histories_from_events
from ..exposure.segment import ClaimCosts, ReportLags, Segment
from .fleet import Claims, Sales

_MONTH = 365.25 / 12


def observe(
    sales: Sales, sold: Integers, claims: Claims, product: str = "machine", component: str = "part"
) -> tuple[Segment, float]:
    """The segment as known on day 0, and the true cost of the claims that it lacks."""
    day = sold[claims.unit] + claims.age
    known = day + claims.lag <= 0
    histories = histories_from_events(
        claims.unit[known],
        claims.age[known],
        end=np.minimum(-sold, sales.cover),
        age=-sold,
        cover=sales.cover,
    )
    amounts, counts = np.unique(claims.cost[known], return_counts=True)
    lags = None
    if sales.mean_lag > 0:
        lag, horizon = claims.lag[known].astype(float), -day[known].astype(float)
        lags = ReportLags(lag, horizon, np.ones(lag.size))
    segment = Segment(
        product=product,
        component=component,
        histories=histories,
        costs=ClaimCosts(amounts, counts.astype(float)),
        cover=float(sales.cover),
        month_ends=np.round(_MONTH * np.arange(1, math.ceil(sales.cover / _MONTH) + 1)),
        lags=lags,
    )
    return segment, float(claims.cost[~known].sum())
