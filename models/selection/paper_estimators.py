"""The estimators behind the table of Greselda, Sasongko and Mahatma. They see failures only."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..arrays import Floats
from ..lifetimes import Distribution, LifeData, NoEstimateError, distribution, fit_life

ESTIMATORS = {
    "gamma": "moments",
    "beta": "moments",
    "weibull": "rank regression",
    "log-logistic": "rank regression",
}


def paper_estimate(family: str, gaps: Floats, data: LifeData) -> Distribution:
    """`gaps` are the sorted failures, and `data` the same as life data."""
    mean, variance = float(gaps.mean()), float(gaps.var(ddof=1))
    if family == "gamma":
        return distribution(family, shape=mean**2 / variance, scale=variance / mean)
    if family == "weibull":
        return _regression(family, gaps, lambda share: np.log(-np.log1p(-share)))
    if family == "log-logistic":
        return _regression(family, gaps, special.logit)
    if family == "beta":
        return _beta(gaps, mean, variance)
    return fit_life(family, data).distribution


def _regression(family: str, gaps: Floats, axis: Callable[[Floats], Floats]) -> Distribution:
    """The transformed i/n on ln t, without the last point, where it is infinite."""
    if gaps[0] == 0:
        raise NoEstimateError("a failure at age 0 has no place on a logarithmic axis")
    if gaps[0] == gaps[-2]:
        raise NoEstimateError("the regression needs failures at more ages")
    slope, intercept = np.polyfit(np.log(gaps[:-1]), axis(np.arange(1, gaps.size) / gaps.size), 1)
    return distribution(family, scale=np.exp(-intercept / slope), shape=slope)


def _beta(gaps: Floats, mean: float, variance: float) -> Distribution:
    """The paper gives no estimator. Its range starts at the first failure, as this one does."""
    width = float(np.ptp(gaps)) * gaps.size / (gaps.size - 1)
    centre = (mean - gaps[0]) / width
    total = centre * (1 - centre) * width**2 / variance - 1
    if total <= 0:
        raise NoEstimateError("the failures are more spread out than any beta on their range")
    early, late = total * centre, total * (1 - centre)
    return distribution("beta", early=early, late=late, lower=gaps[0], upper=gaps[0] + width)
