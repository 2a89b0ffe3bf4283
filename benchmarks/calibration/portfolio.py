"""A simulated book of several products, whose totals are set against their true cost."""

import numpy as np

from garansi.models.exposure.segment import Method
from garansi.models.reserving import combine
from garansi.models.simulation.fleet import draw_claims, draw_sales
from garansi.models.simulation.kinds import KINDS

from .observed import observe
from .scenarios import forecasts

_THIN = "compact washer"
_MONTHS, _DAYS = 12, 365
FIGURES = (
    "mixed: the total",
    "mixed: a new product that borrows",
    f"mixed: the run-off after {_MONTHS} months",
)


def portfolio(seed: int, number: int) -> list[list[float]]:
    """For each of `FIGURES`: the true cost, its forecast, and the bounds of that."""
    rng = np.random.default_rng([seed, number])
    segments, costs, late = [], [], 0.0
    for name, product in KINDS["mixed"].items():
        sold = draw_sales(product.sales, rng)
        for component, failures in product.components.items():
            claims = draw_claims(failures, product.sales, sold.size, rng)
            segment, cost = observe(product.sales, sold, claims, name, component)
            segments.append(segment)
            costs.append(cost)
            late += float(claims.cost[sold[claims.unit] + claims.age + claims.lag > _DAYS].sum())
    segments, models, found = forecasts(segments, Method())
    totals, reserves = combine(segments, models, found), [x.reserve for x in found]
    thin, own = [segment.product == _THIN for segment in segments], totals.products[_THIN]
    return [
        [sum(costs), sum(reserves), totals.total.low, totals.total.high],
        [float(np.dot(thin, costs)), float(np.dot(thin, reserves)), own.low, own.high],
        [late, *(float(line[_MONTHS]) for line in vars(totals.run_off).values())],
    ]
