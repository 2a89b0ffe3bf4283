"""Early warning: the months and components whose claims run above the rest."""

import numpy as np

from ....models.accounting.money import cents
from ....models.effects.early_warning import LEVEL, holm
from ....models.exposure.calendar import first_day
from ....warehouse.connection import Row
from .estimating import Estimates


def alerts(estimates: Estimates) -> list[Row]:
    """The rows of `alerts`. The risk of a false one is controlled over the whole run."""
    watched = [
        (segment, found)
        for segment, forecast in zip(estimates.portfolio.segments, estimates.forecasts, strict=True)
        for found in forecast.explanation.comparisons
    ]
    p_values = holm(np.array([found.p_value for _, found in watched]))
    return [
        {
            "product": segment.product,
            "component": segment.component,
            "kind": "component" if found.month is None else f"{segment.fleet.dates.basis} month",
            "month": None if found.month is None else first_day(found.month),
            "units": round(found.units),
            "observed": found.observed,
            "expected": found.expected,
            "p_value": p_value,
            "cost_at_stake": cents(found.at_stake),
            "in_reserve": cents(found.in_reserve),
        }
        for (segment, found), p_value in zip(watched, p_values.tolist(), strict=True)
        if p_value <= LEVEL
    ]
