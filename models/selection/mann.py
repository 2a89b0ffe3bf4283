"""Mann's test of the Weibull."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from ..lifetimes import LifeData, NoEstimateError, fit_life, kaplan_meier
from ..lifetimes.ranks import Ranks, adjusted_ranks, positions, whole
from .rounding import LIGHT_TIES, unround


@dataclass(frozen=True)
class MannResult:
    statistic: float
    p_value: float
    critical_value: float  # the Weibull is rejected at 5% above it


def mann_test(data: LifeData, resolution: float | None = None) -> MannResult:
    """Compare the later spacings of ln t with the earlier ones; under a Weibull they are alike.

    With Zᵢ = ln(−ln(1 − (rankᵢ − 0.5)/(n + 0.25))) and lᵢ = Δ ln t / ΔZ, M is the mean of the
    later lᵢ over the mean of the first ⌊r/2⌋, and follows F(2k₂, 2k₁). The test is one-sided: it
    finds a tail longer than the Weibull's. Ranks are adjusted for censoring and late entry.

    Where more than three failures share an age, their spacings are taken together: one slope from
    the previous age's last failure to theirs, weighted by their number. Then, and under
    censoring among the failures, the degrees of freedom are matched to the variance of ln M.
    """
    if data.failures < 3:
        raise NoEstimateError(f"Mann's test needs at least 3 failures, not {data.failures:g}")
    points, data = _points(data.written or data, resolution)
    if points.ages.size < 3 or points.ages[0] == points.ages[-1]:
        raise NoEstimateError("Mann's test needs failures at 3 or more different ages")
    hazard = -np.log1p(-positions(points.rank, data.units, 0.5, 0.25))
    if data.entry.min() > 0:
        # The ranks know nothing of the ages before the first entry.
        hazard -= fit_life("weibull", data).distribution.log_sf(data.entry.min())
    if not (np.diff(np.log(hazard)) > 0).all():
        raise NoEstimateError("Mann's test cannot be run: too few units were at risk together")
    slopes = np.diff(np.log(points.ages)) / np.diff(np.log(hazard))
    weights = points.failures[1:]
    below = np.cumsum(weights)
    split = 1 + int(np.argmin(np.abs(below[:-1] - (below[-1] / 2 + 0.25))))
    early, late = weights[:split].sum(), weights[split:].sum()
    early_sum, late_sum = slopes[:split] @ weights[:split], slopes[split:] @ weights[split:]
    if early_sum == 0:
        raise NoEstimateError("Mann's test cannot be run: the earlier failures are all at one age")
    statistic = float(early * late_sum / (late * early_sum))
    freedom = 2 * np.array([late, early])
    if points.failures.max() > 1 or not _as_printed(data):
        contrast = np.where(np.arange(weights.size) < split, -1 / early, 1 / late)
        freedom /= _variance_ratio(contrast, points.failures, hazard)
    p_value, critical = special.fdtrc(*freedom, statistic), special.fdtri(*freedom, 0.95)
    return MannResult(statistic, float(p_value), float(critical))


def _as_printed(data: LifeData) -> bool:
    """Whether the sample is complete, or censored only after its last failure."""
    last = data.lower[~data.censored].max()
    return not (data.entry.any() or (data.lower[data.censored] < last).any())


def _variance_ratio(contrast: Floats, failures: Floats, hazard: Floats) -> float:
    """The variance of ln M by the delta method, over what independent spacings would give.

    A long spacing raises ln H for all later failures and so shortens their spacings, which the F
    distribution ignores. The step ΔHⱼ has a relative variance of 1 over its number of failures.
    """
    pull = contrast * failures[1:] / np.diff(np.log(hazard))
    on_log_hazard = -np.diff(pull, prepend=0.0, append=0.0)
    on_step = np.diff(hazard, prepend=0.0) * np.cumsum((on_log_hazard / hazard)[::-1])[::-1]
    return float(np.sum(on_step**2 / failures) / (contrast**2 @ failures[1:]))


def _points(data: LifeData, resolution: float | None) -> tuple[Ranks, LifeData]:
    if _overlap(data):
        raise NoEstimateError("Mann's test cannot order failures whose intervals overlap")
    steps = kaplan_meier(data)
    if not data.spans.any() and whole(steps.failures) and steps.failures.max() <= LIGHT_TIES:
        return adjusted_ranks(steps, data.units, singly=True), data
    if data.exact.any() and steps.ages.size > 2:
        data = unround(fit_life("weibull", data), data, resolution).data
        steps = kaplan_meier(data)
    ranks = adjusted_ranks(steps, data.units, singly=False)
    last = steps.ages - (steps.ages - steps.since) / (steps.failures + 1)
    return Ranks(last, ranks.failures, ranks.rank), data


def _overlap(data: LifeData) -> bool:
    failed = ~data.censored
    ends = np.unique(data.lower[failed] + 1j * data.upper[failed])
    return bool((ends.real[1:] < ends.imag[:-1] * (1 - 1e-9)).any())
