"""The outcome of a selection: the models that are booked, and why."""

from dataclasses import dataclass, replace

from ..processes.process import Model
from ..results import Candidate, Evidence


@dataclass(frozen=True)
class Member:
    weight: float
    model: Model


@dataclass(frozen=True)
class Donor:
    """A product that a thin segment borrows from."""

    product: str
    share: float
    relative_error: float  # of its own claims rate


@dataclass(frozen=True)
class Selection:
    """The booked forecast is the weighted mean of the members', of which the first leads."""

    members: tuple[Member, ...]
    reason: str
    warnings: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    runner_up: Model | None = None  # the next best model, booked or not
    # The error, as a share of the reserve, of the truth being none of the booked models.
    misfit: float = 0.0
    borrowed: float = 0.0
    donors: tuple[Donor, ...] = ()
    may_borrow: bool = True
    frailty_variance: float = 0.0  # how much units differ, by their counts of repairs
    unused: tuple[str, ...] = ()  # warnings of settings that had no say, whatever is booked later

    @property
    def leader(self) -> Model:
        return self.members[0].model

    def only(self, model: Model) -> "Selection":
        return replace(self, members=(Member(1.0, model),))
