"""Whether a chart's cells are each period's returns, or the returns so far.

A hazard that rises gives rising cells too. So the two readings are compared by how well each fits
Poisson counts with a factor for each row and one for each age.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

Counts = Sequence[Sequence[int]]  # for each period of shipment, by age

_SURE = math.log(100)  # in log-likelihood
_FEWEST_RISES = 4  # one fewer is enough if some row doubles
_FALLS = 0.1  # the share of steps in which a running total may have been corrected


def evidence(rows: Counts) -> tuple[bool, bool]:
    """Whether the cells are more likely running totals by far, and whether they might be."""
    # Zeros may fill the periods that have not come yet.
    rows = [row[: max((at + 1 for at, n in enumerate(row) if n), default=len(row))] for row in rows]
    steps = [later - earlier for row in rows for earlier, later in pairwise(row)]
    rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    doubles = any(row[-1] >= 2 * row[0] > 4 for row in rows if row)
    if (
        rises + doubles < _FEWEST_RISES
        or falls > _FALLS * rises
        or min(map(min, filter(None, rows))) < 0
    ):
        return False, False
    added = [[max(b - a, 0) for a, b in pairwise([0, *row])] for row in rows]
    lead = _log_likelihood(added) - _log_likelihood(rows)
    return lead > _SURE and not falls, lead > -_SURE / 2


def _log_likelihood(rows: Counts) -> float:
    from scipy.special import gammaln, xlogy  # slow to import, and only a chart needs it

    seen = np.arange(max(map(len, rows))) < np.array([len(row) for row in rows])[:, None]
    counts = np.zeros(seen.shape)
    counts[seen] = [count for row in rows for count in row]
    by_row = np.ones(len(rows))
    for _ in range(100):  # iterative proportional fitting
        by_age = counts.sum(0) / np.maximum(by_row @ seen, 1e-300)
        by_row = counts.sum(1) / np.maximum(seen @ by_age, 1e-300)
    means = np.outer(by_row, by_age)
    return float((xlogy(counts, means) - means - gammaln(counts + 1))[seen].sum())
