"""The index of fit: how straight a probability plot is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from ..lifetimes import Fit, LifeData, NoEstimateError, fit_life, kaplan_meier
from .ranks import adjusted_ranks, positions, whole

_Axis = Callable[[Floats], Floats]
# The axes, of age and of F, on which a family is a straight line.
_PAPERS: dict[str, tuple[_Axis, _Axis]] = {
    "exponential": (np.asarray, lambda f: -np.log1p(-f)),
    "weibull": (np.log, lambda f: np.log(-np.log1p(-f))),
    "normal": (np.asarray, special.ndtri),
    "lognormal": (np.log, special.ndtri),
    "log-logistic": (np.log, special.logit),
    "pareto": (np.log, lambda f: -np.log1p(-f)),
}
_MOST_POINTS = 5000


@dataclass(frozen=True)
class IndexOfFit:
    statistic: float  # the plot's correlation
    p_value: None = None  # it describes; it does not test


def index_of_fit(family: str, data: LifeData, fit: Fit | None = None) -> IndexOfFit:
    """The correlation of a probability plot with positions (rank − 0.3)/(n + 0.4).

    A family with no paper of its own plots ln t against the logarithm of its fitted quantile; give
    `fit` to save fitting it again. Beyond 5,000 failures, those at one age share a weighted point.
    """
    steps = kaplan_meier(data)
    if steps.ages.size < 3:
        raise NoEstimateError("a probability plot needs failures at 3 or more different ages")
    singly = not data.spans.any() and whole(steps.failures) and data.failures <= _MOST_POINTS
    points = adjusted_ranks(steps, data.units, singly)
    rank = points.rank
    if not singly:
        # Exact ties stand at their middle rank; an interval stands at its end, with its last.
        tied = np.diff(rank, prepend=0.0) * (1 - 1 / np.maximum(points.failures, 1.0)) / 2
        rank = rank - np.where(steps.since == steps.ages, tied, 0.0)
    share = positions(rank, data.units, 0.3, 0.4)
    if data.entry.min() > 0 and family != "normal":
        fit = fit or fit_life(family, data)
        share = np.minimum(share + (1 - share) * fit.distribution.cdf(data.entry.min()), 1 - 1e-15)
    if family in _PAPERS:
        across, up = _PAPERS[family]
        x, y = across(points.ages), up(share)
    else:
        fit = fit or fit_life(family, data)
        x, y = np.log(points.ages), np.log(fit.distribution.quantile(share))
    shown = np.isfinite(y)
    if np.unique(y[shown]).size < 3:
        raise NoEstimateError("fewer than 3 failures lie within the family's probability plot")
    moments = np.cov(x[shown], y[shown], aweights=points.failures[shown], ddof=0)
    return IndexOfFit(float(moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1])))
