"""The Weibull's maximum likelihood as the root of one equation."""

import math

import numpy as np

from ..arrays import Floats
from .data import LifeData
from .errors import NoEstimateError
from .optimiser import Maximum


def profile_weibull(data: LifeData, bisect: bool = False) -> Maximum:
    """The estimate of (ln scale, ln shape), with each interval taken at its middle.

    With A(β) = Σ (t^β − entry^β) over all units, the shape solves A′/A − 1/β = the mean ln t of
    the failures. The left side rises, so Newton's method inside a bracket finds the one root, to
    about 12 digits. Ages are divided by the greatest, so that nothing overflows. `bisect` only
    halves the bracket, after doubling the shape until there is one.
    """
    ages, failed = data.middle, ~data.censored
    watched = ages > data.entry
    if not watched.any():
        raise NoEstimateError("no estimate: the units were observed for no time at all")
    top = float(ages[watched].max())
    failures = data.failures
    mean_log = float(data.count[failed] @ np.log(ages[failed] / top)) / failures
    if mean_log > -1e-14:
        raise NoEstimateError(
            f"no finite estimate: every failure is at the greatest age, {top:g}, so the likelihood "
            "rises without end as the shape grows. Try the exponential"
        )
    late = watched & (data.entry > 0)
    logs = np.log(np.concatenate([ages[watched], data.entry[late]]) / top)
    weights = np.concatenate([data.count[watched], -data.count[late]])
    powers: Floats = np.array([weights, weights * logs, weights * logs**2])

    low, shape, high = 0.0, 1.0, math.inf
    for iteration in range(1, 201):  # noqa: B007
        total, first, second = (powers @ np.exp(shape * logs)).tolist()
        if shape < 1e-3 or total <= 0:
            raise NoEstimateError(
                "no finite estimate: the hazard after entry falls faster than any Weibull's"
            )
        centre = first / total
        excess = centre - 1 / shape - mean_log
        variance = second / total - centre**2
        step = excess / max(variance + shape**-2, 1e-300)
        if abs(step) < 1e-12 * shape or high - low < 1e-12 * shape:
            break
        low, high = (low, shape) if excess > 0 else (shape, high)
        shape = 2 * shape if bisect and high == math.inf else shape - (0.0 if bisect else step)
        if not low < shape < high:
            shape = (low + high) / 2

    log_scale = math.log(total / failures) / shape
    value = failures * (math.log(shape / top) - shape * log_scale + (shape - 1) * mean_log - 1)
    lean = centre - log_scale
    of_shape = 1 / (failures * max(1 + shape**2 * variance, 1e-300))
    of_scale = 1 / (failures * shape**2) + lean**2 * of_shape
    covariance = np.array([[of_scale, lean * of_shape], [lean * of_shape, of_shape]])
    point = np.array([log_scale + math.log(top), math.log(shape)])
    return Maximum(point, value, covariance, iteration)
