"""All that is fitted for a segment. A forecast follows from it and the histories, with no fit."""

from dataclasses import dataclass, replace

from ..effects.axes import Effects
from ..exposure.exposing import Exposures, expose
from ..exposure.factors import Factors
from ..exposure.lag import LagLaw
from ..exposure.segment import Segment
from ..exposure.usage.clock_fit import BY_AGE, ClockFit, fit_clock
from ..selection.selected import Selection
from .claim_cost import Severity


@dataclass(frozen=True)
class Part:
    """The models for one kind of policy. Under refunds they are laws of the first failure."""

    refunds: bool
    selection: Selection
    effects: Effects | None = None  # None where they are turned off

    @property
    def factors(self) -> Factors:
        return self.effects.factors if self.effects else Factors()


@dataclass(frozen=True)
class SegmentModel:
    parts: tuple[Part, ...]  # the first is for today's terms
    lag: LagLaw
    cost: Severity | None  # of a repair; where every claim is a refund, the mean price
    cost_effects: Effects | None = None
    seed: int = 0  # of its draws
    usage: ClockFit = BY_AGE
    usage_reason: str = ""  # which model of usage, and why
    cautions: tuple[str, ...] = ()  # unlike a selection's warnings, these outlast a borrowing

    @property
    def selection(self) -> Selection:
        return self.parts[0].selection

    def part(self, refunds: bool) -> Part:
        """The first part also serves units whose policy has changed since the fit."""
        return next((part for part in self.parts if part.refunds == refunds), self.parts[0])

    @property
    def repair_cost(self) -> float:
        if self.cost is None:
            raise ValueError("a segment without a claim cost must borrow one first")
        return self.cost.mean

    @property
    def whole_claim(self) -> float:
        """The money that counts as one claim. A refund counts as its share of that."""
        return self.repair_cost or float(any(part.refunds for part in self.parts))

    @property
    def cost_factors(self) -> Factors:
        return self.cost_effects.factors if self.cost_effects else Factors()

    def exposures(self, segment: Segment) -> list[Exposures]:
        clock, fleet = self.usage.clock, segment.fleet
        if fleet.needs_clock and not clock.is_used:
            # A model of age alone meets a limit on usage, and needs the rates but no other clock.
            by_age = replace(fleet, acceleration=0.0)
            clock = fit_clock(by_age, segment.day, self.lag.mean, segment.resolution).clock
        return expose(segment, clock, self.lag)
