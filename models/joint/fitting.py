"""Maximum likelihood for any bivariate family."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..arrays import Floats
from ..lifetimes import LifeData, Maximum, NoEstimateError, fit_life, maximise
from ..lifetimes.genetic import genetic_maximum
from ..lifetimes.optimiser import BoundaryError
from ..lifetimes.parameters import ByName, Coordinates, Estimate, estimate, named
from .distributions import JointDistribution
from .family import JointFamily, Margins
from .likelihood import PairLikelihood
from .pairs import PairData
from .registry import JOINT_FAMILIES

# How many rows times trial points go into one array.
_BATCH = 200_000
# The genetic search's first generation lies within this of the start, in logarithms and logits.
_SPREAD = 2.0

Unknowns = Coordinates[JointFamily]


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(Estimate[JointFamily]):
    """A joint family fitted to pairs."""

    solver: str

    @property
    def distribution(self) -> JointDistribution:
        return self.at(self.free)

    def at(self, free: ArrayLike) -> JointDistribution:
        """The family's member at another point of the unconstrained scale."""
        return JointDistribution(self.coordinates.family, self.coordinates.numbers(free))

    def __repr__(self) -> str:
        return f"JointFit({self.distribution!r}, log_likelihood={self.log_likelihood:.8g})"


def fit_joint(
    family: str,
    data: PairData,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
    seed: int = 0,
) -> JointFit:
    """Fit a bivariate family by name, with the parameters in `fixed` held at their values."""
    formulas = named("joint family", family, JOINT_FAMILIES)
    unknowns = Coordinates(formulas, formulas.in_range(fixed or {}, whole=False))
    climbs: dict[str, Callable[..., Maximum]] = {
        "newton": _newton,
        "genetic": partial(_genetic, seed=seed),
    }
    if not formulas.regular:
        climbs = {"nelder-mead": _without_derivatives}
    method = solver or next(iter(climbs))
    climb = named(f"solver for {family} called", method, climbs)
    if data.running.any() and not formulas.smooth:
        raise ValueError(f"{family} has ties, so it cannot follow a steady rate")

    def best(likelihood: PairLikelihood, starts: list[ByName]) -> JointFit:
        found = estimate(likelihood, partial(climb, likelihood), unknowns, starts)
        return JointFit(**vars(found), solver=method)

    with np.errstate(all="ignore"):
        plain = data.without_open_readings()
        starts = formulas.starts(_margins(plain))
        if not ((data.lower > data.entry[:, None] * (1, 0)) | np.isfinite(data.upper)).all(1).any():
            raise NoEstimateError("no estimate: no pair has a reading of both lives")
        rows = plain if formulas.regular else plain.grouped()
        fit = best(PairLikelihood(formulas, rows), starts)
        if not data.running.any():
            return fit
        inside = {name: fit.parameters[name] for name in fit.coordinates.names}
        return best(PairLikelihood(formulas, data, fit.distribution), [{**starts[0], **inside}])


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


def _at_points(likelihood: PairLikelihood, unknowns: Unknowns, points: Floats) -> Floats:
    batches = np.array_split(points, min(len(points) * likelihood.size // _BATCH + 1, len(points)))
    return np.concatenate([likelihood(unknowns.by_name(batch)) for batch in batches])


def _newton(likelihood: PairLikelihood, unknowns: Unknowns, start: Floats) -> Maximum:
    return maximise(partial(_at_points, likelihood, unknowns), start, vectorised=True)


def _genetic(likelihood: PairLikelihood, unknowns: Unknowns, start: Floats, seed: int) -> Maximum:
    return genetic_maximum(partial(_at_points, likelihood, unknowns), start, _SPREAD, seed)


def _without_derivatives(likelihood: PairLikelihood, unknowns: Unknowns, start: Floats) -> Maximum:
    """Nelder–Mead, begun again until it stalls. The information is the scores' outer product."""

    def loss(point: Floats) -> float:
        value = float(likelihood(unknowns.by_name(point)))
        return -value if math.isfinite(value) else 1e300

    point, lowest, steps = start, loss(start), 0
    for _ in range(6):
        simplex = np.vstack([point, point + 0.2 * np.eye(point.size)])
        options = {"initial_simplex": simplex, "fatol": 1e-4, "xatol": np.inf, "maxfev": 3000}
        found = optimize.minimize(loss, point, method="Nelder-Mead", options=options)
        point, gain, lowest = found.x, lowest - found.fun, found.fun
        steps += found.nit
        if gain < 1e-2:
            break
    scores = np.array(
        [
            likelihood.by_row(unknowns.by_name(point + step))
            - likelihood.by_row(unknowns.by_name(point - step))
            for step in 1e-5 * np.eye(point.size)
        ]
    )
    information = np.nan_to_num(scores * likelihood.data.count @ scores.T / 2e-5**2)
    if np.linalg.eigvalsh(information)[0] < 1e-3:
        raise BoundaryError("no finite estimate: the likelihood rises to a boundary", point - start)
    return Maximum(point, -lowest, np.linalg.inv(information), steps)
