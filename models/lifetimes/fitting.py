"""Maximum likelihood for any family, with censoring, truncation and counts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from .data import LifeData
from .distributions import Distribution, Parametric
from .errors import NoEstimateError
from .family import Family, Guide, Values
from .likelihood import Coordinates, Likelihood
from .optimiser import BoundaryError, Maximum, maximise
from .registry import family_named
from .weibull_profile import profile_weibull


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted family. `free` and `covariance` are on the unconstrained scale."""

    coordinates: Coordinates
    free: Floats
    covariance: Floats
    log_likelihood: float

    @property
    def family(self) -> str:
        return self.coordinates.family.name

    @property
    def distribution(self) -> Distribution:
        return self.at(self.free)

    @property
    def parameters(self) -> dict[str, float]:
        return self.distribution.parameters

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the observed information. An end of the support read off the data has none."""
        values, domains = self.parameters, self.coordinates.family.parameters
        return {
            name: domains[name].slope(values[name]) * math.sqrt(self.covariance[index, index])
            for index, name in enumerate(self.coordinates.names)
        }

    @property
    def estimated(self) -> int:
        """How many parameters came from the data."""
        family = self.coordinates.family
        return len(family.parameters) - len(family.defaults)

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.log_likelihood

    def at(self, free: ArrayLike) -> Distribution:
        """The family's member at another point of the unconstrained scale."""
        values = self.coordinates.values(np.asarray(free, float))
        return Parametric(self.coordinates.family, tuple(map(float, values)))

    def survival_bounds(self, ages: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise bounds on S by the delta method on ln(−ln S), so they stay within 0 and 1."""
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, not {level}")
        variances, axes = np.linalg.eigh(self.covariance)
        steps = 1e-4 * (axes * np.sqrt(np.abs(variances))).T
        with np.errstate(all="ignore"):
            rises = [
                np.log(
                    self.at(self.free + step).log_sf(ages) / self.at(self.free - step).log_sf(ages)
                )
                for step in steps
            ]
            error = np.nan_to_num(np.linalg.norm(rises, axis=0) / 2e-4, posinf=0.0)
            factor = np.exp(np.minimum(special.ndtri((1 + level) / 2) * error, 700))
            alive = self.distribution.log_sf(ages)
            return np.exp(alive * factor), np.exp(alive / factor)

    def __repr__(self) -> str:
        return f"Fit({self.distribution!r}, log_likelihood={self.log_likelihood:.8g})"


def fit_life(family: str, data: LifeData, start: Fit | Mapping[str, float] | None = None) -> Fit:
    """Fit a family by name. `start`, an earlier fit or its parameters, is tried first."""
    formulas = family_named(family)
    require_failures(data)
    warm = start.parameters if isinstance(start, Fit) else start
    with np.errstate(all="ignore"):
        if family in ("weibull", "exponential") and not data.spans.any():
            best = profile_weibull(data) if family == "weibull" else _exponential(data)
            if abs(best.point[0]) > 700:
                raise NoEstimateError("no finite estimate: the scale is beyond any number")
            return _fit(Coordinates(formulas, {}), best)
        _require_spread(formulas, data)
        *preferred, last = formulas.edges(data)
        for edges in preferred:
            try:
                return _search(Coordinates(formulas, {**formulas.defaults, **edges}), data, warm)
            except NoEstimateError:
                continue
        return _search(Coordinates(formulas, {**formulas.defaults, **last}), data, warm)


def require_failures(data: LifeData) -> None:
    if data.count.size == 0:
        raise NoEstimateError("no estimate: there is no failure and no time in service")
    if data.failures == 0:
        bound = -math.log(0.05) / data.exposure
        raise NoEstimateError(
            f"no estimate: nothing failed in a total time of {data.exposure:g}. "
            f"A constant failure rate is below {bound:.5g} with 95% confidence"
        )


def _require_spread(family: Family, data: LifeData) -> None:
    """Where one age fits every row, any family that can close in on it has no maximum."""
    latest, earliest = data.lower.max(), data.upper.min()
    if len(family.parameters) > 1 and latest <= earliest:
        raise NoEstimateError(
            f"no finite estimate: every failure could be at the one age {earliest:g}, and no unit "
            "is known to have outlived it. Try the exponential"
        )


def _exponential(data: LifeData) -> Maximum:
    if data.exposure == 0:
        raise NoEstimateError("no estimate: the units were watched for no time at all")
    failures = data.failures
    log_rate = math.log(failures / data.exposure)
    return Maximum(np.array([log_rate]), failures * (log_rate - 1), np.array([[1 / failures]]))


def _fit(coordinates: Coordinates, best: Maximum) -> Fit:
    best.point.flags.writeable = best.covariance.flags.writeable = False
    return Fit(coordinates, best.point, best.covariance, best.value)


def _search(coordinates: Coordinates, data: LifeData, warm: Mapping[str, float] | None) -> Fit:
    family, likelihood = coordinates.family, Likelihood(data)
    problems: list[NoEstimateError] = []

    def summits(starts: list[Values]) -> list[Maximum]:
        found = []
        for values in starts:
            try:
                found.append(
                    maximise(
                        lambda points: likelihood.at(family, coordinates.values(points)),
                        coordinates.free(values),
                        vectorised=True,
                    )
                )
            except NoEstimateError as problem:
                problems.append(problem)
        return found

    found = summits([[warm[name] for name in family.parameters]] if warm else [])
    found = found or summits(family.starts(_guide(data)))
    if not found:
        raise NoEstimateError(_explain(problems[-1], coordinates))
    best = max(found, key=lambda summit: summit.value)
    values = coordinates.values(best.point)
    arranged = family.arrange(values)
    if arranged is not values:
        best = (summits([arranged]) or [best])[0]
    return _fit(coordinates, best)


def _explain(problem: NoEstimateError, coordinates: Coordinates) -> str:
    if not isinstance(problem, BoundaryError) or problem.direction is None:
        return str(problem)
    index = int(np.argmax(np.abs(problem.direction)))
    way = "grows" if problem.direction[index] > 0 else "shrinks"
    limit = coordinates.family.limit
    return f"{problem} as {coordinates.names[index]} {way}" + (f"; {limit}" if limit else "")


def _guide(data: LifeData) -> Guide:
    failed = ~data.censored
    age = math.exp(np.average(np.log(data.middle[failed]), weights=data.count[failed]))
    try:
        scale, shape = np.exp(profile_weibull(data).point)
    except NoEstimateError:
        scale, shape = math.inf, 1.0
    if not (1e-30 < scale / age < 1e30 and shape > 0.1):
        scale, shape = data.exposure / data.failures or age, 1.0
    if data.spans.any() and shape > 5:
        # The middles of wide intervals can agree far more closely than the lives did.
        width = np.average(1 - data.lower[failed] / data.upper[failed], weights=data.count[failed])
        gentler = min(shape, max(5.0, 2 / width))
        scale, shape = age * (scale / age) ** (shape / gentler), gentler
    return Guide(scale, shape, age, data.oldest, float(data.upper.min()))
