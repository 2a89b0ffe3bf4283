"""An earlier model brought up to date one thing at a time, to show why a reserve has moved."""

from dataclasses import replace

import numpy as np

from ..effects.axes import Effects
from ..effects.claims import standardised
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock_fit import fit_clock
from ..selection.refitting import refitted
from ..selection.selecting import method_for
from .fitting import is_standardised, levelled
from .model import SegmentModel
from .projection import expected_in_log


def with_effects_of(
    model: SegmentModel, later: SegmentModel, segment: Segment, *axes: str
) -> SegmentModel:
    """With the later model's factors on these axes, at the level that the past has had."""
    parts = {part.refunds: part for part in model.parts}
    for own in model.exposures(segment):
        part, cells, claims = (
            model.part(own.refunds),
            own.reserved.cells,
            own.reserved.claims_by_cell,
        )
        old, new = part.factors, later.part(own.refunds).factors
        if old.logs and new.logs and claims.any():
            taken = old.taking(new, *axes)
            shift = np.average(np.log(taken.table(cells) / old.table(cells)), weights=claims)
            effects = Effects(replace(taken, level=taken.level - float(shift)))
            parts[part.refunds] = replace(part, effects=effects)
    return replace(model, parts=tuple(parts.values()))


def refit_model(
    model: SegmentModel, segment: Segment, method: Method, later: SegmentModel | None = None
) -> SegmentModel:
    """The same forms, weights and cost, with the parameters, clock and lag of this segment.

    A `later` model of the segment gives the effects, and a lag that was read off the log's end.
    """
    fleet, lag, usage = segment.fleet, segment.lag(method), model.usage
    lag = later.lag if later and later.lag.is_inferred else lag
    if usage.clock.is_used and fleet.has_rates:
        clock = usage.clock
        fixed = clock.is_meter or clock.acceleration == 0
        held = replace(fleet, acceleration=clock.acceleration) if fixed else fleet
        fit = fit_clock(held, segment.day, lag.mean, segment.resolution)
        # A borrowed curve cannot be refitted to another clock.
        kept = model.selection.borrowed or fit.clock.is_meter != clock.is_meter
        usage = usage if kept else fit
    model, parts = replace(model, lag=lag, usage=usage), []
    for own in model.exposures(segment):
        part, evidence = model.part(own.refunds), own.evidence
        factors = (later or model).part(own.refunds).factors if part.effects else part.factors
        if factors.logs and is_standardised(own, method):
            evidence = standardised(evidence, own.reserved.time_by_cell, factors)
        selection = refitted(part.selection, evidence, method_for(method, own.refunds))
        if factors.logs and (expected := expected_in_log(selection, own.reserved)).any():
            part = replace(part, effects=Effects(levelled(factors, expected, own)))
        parts.append(replace(part, refunds=own.refunds, selection=selection))
    return replace(model, parts=tuple(parts))
