"""Laplace's test for a trend in the rate of repairs."""

import math

import numpy as np
from scipy.special import ndtr

from ..exposure.exposure import Exposure
from ..lifetimes import NoEstimateError


def laplace_trend(exposure: Exposure) -> tuple[float, float]:
    """The statistic U and its two-sided p-value. U is positive where repairs speed up.

    Under a constant rate a unit's repairs are uniform over its window (a, b), so
    U = Σ (t − (a + b)/2) / √(Σ (b − a)²/12) over all events is standard normal.
    """
    events, windows = exposure.events, exposure.windows
    lower, upper = windows.entry, windows.end
    # Moments of the age over a history's windows, of which a late log gives it several.
    length, first, second = (
        exposure.over_windows((upper**power - lower**power) / power)[events.history]
        for power in (1, 2, 3)
    )
    seen = length > 0
    middle = first[seen] / length[seen]
    variance = float(events.weight[seen] @ np.maximum(second[seen] / length[seen] - middle**2, 0))
    if variance <= 0:
        raise NoEstimateError("it needs a repair on a unit that was watched for some time")
    statistic = float(events.weight[seen] @ (events.age[seen] - middle)) / math.sqrt(variance)
    return statistic, float(2 * ndtr(-abs(statistic)))
