"""The public functions for one table of life data. They take lists, arrays and pandas Series."""

import numpy as np
from numpy.typing import ArrayLike

from .models.lifetimes import Distribution, Fit, LifeData, NoEstimateError, distribution, fit_life
from .models.processes.claim_count import claim_count
from .models.processes.renewal_function import renewal_function
from .models.selection import kolmogorov, mann

__all__ = [
    "Distribution",
    "Fit",
    "NoEstimateError",
    "claim_count",
    "distribution",
    "fit",
    "ks_test",
    "mann_test",
    "renewal_function",
]


def fit(
    family: str,
    times: ArrayLike,
    *,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: float | None = None,
) -> Fit:
    """Fit a family, such as "weibull", by maximum likelihood.

    Args:
        times: the age at failure, or the age reached by a unit that has not failed.
        censored: true for the units that have not failed.
        counts: how many units each row stands for.
        entry: the age at which each unit came under observation.
        upper: makes a failure lie between `times` and this; infinite for a survivor.
        resolution: reads each failure at t as lying in [t, t + resolution). Whole numbers with a
            failure at 0 are read so by default, since the zero shows that they were rounded down.

    Raises:
        NoEstimateError: the data admit no estimate; the message says why.
    """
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
