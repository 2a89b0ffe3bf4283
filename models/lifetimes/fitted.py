"""A fitted family."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .data import LifeData
from .distributions import Distribution, Parametric
from .errors import NoEstimateError
from .family import Family
from .parameters import Estimate
from .profile import profile_bounds, survival_band, tails

_SPIKE = 30.0  # as the shape of one part of a combined family


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimate[Family]):
    """A family fitted to life data."""

    data: LifeData
    solver: str = "newton"

    @property
    def distribution(self) -> Distribution:
        return self.at(self.free)

    @property
    def notes(self) -> tuple[str, ...]:
        """Which parameters are at no smooth maximum of the likelihood, or at a doubtful one."""
        family, held = self.coordinates.family, self.coordinates.held
        scanned = family.scans(self.data)
        ways = {
            name: "is the likeliest of the ages between failures"
            if name in scanned
            else f"has no smooth maximum, so it is {'read off the data' if value else 'held at 0'}"
            for name, value in held.items()
            if name not in family.defaults
        }
        notes = [
            f"Its {name} {way}; standard errors and ranges take that as known."
            for name, way in ways.items()
        ]
        notes += [
            f"Its {name} of {value:.3g} fits one narrow cluster of failures, which may be chance."
            for name, value in self.parameters.items()
            if name.endswith("_shape") and name not in held and value > _SPIKE
        ]
        return tuple(notes)

    def at(self, free: ArrayLike) -> Distribution:
        """The family's member at another point of the unconstrained scale."""
        return Parametric(self.coordinates.family, self.coordinates.numbers(free))

    def survival_bounds(self, ages: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise bounds on S by the delta method on ln(−ln S), so they stay within 0 and 1."""
        self._require_bounds(level)
        return survival_band(self.at, self.free, self.covariance, ages, level)

    def bounds(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Profile-likelihood bounds on each estimated parameter, on "b10" and on "mean".

        A side that the data leave open is the end of the range; one that was not found is NaN.
        """
        self._require_bounds(level)
        return profile_bounds(self.coordinates, self.data, self.free, self.covariance, level)

    def _require_bounds(self, level: float) -> None:
        tails(level)
        if np.isnan(self.covariance).any():
            raise NoEstimateError(f"bounds need maximum likelihood, not {self.solver}")

    def __repr__(self) -> str:
        return f"Fit({self.distribution!r}, log_likelihood={self.log_likelihood:.8g})"
