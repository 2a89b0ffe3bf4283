"""Cumulative claims per unit by age, as the models expect them and as the log shows them."""

import math

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure, mean_over
from ..exposure.segment import Segment
from ..exposure.usage.clock import CALENDAR, histories_on
from ..exposure.usage.units import units_of
from ..processes.mean_cumulative import observed_curve
from ..results import Curve
from ..selection.selected import Selection
from .model import SegmentModel

_POINTS = 80


def claims_curve(model: SegmentModel, segment: Segment, exposure: Exposure) -> Curve:
    """By the calendar, whatever the models' clock. Claims past a limit on usage are left out."""
    fleet, clock, selection = segment.fleet, model.usage.clock, model.selection
    months, met = _factors_met(model, exposure)
    if clock.is_used:
        histories = segment.histories
        if fleet.new.refunds:
            histories = histories_on(fleet, units_of(fleet, segment.day, False)[0], CALENDAR, True)
        exposure = Exposure(histories, model.lag, segment.resolution)
    far = max(segment.cover, exposure.oldest)
    far = far if clock.is_used else max(far, float(segment.histories.cover.max(initial=0.0)))
    ages = np.union1d(np.linspace(0, far, _POINTS + 1), [segment.cover, exposure.oldest])
    rises, weight = np.zeros((2, ages.size - 1))
    is_cut = clock.is_used and not fleet.whole_log
    for index, terms in enumerate((*fleet.periods, fleet.new) if is_cut else (fleet.new,)):
        # Each period of sales speaks for the ages that it has reached, and today's for the rest.
        share = (weight == 0).astype(float)
        if is_cut and index < len(fleet.periods):
            own = fleet.period == index
            now = fleet.histories.age[own]
            share = mean_over(ages, np.zeros(now.size), now, fleet.histories.count[own])
        region = (terms if is_cut else terms.resized(far, math.inf)).region
        for one in selection.members if share.any() else ():
            events = one.model.process.covered_by(ages, region, clock)
            rises += share * one.weight * one.model.claims_per_event * np.diff(events)
        weight += share
    first = selection.leader.process.first_failure(ages)
    first = np.full(ages.size, np.nan) if clock.acceleration else first
    rises *= np.interp((ages[1:] + ages[:-1]) / 2, months, met)
    expected = np.append(0.0, np.cumsum(rises / weight))
    return Curve(ages, expected, *observed_curve(exposure, ages), first_failure=first)


def _factors_met(model: SegmentModel, exposure: Exposure) -> tuple[Floats, Floats]:
    """Ages, and the mean effect that the units have met at each; or will, where none is so old."""
    cells, factors = exposure.cells, model.parts[0].factors
    if not factors.logs:
        return np.zeros(1), np.ones(1)
    ahead = exposure.slices(exposure.outstanding)
    time = exposure.time_by_cell + 1e-6 * cells.table(ahead.cell, ahead.rises(ahead.upper))
    tables = (time, time * factors.table(cells))
    plain, moved = (np.bincount(cells.ages.ravel(), table.ravel()) for table in tables)
    met = plain > 0
    return cells.month * np.flatnonzero(met).astype(float), np.asarray(moved[met] / plain[met])


def extrapolated_share(selection: Selection, exposure: Exposure) -> float:
    """The share of the outstanding claims that lies past the oldest age observed."""
    spans = exposure.outstanding
    stops = spans.start + spans.length
    if not stops.max(initial=0.0) > exposure.oldest:
        return 0.0
    ages: Floats = np.union1d(np.linspace(0, stops.max(), _POINTS + 1), exposure.oldest)
    curve = sum(one.weight * one.model.per_unit(ages) for one in selection.members)
    claims = np.diff(curve) * mean_over(ages, spans.start, stops, spans.weight)
    return float(claims[ages[:-1] >= exposure.oldest].sum() / (claims.sum() or 1.0))
