"""The index of fit: how straight a probability plot is. It describes; it does not test."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..arrays import Floats
from ..lifetimes import Fit, LifeData, NoEstimateError, fit_life
from ..lifetimes.family import Support
from ..lifetimes.ranks import plotted_failures

_Axis = Callable[[Floats], Floats]
# The axes, of age and of F, on which a family is a straight line.
_PAPERS: dict[str, tuple[_Axis, _Axis]] = {
    "exponential": (np.asarray, lambda f: -np.log1p(-f)),
    "weibull": (np.log, lambda f: np.log(-np.log1p(-f))),
    "lognormal": (np.log, special.ndtri),
    "log-logistic": (np.log, special.logit),
    "pareto": (np.log, lambda f: -np.log1p(-f)),
}


def index_of_fit(family: str, data: LifeData, fit: Fit | None = None) -> float:
    """The correlation of a probability plot with positions (rank − 0.3)/(n + 0.4).

    A family with no paper of its own plots ln t against the logarithm of its fitted quantile; give
    `fit` to save fitting it again.
    """
    ages, share, failures = plotted_failures(data)
    if np.unique(ages).size < 3:
        raise NoEstimateError("a probability plot needs failures at 3 or more different ages")
    if data.entry.min() > 0:
        fit = fit or fit_life(family, data)
        share = np.minimum(share + (1 - share) * fit.distribution.cdf(data.entry.min()), 1 - 1e-15)
    if family in _PAPERS:
        across, up = _PAPERS[family]
        x, y = across(ages), up(share)
    else:
        fit = fit or fit_life(family, data)
        across = np.asarray if fit.distribution.support is Support.LINE else np.log
        x, y = across(ages), across(fit.distribution.quantile(share))
    shown = np.isfinite(y)
    if np.unique(y[shown]).size < 3:
        raise NoEstimateError("fewer than 3 failures lie within the family's probability plot")
    moments = np.cov(x[shown], y[shown], aweights=failures[shown], ddof=0)
    return float(moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]))
