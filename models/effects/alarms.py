"""Which of all the comparisons of a run raise an alarm."""

import numpy as np

from ..arrays import Floats

LEVEL = 0.05  # the most that a run on a healthy fleet may risk of raising any alarm
RECENT_DAYS = 91.4  # three months, and no whole number of days or months, so that no age ties


def adjusted(p_values: Floats) -> Floats:
    """Holm's p-values, which allow for the number watched however the tests depend on each other.

    A NaN is a test that was not run, and stays so.
    """
    run = np.flatnonzero(~np.isnan(p_values))
    order = run[np.argsort(p_values[run], kind="stable")]
    result = np.full(p_values.size, np.nan)
    raised = p_values[order] * np.arange(order.size, 0, -1)
    result[order] = np.minimum(np.maximum.accumulate(raised), 1.0)
    return result
