"""The public functions for one table of life data. They take lists, arrays and pandas Series."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .models import joint, lifetimes
from .models.joint import JointDistribution, JointFit, JointName, renewal_function_2d
from .models.lifetimes import Distribution, Fit, LifeData, NoEstimateError, fit_life
from .models.policies.warranty_cost import warranty_cost
from .models.processes.claim_count import claim_count
from .models.processes.renewal_function import renewal_function
from .models.repair import RepairFit, RepairProcess, fit_process, repair_process
from .models.selection import kolmogorov, mann

__all__ = [
    "Distribution",
    "Fit",
    "JointDistribution",
    "JointFit",
    "NoEstimateError",
    "RepairFit",
    "RepairProcess",
    "claim_count",
    "distribution",
    "fit",
    "fit_process",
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
    if not isinstance(name, str) or name in lifetimes.FAMILIES:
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

    Raises:
        NoEstimateError: the data admit no estimate; the message says why.
    """
    if _is_joint(family):
        if upper is not None or resolution is not None:
            raise ValueError("a joint fit takes neither upper nor resolution")
        pairs = joint.PairData.from_rows(times, censored, counts, entry)
        return joint.fit_joint(family, pairs, fixed, solver, seed)
    if fixed or solver:
        raise ValueError("only a joint fit takes fixed and solver")
    return fit_life(family, LifeData.recorded(times, censored, counts, entry, upper, resolution))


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
    return kolmogorov.ks_test(fit_life(family, data), data, seed, resolution, replicates)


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
