"""The claims to come, by their units' month of sale and the months since."""

import numpy as np

from ..arrays import Floats
from .projection import Projection

_OLDEST = 120  # in months; where only usage ends the cover, this age takes all later claims


def claims_by_sale(projections: list[Projection]) -> dict[int, Floats]:
    """For each month of sale that is known, the claims of that month and of each one after it."""
    cells = projections[0].exposure.cells
    claims = np.sum([one.claims for one in projections], axis=0)
    lot, period = np.nonzero((claims > 0) & cells.lots.is_dated[:, None])
    months, row = np.unique(cells.lots.sold[lot], return_inverse=True)
    ages = np.minimum(cells.ages[lot, period], _OLDEST)
    table = np.zeros((months.size, ages.max(initial=0) + 1))
    np.add.at(table, (row, ages), claims[lot, period])
    return dict(zip(months.tolist(), table, strict=True))
