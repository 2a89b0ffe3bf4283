"""What the log of a simulated fleet shows on the as-of date, and what it does not."""

from datetime import date

import numpy as np

from garansi.models.arrays import Floats, Integers
from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.lag import ReportLags
from garansi.models.exposure.segment import ClaimCosts, DatedCosts, Segment
from garansi.models.exposure.usage.fleet import Dates, Fleet
from garansi.models.simulation.fleet import Claims, Sales

AS_OF = date(2025, 12, 31)


def month_numbers(days: Floats | Integers, as_of: date = AS_OF) -> Integers:
    """Of the dates that lie so many days after the as-of date."""
    months = (np.datetime64(as_of) + days.astype(int)).astype("datetime64[M]")
    return (months - np.datetime64("0000-01")).astype(np.int64)


def sold_by_age(age: Floats, as_of: date = AS_OF) -> Dates:
    sold = month_numbers(-age, as_of)
    return Dates(sold, sold, np.zeros(sold.size))


def claim_costs(cost: Floats, day: Floats | Integers, sold: Integers) -> ClaimCosts:
    """From each claim's cost, its day, and the day on which its unit was sold."""
    amounts, counts = np.unique(cost, return_counts=True)
    months = month_numbers(day)
    pairs, pair = np.unique([months, months - month_numbers(sold)], axis=1, return_inverse=True)
    dated = DatedCosts(*pairs, np.bincount(pair).astype(float), np.bincount(pair, cost))
    return ClaimCosts(amounts, counts.astype(float), dated=dated)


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
    lags = None
    if sales.mean_lag > 0 and sales.report_dates:
        lag, horizon = claims.lag[known].astype(float), -day[known].astype(float)
        lags = ReportLags(lag, horizon, np.ones(lag.size))
    segment = Segment(
        product=product,
        component=component,
        fleet=Fleet.plain(histories, sales.cover, sold_by_age(histories.age)),
        costs=claim_costs(claims.cost[known], day[known], sold[claims.unit[known]]),
        cover=float(sales.cover),
        as_of=AS_OF,
        lags=lags,
    )
    return segment, float(claims.cost[~known].sum())
