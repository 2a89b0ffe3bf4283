"""Maximum likelihood for any bivariate family."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..arrays import Floats
from ..lifetimes import LifeData, Maximum, NoEstimateError, fit_life, maximise
from ..lifetimes.optimiser import BoundaryError
from .distributions import JointDistribution
from .family import JointFamily, Margins, Values
from .likelihood import PairLikelihood
from .pairs import PairData
from .registry import joint_family

# A family with a crease is fitted to the pairs' counts in this many bands of each life.
_BANDS = 16
# How many rows times trial points go into one array.
_BATCH = 200_000


@dataclass(frozen=True)
class Coordinates:
    """The parameters that a fit moves, each mapped to the whole line."""

    family: JointFamily
    held: Mapping[str, float]

    @property
    def names(self) -> list[str]:
        return [name for name in self.family.parameters if name not in self.held]

    def values(self, free: Floats) -> Values:
        """For one point, or as columns for points in rows."""
        columns = free.T[..., None] if free.ndim == 2 else free
        moved = zip(self.names, columns, strict=True)
        return {name: self.family.parameters[name].from_free(at) for name, at in moved} | {
            name: np.full_like(columns[0], value) for name, value in self.held.items()
        }

    def free(self, values: Values) -> Floats:
        return np.array([self.family.parameters[name].to_free(values[name]) for name in self.names])


@dataclass(frozen=True, eq=False, repr=False)
class JointFit:
    """A fitted family. `free` and `covariance` are on the unconstrained scale."""

    coordinates: Coordinates
    free: Floats
    covariance: Floats
    log_likelihood: float
    estimated: int  # how many parameters came from the data

    @property
    def family(self) -> str:
        return self.coordinates.family.name

    @property
    def distribution(self) -> JointDistribution:
        return self.at(self.free)

    @property
    def parameters(self) -> dict[str, float]:
        return self.distribution.parameters

    @property
    def standard_errors(self) -> dict[str, float]:
        """A parameter that is held fixed, or that lies at an end of its range, has none."""
        values, ranges = self.parameters, self.coordinates.family.parameters
        return {
            name: ranges[name].slope(values[name]) * math.sqrt(self.covariance[index, index])
            for index, name in enumerate(self.coordinates.names)
        }

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.log_likelihood

    def at(self, free: ArrayLike) -> JointDistribution:
        """The family's member at another point of the unconstrained scale."""
        family, values = self.coordinates.family, self.coordinates.values(np.asarray(free, float))
        return JointDistribution(family, tuple(float(values[name]) for name in family.parameters))

    def __repr__(self) -> str:
        return f"JointFit({self.distribution!r}, log_likelihood={self.log_likelihood:.8g})"


def fit_joint(family: str, data: PairData, fixed: Mapping[str, float] | None = None) -> JointFit:
    """Fit a bivariate family by name, with the parameters in `fixed` held at their values."""
    formulas = joint_family(family)
    held = {name: formulas.checked(name, value) for name, value in (fixed or {}).items()}
    coordinates = Coordinates(formulas, held)
    if not coordinates.names:
        raise ValueError("every parameter is fixed, so there is nothing to fit")
    if data.running.any() and not formulas.smooth:
        raise ValueError(f"{family} has ties, so it cannot follow a steady rate: drop steady")
    with np.errstate(all="ignore"):
        plain = data.without_open_readings()
        starts = formulas.starts(_margins(plain))
        if not ((data.lower > data.entry[:, None] * (1, 0)) | np.isfinite(data.upper)).all(1).any():
            raise NoEstimateError("no estimate: no pair has a reading of both lives")
        likelihood = PairLikelihood(formulas, plain if formulas.regular else plain.grouped(_BANDS))
        fit = _best(likelihood, coordinates, starts)
        if data.running.any():
            likelihood = PairLikelihood(formulas, data, fit.distribution)
            inside = {name: fit.parameters[name] for name in fit.coordinates.names}
            fit = _best(likelihood, coordinates, [{**starts[0], **inside}])
    return replace(fit, estimated=len(coordinates.names))


