"""Solvers by name: cross-checks of Newton's method, and two older estimators."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ..arrays import Floats
from .data import LifeData
from .errors import NoEstimateError
from .family import Family
from .fitted import Fit
from .fitting import fit_life, fitted, guide_to, prepared
from .genetic import genetic_maximum
from .likelihood import Likelihood
from .optimiser import Maximum
from .parameters import Coordinates, Values
from .ranks import plotted_failures
from .registry import family_named
from .weibull_profile import profile_weibull

BY_LIKELIHOOD = ("newton", "bisection", "genetic")
SOLVERS = (*BY_LIKELIHOOD, "rank-regression", "moments")
_BOX = 1.5  # the first generation lies within this of the starting point, in logarithms

# A family's straight-line scale of F, and its parameters from the line ln t = centre + spread · y.
_PAPERS: dict[str, tuple[Callable[[Floats], Floats], Callable[[float, float], Values]]] = {
    "weibull": (lambda f: np.log(-np.log1p(-f)), lambda a, b: [np.exp(a), 1 / b]),
    "inverse-weibull": (lambda f: -np.log(-np.log(f)), lambda a, b: [np.exp(a), 1 / b]),
    "log-logistic": (special.logit, lambda a, b: [np.exp(a), 1 / b]),
    "lognormal": (special.ndtri, lambda a, b: [a, b]),
}
# The families of each solver that does not fit them all.
SUITED = {
    "bisection": ("weibull",),
    "rank-regression": tuple(_PAPERS),
    "moments": ("exponential", "weibull", "gamma", "lognormal"),
}


def solve(family: str, data: LifeData, solver: str = "newton", seed: int = 0) -> Fit:
    """Fit a family with a solver. One that does not suit the family or the data says so."""
    if solver not in SOLVERS:
        raise ValueError(f"there is no solver {solver!r}. Choose from {', '.join(SOLVERS)}")
    if solver == "newton":
        return fit_life(family, data)
    formulas = family_named(family)
    data = prepared(formulas, data)
    if solver in SUITED and formulas.name not in SUITED[solver]:
        raise NoEstimateError(f"the solver {solver} fits only: {', '.join(SUITED[solver])}")
    with np.errstate(all="ignore"):
        if solver == "genetic":
            return _genetic(formulas, data, seed)
        coordinates = Coordinates(formulas, {})
        if solver == "bisection":
            if data.spans.any():
                raise NoEstimateError("bisection needs exact failure ages, and some are intervals")
            return fitted(coordinates, profile_weibull(data, bisect=True), data, solver)
        values, steps = (_moments if solver == "moments" else _rank_regression)(formulas.name, data)
        value = float(Likelihood(data).at(formulas, values))
    unknown = np.full((len(values), len(values)), np.nan)
    return fitted(
        coordinates, Maximum(coordinates.free(values), value, unknown, steps), data, solver
    )


def _genetic(family: Family, data: LifeData, seed: int) -> Fit:
    """Newton's fit says only whether there is a maximum, and what has to be held to have one."""
    coordinates, likelihood = fit_life(family.name, data).coordinates, Likelihood(data)
    if not coordinates.names:
        raise NoEstimateError("no parameter is left to search for")

    def fitness(points: Floats) -> Floats:
        return np.asarray(likelihood.at(family, coordinates.values(points)))

    def arranged(point: Floats) -> Floats:
        return coordinates.free(family.arrange(coordinates.values(point)))

    start = coordinates.free(family.starts(guide_to(data))[0])
    best = genetic_maximum(fitness, start, _BOX, seed, arranged)
    return fitted(coordinates, best, data, "genetic")


def _rank_regression(family: str, data: LifeData) -> tuple[Values, int]:
    """Least squares of ln t on the plot's scale of F, at Johnson's adjusted median ranks."""
    if data.entry.min() > 0:
        raise NoEstimateError("rank regression needs some units that were observed from new")
    ages, shares, weights = plotted_failures(data)
    if np.unique(ages).size < 2:
        raise NoEstimateError("rank regression needs failures at 2 or more different ages")
    scale, parameters = _PAPERS[family]
    spread, centre = np.polyfit(scale(shares), np.log(ages), 1, w=np.sqrt(weights))
    return parameters(centre, spread), 0


def _moments(family: str, data: LifeData) -> tuple[Values, int]:
    """Match the sample's mean, and its variance over n − 1."""
    if not data.exact.all() or data.entry.any():
        raise NoEstimateError("moments need every unit's exact life: no censoring or late entry")
    mean = float(data.count @ data.lower) / data.units
    if family == "exponential":
        return [1 / mean], 0
    if data.count.size < 2 or data.units <= 1:
        raise NoEstimateError("moments need failures at 2 or more different ages")
    ratio = float(data.count @ (data.lower / mean - 1) ** 2) / (data.units - 1)
    if family == "gamma":
        return [1 / ratio, mean * ratio], 0
    spread = math.log1p(ratio)
    if family == "lognormal":
        return [math.log(mean) - spread / 2, math.sqrt(spread)], 0

    def excess(log_shape: float) -> float:
        step = math.exp(-log_shape)
        return float(special.gammaln(1 + 2 * step) - 2 * special.gammaln(1 + step)) - spread

    if excess(14) > 0:
        raise NoEstimateError("no finite estimate: the lives are all but equal")
    log_shape, result = brentq(excess, -6, 14, full_output=True)
    shape = math.exp(log_shape)
    return [mean / special.gamma(1 + 1 / shape), shape], result.iterations
