"""Batches that are made a step ahead arrive as they would have."""

import pytest

from garansi.warehouse.pipelining import ahead


def test_an_error_comes_after_the_batches_before_it():
    def batches():
        yield from ([], [1], [2])
        raise ValueError("line 4")

    seen = []
    with pytest.raises(ValueError, match="line 4"):
        for batch in ahead(batches()):
            seen.append(batch)
    assert seen == [[], [1], [2]]
