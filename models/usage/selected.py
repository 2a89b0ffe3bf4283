"""The models that are booked for a segment with a limit on usage, or with refunds."""

from dataclasses import dataclass, field

from ..exposure.segment import Segment
from ..exposure.usage.clock import CALENDAR
from ..exposure.usage.clock_fit import ClockFit
from ..joint import JointDistribution
from ..selection.selected import Member, Selection


@dataclass(frozen=True)
class CoverSelection(Selection):
    """Its members run on the usage-rate model's clock, unless it has a `joint` law."""

    fit: ClockFit = field(default_factory=lambda: ClockFit(CALENDAR))
    joint: JointDistribution | None = None
    nudged: tuple[JointDistribution, ...] = ()
    of_refunds: bool = False  # the members are laws of the first failure
    other: Selection | None = None  # for earlier units with the other kind of policy
    stand_in: Segment | None = None  # the segment on the clock, from which the members were chosen
    preamble: str = ""  # which model of usage, and why
    cautions: tuple[str, ...] = ()  # unlike `warnings`, these outlast a borrowing
    # What one claim stands for in the count of outstanding claims, and the cost of a free repair.
    # Only a stored model has them; a new one goes by its `severity`.
    worth: tuple[float, float] | None = None

    def part(self, refunds: bool) -> Selection:
        return self if refunds == self.of_refunds or self.other is None else self.other

    def members_for(self, refunds: bool) -> tuple[Member, ...]:
        return self.part(refunds).members
