"""All of a segment's gaps as the lives of one part, for its reliability."""

from dataclasses import dataclass

from ..exposure.exposure import Exposure
from ..exposure.segment import Segment
from ..lifetimes import LifeData
from ..processes.gap_samples import gap_sample, thinned
from .model import SegmentModel


@dataclass(frozen=True)
class PartLives:
    data: LifeData
    cover: float  # of a new unit, on the same clock


def part_lives(model: SegmentModel, segment: Segment, reserved: Exposure) -> PartLives | None:
    """Where a limit on usage cuts the records short, ages are those at a typical usage rate.

    So there are none where the meter itself is the clock. `reserved` is the projection's exposure.
    """
    fleet, clock, exposure = segment.fleet, model.usage.clock, reserved
    if fleet.whole_log or not (clock.is_used or fleet.has_refunds):
        if reserved.histories is not segment.histories:
            exposure = Exposure(segment.histories, model.lag, segment.resolution, segment.cover)
    elif clock.is_meter:
        return None
    elif fleet.has_refunds:
        exposure = model.exposures(segment)[0].evidence
    every = exposure.histories.gaps.order > 0
    return PartLives(thinned(gap_sample(exposure, every)), exposure.cover)