def _margins(data: PairData) -> Margins:
    margins = []
    for axis, name in enumerate(("first", "second")):
        lower, upper = data.lower[:, axis], data.upper[:, axis]
        failures = data.count[np.isfinite(upper)].sum()
        if failures == 0:
            raise NoEstimateError(f"no estimate: no failure has a reading of the {name} life")
        try:
            found = fit_life("weibull", LifeData.intervals(lower, upper, count=data.count))
            margins.append((found.parameters["scale"], found.parameters["shape"]))
        except NoEstimateError:
            margins.append((float(data.count @ lower / failures) or 1.0, 1.0))
    return margins


def _best(likelihood: PairLikelihood, coordinates: Coordinates, starts: list[Values]) -> JointFit:
    found, problems = [], []
    for start in starts:
        try:
            found.append(_climb(likelihood, coordinates, start))
        except NoEstimateError as problem:
            problems.append(problem)
    if not found:
        raise problems[0]
    return max(found, key=lambda fit: fit.log_likelihood)


def _climb(likelihood: PairLikelihood, coordinates: Coordinates, start: Values) -> JointFit:
    """A parameter that runs to an end which its range includes, as independence, is held there."""
    rows = likelihood.data.count.size + 40 * int(likelihood.data.running.sum())

    def at(points: Floats) -> Floats:
        batches = np.array_split(points, min(len(points) * rows // _BATCH + 1, len(points)))
        return np.concatenate([likelihood(coordinates.values(batch)) for batch in batches])

    point = coordinates.free(start)
    try:
        if coordinates.family.regular:
            best = maximise(at, point, vectorised=True)
        else:
            best = _without_derivatives(likelihood, coordinates, point)
    except BoundaryError as problem:
        if problem.direction is None:
            raise
        reached = point + problem.direction
        ranges = [coordinates.family.parameters[name] for name in coordinates.names]
        ends = [
            span.high if way > 0 else span.low
            for span, way in zip(ranges, problem.direction, strict=True)
        ]
        for index in np.argsort(-np.abs(problem.direction)):
            name = coordinates.names[index]
            if ends[index] in ranges[index].ends and abs(problem.direction[index]) > 3:
                held = replace(coordinates, held={**coordinates.held, name: ends[index]})
                if held.names:
                    fit = _climb(likelihood, held, start)
                    if fit.log_likelihood > at(reached[None])[0] - 1e-3:
                        return fit
        index = np.argmax(np.abs(problem.direction))
        way = "grows" if problem.direction[index] > 0 else "shrinks"
        raise NoEstimateError(f"{problem} as {coordinates.names[index]} {way}") from None
    return JointFit(coordinates, best.point, best.covariance, best.value, best.point.size)


def _without_derivatives(
    likelihood: PairLikelihood, coordinates: Coordinates, start: Floats
) -> Maximum:
    """Nelder–Mead, begun again until it stalls. The information is the scores' outer product."""

    def loss(point: Floats) -> float:
        value = float(likelihood(coordinates.values(point)))
        return -value if math.isfinite(value) else 1e300

    point, lowest = start, loss(start)
    for _ in range(6):
        simplex = np.vstack([point, point + 0.2 * np.eye(point.size)])
        options = {"initial_simplex": simplex, "fatol": 1e-4, "xatol": np.inf, "maxfev": 3000}
        found = optimize.minimize(loss, point, method="Nelder-Mead", options=options)
        point, gain, lowest = found.x, lowest - found.fun, found.fun
        if gain < 1e-2:
            break
    scores = np.array(
        [
            likelihood.by_row(coordinates.values(point + step))
            - likelihood.by_row(coordinates.values(point - step))
            for step in 1e-5 * np.eye(point.size)
        ]
    )
    information = np.nan_to_num(scores * likelihood.data.count @ scores.T / 2e-5**2)
    if np.linalg.eigvalsh(information)[0] < 1e-3:
        raise BoundaryError("no finite estimate: the likelihood rises to a boundary", point - start)
    return Maximum(point, -lowest, np.linalg.inv(information))
