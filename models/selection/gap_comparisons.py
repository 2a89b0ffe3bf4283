"""Whether later gaps are like earlier ones: tests of two samples, and Laplace's test for a trend.

Each test gives its statistic and its p-value.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Flags, Floats, places
from ..exposure.exposure import Exposure
from ..lifetimes import LifeData, NoEstimateError
from ..processes.gap_samples import logged_rows
from ..results import Evidence
from .verdicts import verdict

_LATEST_ORDER = 3


def compare_gaps(exposure: Exposure) -> list[Evidence]:
    """Each order of gap against the earlier ones, as disjoint censored samples, and the trend."""
    units, order = exposure.histories, exposure.histories.gaps.order
    trend = verdict("trend", "a constant rate of repairs", lambda: laplace_trend(exposure))
    if units.first_only:
        return []
    if units.anonymous:
        why = "not run: repairs recorded against batches do not show which were repeats"
        return [Evidence("two-sample", "later gaps against first gaps", None, None, why), trend]

    lower, upper, entry, count = logged_rows(exposure)

    def part(chosen: Flags) -> LifeData:
        # Sorting and merging the rows would take longer than the test.
        return LifeData(lower[chosen], upper[chosen], entry[chosen], count[chosen])

    def after(last: int) -> Evidence:
        def run() -> tuple[float, float]:
            return log_rank_test(part(order <= last), part(order > last))

        earlier = "first gaps" if last == 1 else f"the first {last}"
        return verdict("two-sample", f"later gaps against {earlier}", run)

    deepest = int(order[~units.gaps.censored].max(initial=0))
    return [*(after(last) for last in range(1, max(min(deepest, _LATEST_ORDER + 1), 2))), trend]


def two_sample_ks(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """The largest distance between two empirical distribution functions, with its textbook p."""
    from scipy.stats import ks_2samp  # slow to import, and needed only here

    one, other = np.asarray(first, float), np.asarray(second, float)
    if not (one.size and other.size):
        raise NoEstimateError("a two-sample test needs a value in each sample")
    result = ks_2samp(one, other, method="exact" if one.size + other.size < 200 else "asymp")
    return float(result.statistic), float(result.pvalue)


def log_rank_test(first: LifeData, second: LifeData) -> tuple[float, float]:
    """Mantel's χ² test for disjoint samples with censoring, late entry and counts.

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
    statistic = float((second_failed[shared].sum() - failed @ share) ** 2 / variance)
    return statistic, float(special.chdtrc(1, statistic))


def _tally(data: LifeData, ages: Floats) -> tuple[Floats, Floats]:
    """Failures and units at risk at each of the ages."""
    exits, failed, size = data.middle, ~data.censored, ages.size + 1
    entries = np.minimum(data.entry, np.nextafter(exits, -np.inf))
    joins = np.bincount(places(ages, entries, "right"), data.count, size)
    leaves = np.bincount(places(ages, exits, "right"), data.count, size)
    failures = np.bincount(places(ages, exits[failed]), data.count[failed], size)
    return failures[:-1].astype(float), np.cumsum(joins - leaves, dtype=float)[:-1]


def laplace_trend(exposure: Exposure) -> tuple[float, float]:
    """The statistic U and its two-sided p-value. U is positive where repairs speed up.

    Under a constant rate a unit's repairs are uniform over its window (a, b), so
    U = Σ (t − (a + b)/2) / √(Σ (b − a)²/12) over all events is standard normal.
    """
    events, windows = exposure.events, exposure.windows
    lower, upper = windows.entry, windows.end
    # Moments of the age over a history's windows, of which a late log gives it several.
    length, first, second = (
        exposure.over_windows((upper**power - lower**power) / power)[events.history]
        for power in (1, 2, 3)
    )
    seen = length > 0
    middle = first[seen] / length[seen]
    variance = float(events.weight[seen] @ np.maximum(second[seen] / length[seen] - middle**2, 0))
    if variance <= 0:
        raise NoEstimateError("it needs a repair on a unit that was observed for some time")
    statistic = float(events.weight[seen] @ (events.age[seen] - middle)) / math.sqrt(variance)
    return statistic, float(2 * special.ndtr(-abs(statistic)))
