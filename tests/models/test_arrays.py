"""The quick ways to sort, search and group give just what NumPy's plain ones give."""

import numpy as np
import pytest

from garansi.models.arrays import group_numbers, places, row_order


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("digits", [0, 1, 12])
def test_places_match_searchsorted(side, digits):
    random = np.random.default_rng(digits)
    marks = np.sort(np.round(random.lognormal(3, 2, 300), digits))
    values = np.concatenate([marks, np.round(random.normal(0, 200, 5000), digits), [1e300, -1e300]])
    for near in (values, np.nextafter(values, np.inf), np.nextafter(values, -np.inf)):
        assert np.array_equal(places(marks, near, side), np.searchsorted(marks, near, side))


@pytest.mark.parametrize("size, kinds", [(0, 1), (1, 1), (500, 1), (500, 4), (3000, 2000)])
def test_row_order_matches_lexsort(size, kinds):
    rows = np.random.default_rng(size).integers(0, [[kinds], [3], [1], [5]], (4, size)) / 2
    assert np.array_equal(rows[:, row_order(*rows)], rows[:, np.lexsort(rows[::-1])])


@pytest.mark.parametrize("size, spread", [(0, 3), (400, 3), (400, 10_000)])
def test_group_numbers_match_unique_rows(size, spread):
    keys = np.random.default_rng(size).integers(-spread, spread, (2, size))
    assert np.array_equal(group_numbers(*keys), np.unique(keys, axis=1, return_inverse=True)[1])
