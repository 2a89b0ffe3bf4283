"""Claims that are in the log and not yet settled: their number is known, and their cost is not."""

from dataclasses import replace

import numpy as np

from ..exposure.segment import Segment
from .draws import Draws, Outlook, draw
from .forecasts import Forecast
from .model import SegmentModel
from .prices import todays_cost
from .sums import add


def open_cost(model: SegmentModel, segment: Segment) -> float:
    """A repair is expected to cost what one does today, and a refund what the policy pays."""
    costs = segment.costs
    repairs = costs.open_repairs and costs.open_repairs * todays_cost(model, segment)
    return repairs + costs.open_refunds


def with_open_claims(forecast: Forecast, model: SegmentModel, segment: Segment) -> Forecast:
    """With them in the first month of its draws, so that the range covers their cost too."""
    if not (amount := open_cost(model, segment)):
        return forecast
    cost, number = model.cost, segment.costs.open_repairs
    one, mean = 0.0, 0.0
    if cost and cost.mean and number:
        one, mean = cost.variance / cost.mean**2, cost.mean_variance / cost.mean**2
    number, expected = max(number, 1), np.array([amount])
    totals, shares = draw([Outlook(1.0, number, 0.0, expected)], one, mean, model.seed)
    own = Draws(expected, totals, shares, {"cost": amount**2 * (one / number + mean)}, {})
    draws = add([forecast.draws, own], model.seed)
    variances = {source: draws.variances[source] for source in forecast.draws.variances}
    return replace(forecast, draws=replace(draws, variances=variances))
