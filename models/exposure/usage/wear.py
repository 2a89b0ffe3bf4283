"""How much faster a part wears in a unit that is used more.

A unit whose rate is r lives as one at rate r₀ would, on a clock that runs (r / r₀)^γ times as
fast. γ is the acceleration: 0 where only age matters, and 1 where only usage does. The simple
laws here serve to estimate γ. The booked models are then chosen on that clock.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...arrays import Flags, Floats, group_numbers
from ...lifetimes import Maximum, NoEstimateError, maximise

# With few failures, a fleet's rates and its acceleration can be traded for each other. This normal
# prior settles the trade, to which the reserve is all but indifferent.
PRIOR_MEAN, PRIOR_SD = 0.5, 0.5
_LOG_SHAPE_SD = 2.0
_FEW_POINTS = 400
_CELL = 0.1  # in the logarithms of age and rate


@dataclass(frozen=True)
class Wear:
    """z = level + shape · (ln(t / age) + acceleration · ln(r / rate)) is ln H or a normal score."""

    family: str  # "weibull" or "lognormal"
    age: float
    rate: float
    level: float = 0.0
    log_shape: float = 0.0
    acceleration: float = PRIOR_MEAN
    renews: bool = False  # t restarts at each repair

    @property
    def point(self) -> Floats:
        return np.array([self.level, self.log_shape, self.acceleration])

    def at(self, point: Floats) -> "Wear":
        """Takes the first three coordinates."""
        level, log_shape, acceleration = point[:3].tolist()
        return Wear(self.family, self.age, self.rate, level, log_shape, acceleration, self.renews)

    def log_sf(self, t: Floats, rate: Floats, points: Floats | None = None) -> Floats:
        """Given `points` in rows, the answer has one more axis, first, with a value for each."""
        z = self._score(t, rate, points)[0]
        return np.asarray(-np.exp(z) if self.family == "weibull" else special.log_ndtr(-z))

    def log_hazard(self, t: Floats, rate: Floats, points: Floats | None = None) -> Floats:
        z, log_shape = self._score(t, rate, points)
        if self.family != "weibull":
            z = -(z**2 + math.log(2 * math.pi)) / 2 - special.log_ndtr(-z)
        return np.asarray(z + log_shape - np.log(t))

    def _score(self, t: Floats, rate: Floats, points: Floats | None) -> tuple[Floats, Floats]:
        axes = (1,) * max(t.ndim, rate.ndim)
        level, log_shape, gamma = (
            self.point if points is None else points[:, :3].T.reshape(3, -1, *axes)
        )
        with np.errstate(divide="ignore"):
            clock = np.log(t / self.age) + gamma * np.log(rate / self.rate)
        return level + np.exp(log_shape) * clock, log_shape


class Lives:
    """Lives at known rates, reduced to a bounded number of points."""

    def __init__(
        self, entry: Floats, stop: Floats, failed: Flags, rate: Floats, weight: Floats
    ) -> None:
        seen = (stop > entry) | failed
        late = seen & (entry > 0)
        self.failures = float(weight[failed].sum())
        self._failed = _reduced(stop[failed], rate[failed], weight[failed])
        self._left = _reduced(stop[seen], rate[seen], weight[seen])
        self._entered = _reduced(entry[late], rate[late], weight[late])

    def log_likelihood(self, wear: Wear, points: Floats) -> Floats:
        (t, rate, weight), total = self._failed, np.zeros(len(points))
        total += wear.log_hazard(t, rate, points) @ weight
        for sign, (t, rate, weight) in ((1, self._left), (-1, self._entered)):
            total += sign * (wear.log_sf(t, rate, points) @ weight)
        return total


def _reduced(t: Floats, rate: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    if t.size <= _FEW_POINTS:
        return t, rate, weight
    logs = np.log(t), np.log(rate)
    cell = group_numbers(*(np.floor(log / _CELL) for log in logs))
    total = np.bincount(cell, weight)
    age, speed = (np.exp(np.bincount(cell, weight * log) / total) for log in logs)
    return age, speed, np.asarray(total, float)


def starting(family: str, age: float, rate: float, hazard: float, renews: bool = False) -> Wear:
    """A flat guess, with this cumulative hazard at `age`."""
    normal = float(special.ndtri(min(-math.expm1(-hazard), 0.99)))
    level = math.log(hazard) if family == "weibull" else normal
    return Wear(family, age, rate, level, renews=renews)


def log_prior(points: Floats, pinned: float | None) -> Floats:
    """A pinned acceleration is one with a very narrow prior."""
    mean, sd = (PRIOR_MEAN, PRIOR_SD) if pinned is None else (pinned, 1e-4)
    return -(((points[:, 2] - mean) / sd) ** 2 + (points[:, 1] / _LOG_SHAPE_SD) ** 2) / 2


def fit_wear(lives: Lives, start: Wear, pinned: float | None) -> tuple[Wear, Maximum] | None:
    """The posterior mode; None where there is none."""
    point = start.point
    point[2] = point[2] if pinned is None else pinned
    with suppress(NoEstimateError):
        best = maximise(
            lambda points: lives.log_likelihood(start, points) + log_prior(points, pinned),
            point,
            vectorised=True,
        )
        return start.at(best.point), best
    return None
