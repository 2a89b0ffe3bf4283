"""Maximum likelihood for the repair processes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...arrays import Floats
from ...exposure.exposure import Exposure
from ...lifetimes import Maximum, NoEstimateError, maximise
from ...lifetimes.parameters import Coordinates, Estimate, estimate, named
from ..power_law import fit_power_law
from .kinds import KINDS, Kind
from .likelihood import HistoryLikelihood
from .process import RepairProcess
from .records import exposure_of


@dataclass(frozen=True, eq=False, repr=False)
class RepairFit(Estimate[Kind]):
    """A process fitted to repair histories."""

    @property
    def process(self) -> RepairProcess:
        return self.at(self.free)

    def at(self, free: ArrayLike) -> RepairProcess:
        """The process at another point of the unconstrained scale."""
        return RepairProcess(self.coordinates.family, self.coordinates.numbers(free))

    def __repr__(self) -> str:
        return f"RepairFit({self.process!r}, log_likelihood={self.log_likelihood:.8g})"


def fit_process(
    name: str,
    repairs: Iterable[ArrayLike],
    ends: ArrayLike,
    *,
    counts: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
) -> RepairFit:
    """Fit a process, such as "kijima-i", to units that were watched from new.

    Args:
        repairs: for each unit, its ages at its repairs; an empty list where it had none. Repairs
            of one unit at one age are one event, and one at 0 lies in (0, 1].
        ends: each unit's age when it was last seen, or one age for all.
        counts: how many units each history stands for.
        fixed: parameters to hold at these values.

    Raises:
        NoEstimateError: the data admit no estimate; the message says why.
    """
    return fit_exposure(name, exposure_of(repairs, ends, counts), fixed)


def fit_exposure(
    name: str, exposure: Exposure, fixed: Mapping[str, float] | None = None
) -> RepairFit:
    kind = named("process", name, KINDS)
    unknowns = Coordinates(kind, kind.in_range(fixed or {}, whole=False))
    if exposure.event_count == 0:
        raise NoEstimateError("no estimate: no unit had a repair")
    gaps = exposure.histories.gaps
    if len(unknowns.names) > 2 and not (~gaps.censored & (gaps.order > 1)).any():
        raise NoEstimateError("no estimate: no unit had a second repair to show what a repair does")
    likelihood = HistoryLikelihood(kind, exposure)

    def climb(moving: Coordinates[Kind], start: Floats) -> Maximum:
        return maximise(lambda point: likelihood(moving.by_name(point)), start)

    rough = fit_power_law(exposure).parameters
    starts = kind.starts(rough["scale"], rough["shape"])
    return RepairFit(**vars(estimate(likelihood, climb, unknowns, starts)))
