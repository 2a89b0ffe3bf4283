"""Confidence bounds: by profile likelihood, and on survival by the delta method."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..arrays import Floats
from .data import LifeData
from .distributions import Distribution
from .family import Family, Support
from .likelihood import Likelihood
from .parameters import Coordinates

_FAR = 12.0  # in a logarithm or logit: a bound that needs more than this is taken as open
_MOST_CALLS = 100  # of the quantity, for each side and dimension
_PROBE = 1e-4  # in standard errors


def tails(level: float) -> tuple[float, float]:
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level}")
    return (1 - level) / 2, (1 + level) / 2


def survival_band(
    life: Callable[[Floats], Distribution],
    point: Floats,
    covariance: Floats,
    ages: ArrayLike,
    level: float,
) -> tuple[Floats, Floats]:
    """Pointwise bounds on S by the delta method on ln(−ln S), so they stay within 0 and 1."""
    variances, axes = np.linalg.eigh(covariance)
    steps = _PROBE * (axes * np.sqrt(np.abs(variances))).T
    with np.errstate(all="ignore"):
        rises = [np.log(life(point + x).log_sf(ages) / life(point - x).log_sf(ages)) for x in steps]
        error = np.nan_to_num(np.linalg.norm(rises, axis=0) / (2 * _PROBE), posinf=0.0)
        factor = np.exp(np.minimum(special.ndtri(tails(level)[1]) * error, 700))
        alive = life(point).log_sf(ages)
        return np.exp(alive * factor), np.exp(alive / factor)


def profile_bounds(
    coordinates: Coordinates[Family],
    data: LifeData,
    point: Floats,
    covariance: Floats,
    level: float,
) -> dict[str, tuple[float, float]]:
    """The least and greatest of each quantity among the parameters that the data do not reject."""
    family, likelihood = coordinates.family, Likelihood(data)
    signed = family.support is Support.LINE
    bounds: dict[str, tuple[float, float]] = {}
    if point.size == 0:
        return bounds

    def scaled(age: float) -> float:
        return age / coordinates.unit if signed else float(np.log(age))

    with np.errstate(all="ignore"):
        region = ConfidenceRegion(
            lambda points: likelihood.at(family, coordinates.values(points)),
            point,
            covariance,
            level,
        )
        for index, name in enumerate(coordinates.names):
            ends = np.array(region.extent(itemgetter(index))) * coordinates.units[index]
            low, high = family.parameters[name].from_free(ends).tolist()
            bounds[name] = low, high
        lives: dict[str, Callable[[Floats], float]] = {
            "b10": lambda x: scaled(float(family.quantile(np.array(0.1), coordinates.values(x)))),
            "mean": lambda x: scaled(float(family.mean(coordinates.values(x)))),
        }
        for name, life in lives.items():
            if name == "b10" and family.support is Support.WHOLE:
                life = partial(_between_cycles, coordinates)
            ends = np.array(region.extent(life))
            ages = ends * coordinates.unit if signed else np.exp(ends)
            whole = name == "b10" and family.support is Support.WHOLE
            low, high = (np.ceil(ages) if whole else ages).tolist()
            bounds[name] = low, high
    if not signed and bounds["mean"][0] < 0.9 * bounds["b10"][0]:
        # No mean is that low: the search strayed to where the formulas overflow.
        bounds["mean"] = math.nan, bounds["mean"][1]
    return bounds


def _between_cycles(coordinates: Coordinates[Family], point: Floats) -> float:
    """ln B10 with F joined by straight lines, which is smooth and rounds up to the true one."""
    family, values = coordinates.family, coordinates.values(point)
    cycle = float(family.quantile(np.array(0.1), values))
    before, after = np.exp(family.log_sf(np.array([cycle - 1, cycle]), values))
    return float(np.log(cycle - 1 + (before - 0.9) / (before - after)))


class ConfidenceRegion:
    """The points whose log-likelihood is within χ²₁/2 of its maximum at `point`.

    A quantity's extent over it is its profile interval. That is one constrained maximisation for
    each side, on axes scaled by the standard errors, and is good to about 5 digits.
    """

    def __init__(
        self,
        likelihood: Callable[[Floats], Floats],
        point: Floats,
        covariance: Floats,
        level: float,
    ) -> None:
        self._likelihood, self._point = likelihood, point
        variances, axes = np.linalg.eigh(covariance)
        self._axes = axes * np.sqrt(np.abs(variances))
        self._radius = float(special.ndtri(tails(level)[1]))
        self._floor = float(likelihood(point[None])[0]) - self._radius**2 / 2
        self._steps = _PROBE * np.vstack([np.eye(point.size), -np.eye(point.size)])

    def extent(self, quantity: Callable[[Floats], float]) -> tuple[float, float]:
        """A side is infinite where the region does not close, and NaN where none was found."""
        centre = quantity(self._point)
        if not math.isfinite(centre):
            return math.nan, math.inf if centre > 0 else math.nan
        return -self._highest(lambda x: -quantity(x)), self._highest(quantity)

    def _slack(self, places: Floats) -> Floats:
        values = self._likelihood(self._point + places @ self._axes.T) - self._floor
        # The logarithm tames the cliffs outside the region.
        return np.asarray(np.arcsinh(np.nan_to_num(values, nan=-1e30, neginf=-1e30, posinf=-1e30)))

    def _highest(self, quantity: Callable[[Floats], float]) -> float:
        calls = count()

        def value(place: Floats) -> float:
            if next(calls) > _MOST_CALLS * (place.size + 1):
                raise _EndedError(math.nan)
            found = quantity(self._point + self._axes @ place)
            if found == math.inf and self._slack(place[None])[0] >= 0:
                raise _EndedError(math.inf)
            return found if math.isfinite(found) else math.copysign(1e3, found)

        def slope(values: Floats) -> Floats:
            return np.asarray(np.subtract(*values.reshape(2, -1)) / (2 * _PROBE))

        def rise(place: Floats) -> Floats:
            return slope(np.array([value(one) for one in place + self._steps]))

        inside = {
            "type": "ineq",
            "fun": lambda place: self._slack(place[None]),
            "jac": lambda place: slope(self._slack(place + self._steps)),
        }
        try:
            place = np.zeros(self._point.size)
            direction = rise(place)
            size = float(np.linalg.norm(direction))
            if size == 0:
                return value(place)
            place = self._radius * direction / size
            for _ in range(30):
                if self._slack(place[None])[0] >= 0:
                    break
                place *= 0.8
            # A moving box keeps each search near ground that is known to be inside.
            reach = 1.0
            for _ in range(40):
                found = optimize.minimize(
                    lambda x: -value(x) / size,
                    place,
                    jac=lambda x: -rise(x) / size,
                    method="SLSQP",
                    bounds=optimize.Bounds(place - reach, place + reach),
                    constraints=[inside],
                    options={"ftol": 1e-8, "maxiter": 30},
                )
                if self._slack(found.x[None])[0] < -1e-4 or value(found.x) < value(place) - 1e-4:
                    reach /= 4
                    if reach < 1e-3:
                        break
                    continue
                gain = (value(found.x) - value(place)) / size
                boxed = np.abs(found.x - place).max() > 0.999 * reach
                place, reach = found.x, reach * (2 if boxed else 1)
                if not boxed and (found.success or gain < 1e-6):
                    return value(place)
                if np.abs(self._axes @ place).max() > _FAR:
                    # The region runs off. The quantity has either settled or gone with it.
                    if gain * size < 1e-3:
                        return value(place)
                    if value(place) - quantity(self._point) > _FAR:
                        return math.inf
        except _EndedError as end:
            return float(end.args[0])
        return math.nan


class _EndedError(Exception):
    """The quantity is infinite somewhere inside the region, or the search has taken too long."""
