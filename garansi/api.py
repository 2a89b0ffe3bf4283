"""The public functions for one table of life data. They take lists, arrays and pandas Series."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .models import joint, lifetimes
from .models.forecast.warranty_cost import warranty_cost
from .models.joint import JointDistribution, JointFit, JointName, renewal_function_2d
from .models.lifetimes import Distribution, Fit, LifeData, NoEstimateError
from .models.lifetimes.bayes import Posterior, WeibullPrior, posterior
from .models.lifetimes.family import Support
from .models.lifetimes.registry import family_named
from .models.lifetimes.solvers import solve
from .models.processes.claim_count import claim_count
from .models.processes.covariates.regression import Regression, as_texts, regress
from .models.processes.renewal_function import renewal_function
from .models.processes.repair import RepairFit, RepairProcess, fit_process, repair_process
from .models.selection import kolmogorov, mann

__all__ = [
    "Distribution",
    "Fit",
    "JointDistribution",
    "JointFit",
    "NoEstimateError",
    "Posterior",
    "Regression",
    "RepairFit",
    "RepairProcess",
    "bayesian_weibull",
    "claim_count",
    "distribution",
    "fit",
    "fit_process",
    "fit_regression",
    "ks_test",
    "mann_test",
    "renewal_function",
    "renewal_function_2d",
    "repair_process",
    "warranty_cost",
]


@overload
def distribution(name: JointName, **parameters: float) -> JointDistribution: ...  # type: ignore[overload-overlap]
@overload
def distribution(name: str, **parameters: float) -> Distribution: ...
def distribution(name: str, **parameters: float) -> Distribution | JointDistribution:
    """A lifetime with known parameters, such as `distribution("weibull", scale=500, shape=1.5)`."""
    if _is_joint(name):
        return joint.joint_distribution(name, **parameters)
    return lifetimes.distribution(name, **parameters)


def _is_joint(name: str) -> bool:
    """A name nearest to a joint one counts too, so that its error suggests that one."""
    if not isinstance(name, str) or name in lifetimes.FAMILIES or "(" in name:
        return False
    near = get_close_matches(name.lower(), [*lifetimes.FAMILIES, *joint.JOINT_FAMILIES], n=1)
    return bool(near) and near[0] in joint.JOINT_FAMILIES


@overload
def fit(  # type: ignore[overload-overlap]
    family: JointName,
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
    seed: int = 0,
) -> JointFit: ...
@overload
def fit(
    family: str,
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
    seed: int = 0,
) -> Fit: ...
def fit(
    family: str,
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
    seed: int = 0,
) -> Fit | JointFit:
    """Fit a family, such as "weibull", by maximum likelihood.

    Args:
        times: the age at failure, or the age reached by a unit that has not failed. For a joint
            family, rows of (age, usage), with NaN for a missing reading.
        censored: true for the units that have not failed.
        counts: how many units each row stands for.
        entry: the age at which each unit came under observation.
        upper: makes a failure lie between `times` and this; infinite for a survivor.
        resolution: reads each failure at t as lying in [t, t + resolution). Whole numbers with a
            failure at 0 are read so by default, since the zero shows that they were rounded down.
        fixed: parameters to hold, such as {"shape": 1.5}.
        solver: "newton" by default; or "bisection", "genetic", "rank-regression" or "moments".
        seed: of the genetic search.

    Raises:
        NoEstimateError: the data admit no estimate; the message says why.
    """
    if _is_joint(family):
        if upper is not None or resolution is not None:
            raise ValueError("a joint fit takes neither upper nor resolution")
        pairs = joint.PairData.from_rows(times, censored, counts, entry)
        return joint.fit_joint(family, pairs, fixed, solver, seed)
    formulas = family_named(family, fixed)
    read = LifeData.signed if formulas.support is Support.LINE else LifeData.recorded
    data = read(times, censored, counts, entry, upper, resolution)
    return solve(formulas.name, data, solver or "newton", seed)


def fit_regression(
    family: str,
    times: ArrayLike,
    covariates: Mapping[str, ArrayLike],
    *,
    model: str = "accelerated-life",
    links: Mapping[str, str] | None = None,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Regression:
    """Fit a family whose life depends on covariates. The other arguments are those of `fit`.

    Args:
        covariates: columns by name, each with a value for every row; a DataFrame will do.
        model: "accelerated-life", "proportional-hazards" or "proportional-intensity". For the
            last, each row runs from a unit's previous repair, as `entry`, to its next.
        links: how a column enters: "category", "log-linear", "power", "arrhenius" (in °C) or
            "arrhenius-kelvin". By default numbers are log-linear and text is a category.
    """
    rows = LifeData.as_given(times, censored, counts, entry, upper, resolution)
    if not hasattr(covariates, "items"):
        raise TypeError("give the covariates by name, as in {'plant': plants}")
    columns = {str(key): as_texts(key, own, rows.count.size) for key, own in covariates.items()}
    return regress(family_named(family, fixed).name, model, rows, columns, links or {})


def bayesian_weibull(
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
    max_shape: float = 10.0,
    prior_shape: float | None = None,
    prior_shape_sd: float | None = None,
    prior_scale: float | None = None,
    prior_weight: float = 1.0,
) -> Posterior:
    """The Weibull's posterior. The data are given as to `fit`.

    Args:
        max_shape: the shape's prior ends here, and by default is uniform.
        prior_shape: the mean of a gamma prior on the shape.
        prior_shape_sd: its standard deviation.
        prior_scale: the age by which 63% are believed to fail.
        prior_weight: how many failures that belief is worth.
    """
    prior = WeibullPrior(max_shape, prior_shape, prior_shape_sd, prior_scale, prior_weight)
    return posterior(LifeData.recorded(times, censored, counts, entry, upper, resolution), prior)


def ks_test(
    family: str,
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
    seed: int | np.random.Generator | None = 0,
    replicates: int = 999,
) -> kolmogorov.KSResult:
    """Fit a family as `fit` does, and test it: the distance D and its bootstrap p-value."""
    data = LifeData.recorded(times, censored, counts, entry, upper, resolution)
    return kolmogorov.ks_test(solve(family, data), data, seed, resolution, replicates)


def mann_test(
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
) -> mann.MannResult:
    """Mann's test of the Weibull. The arguments are those of `fit`."""
    data = LifeData.recorded(times, censored, counts, entry, upper, resolution)
    return mann.mann_test(data, resolution)
