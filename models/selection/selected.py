"""The outcome of a selection: the models that are booked, and why."""

from dataclasses import dataclass, field

from ..exposure.lag import LagLaw
from ..forecast.claim_cost import Severity
from ..processes.process import Model
from ..results import Candidate, Evidence


@dataclass(frozen=True)
class Member:
    weight: float
    model: Model


@dataclass(frozen=True)
class Selection:
    """The booked forecast is the weighted mean of the members', of which the first leads."""

    members: tuple[Member, ...]
    reason: str
    warnings: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    lag: LagLaw = field(default_factory=LagLaw)
    severity: Severity | None = None
    runner_up: Model | None = None  # the next best model, booked or not
    # The error, as a share of the reserve, of the truth being none of the booked models.
    misfit: float = 0.0
    borrowed: float = 0.0
    donors: tuple[tuple[str, float], ...] = ()  # the products borrowed from, with their shares

    @property
    def leader(self) -> Model:
        return self.members[0].model
