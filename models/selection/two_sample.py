"""Whether two samples of gaps come from one law."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from ..lifetimes import LifeData, NoEstimateError


@dataclass(frozen=True)
class TwoSampleResult:
    statistic: float
    p_value: float


@dataclass(frozen=True)
class LogRankResult:
    statistic: float  # χ² with one degree of freedom
    p_value: float
    hazard_ratio: float  # the second sample's over the first's, as observed over expected


def two_sample_ks(first: ArrayLike, second: ArrayLike) -> TwoSampleResult:
    """The largest distance between two empirical distribution functions, with its textbook p."""
    from scipy.stats import ks_2samp  # slow to import, and needed only here

    one, other = np.asarray(first, float), np.asarray(second, float)
    if not (one.size and other.size):
        raise NoEstimateError("a two-sample test needs a value in each sample")
    result = ks_2samp(one, other, method="exact" if one.size + other.size < 200 else "asymp")
    return TwoSampleResult(float(result.statistic), float(result.pvalue))


def log_rank_test(first: LifeData, second: LifeData) -> LogRankResult:
    """Mantel's test for disjoint samples with censoring, late entry and counts.

    At each age it sets the second sample's failures against its share of the units at risk, with
    the hypergeometric variance, which allows for ties. An interval counts at its middle.
    """
    ages = np.unique(np.concatenate([data.middle[~data.censored] for data in (first, second)]))
    first_failed, first_risk = _tally(first, ages)
    second_failed, second_risk = _tally(second, ages)
    shared = (first_risk > 1e-9) & (second_risk > 1e-9)
    failed, at_risk = (first_failed + second_failed)[shared], (first_risk + second_risk)[shared]
    share = second_risk[shared] / at_risk
    for_ties = np.clip((at_risk - failed) / np.maximum(at_risk - 1, 1e-9), 0, 1)
    variance = float(np.sum(failed * share * (1 - share) * for_ties))
    if variance <= 0:
        raise NoEstimateError("nothing failed at an age when both samples had units at risk")
    observed, expected, total = second_failed[shared].sum(), failed @ share, failed.sum()
    statistic = float((observed - expected) ** 2 / variance)
    with np.errstate(divide="ignore"):
        ratio = observed * (total - expected) / (expected * (total - observed))
    return LogRankResult(statistic, float(special.chdtrc(1, statistic)), float(ratio))


def _tally(data: LifeData, ages: Floats) -> tuple[Floats, Floats]:
    """Failures and units at risk at each of the ages."""
    exits, failed, size = data.middle, ~data.censored, ages.size + 1
    entries = np.minimum(data.entry, np.nextafter(exits, -np.inf))
    joins = np.bincount(np.searchsorted(ages, entries, "right"), data.count, size)
    leaves = np.bincount(np.searchsorted(ages, exits, "right"), data.count, size)
    failures = np.bincount(np.searchsorted(ages, exits[failed]), data.count[failed], size)
    return failures[:-1].astype(float), np.cumsum(joins - leaves, dtype=float)[:-1]
