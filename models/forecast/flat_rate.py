"""The forecast that needs no model: claims so far over time in cover, times the cover left."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.lag import LagLaw
from ..exposure.segment import Segment
from ..exposure.spans import Spans
from .model import SegmentModel


def at_flat_rate(
    model: SegmentModel, segment: Segment, months: int, since: int | None = None
) -> float:
    """The claims of the next `months`, at the rate of the last `since` months or of all time.

    The model says only who is in cover, where usage or a refund can end that.
    """
    exposures = replace(model, lag=LagLaw()).exposures(segment)
    first = exposures[0].reserved
    now = first.cells.calendar.now
    past = slice(0 if since is None else max(now - since, 0), now)
    watched = _time(first, first.observed)[past].sum()
    left = sum(_time(x.reserved, x.reserved.outstanding)[: now + months].sum() for x in exposures)
    return float(first.claims_by_cell[:, past].sum() * left / watched) if watched > 0 else 0.0


def _time(exposure: Exposure, spans: Spans) -> Floats:
    """By period, and by the calendar whatever the clock."""
    slices, cells = exposure.slices(spans), exposure.cells
    time = slices.rises(slices.upper) / cells.pace[slices.spans.history]
    return np.asarray(cells.table(slices.cell, time).sum(axis=0))
