"""The errors that effects bring to a forecast, and the allowance for a future unlike the past."""

import numpy as np

from ..arrays import Floats
from ..effects.claims import DRIFT_MEMORY
from ..exposure.segment import Segment
from .model import SegmentModel
from .projection import Projection, folded

# The level of claims is taken to wander by at least the first of these in a month, in its
# logarithm. A quiet past rules out the second only by degrees: half of it with so many claims.
_LEAST_STEP, _UNKNOWN_STEP, _HALF_KNOWN = 0.03, 0.16, 100
_UNDATED_MONTHS = 5.0  # the typical wait for a claim, where ages are no times


def effects_errors(
    projection: Projection, model: SegmentModel, segment: Segment, months: int
) -> tuple[Floats, Floats]:
    """The covariances of the logs of each month's cost: from the fitted effects, and from drift."""
    exposure, table, effects = projection.exposure, projection.money, projection.part.effects
    assert effects is not None
    reporting, fitted = folded(projection.reporting, months), np.zeros((months, months))
    for one in (effects, None if exposure.refunds else model.cost_effects):
        if one and one.axes:
            fitted += one.error_by_month(exposure.cells, table, reporting)

    weights, calendar = reporting * table.sum(axis=0)[:, None], exposure.cells.calendar
    used = weights.any(axis=1)
    weights = weights[used] / np.maximum(weights.sum(axis=0), 1e-300)
    ahead = np.maximum(calendar.months[used] - calendar.months[calendar.now] + 0.5, 0.0)
    ahead *= 1.0 if segment.ages_are_times else 2 * _UNDATED_MONTHS
    # A random walk from today's level, with steps of variance 1, whose memory fades.
    apart, together = np.abs(ahead[:, None] - ahead), ahead[:, None] + ahead
    walk = DRIFT_MEMORY / 2 * (np.exp(-apart / DRIFT_MEMORY) - np.exp(-together / DRIFT_MEMORY))
    walk = weights.T @ walk @ weights

    # Without dates, no number of claims can show that the past was quiet.
    seen = exposure.event_count if effects.axes else min(exposure.event_count, _HALF_KNOWN)
    step = _LEAST_STEP**2 + _UNKNOWN_STEP**2 * _HALF_KNOWN / (_HALF_KNOWN + seen)
    return fitted - effects.drift * walk, (max(step, effects.drift) + effects.jumps) * walk
