"""Long tables are digested as they lie, if that is in order. It must never change a digest."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from garansi.warehouse import digests
from garansi.warehouse.connection import open_copy

ROWS = st.lists(
    st.tuples(
        st.sampled_from(["a", "B", "ab", "é", "", None]),
        st.sampled_from([1, 2, None]),
        st.sampled_from([-1.5, 0.5, math.inf, math.nan, None]),
    ),
    min_size=1,
    max_size=7,
)


@pytest.fixture(scope="module")
def digest():
    with open_copy(None) as warehouse:

        def of(rows, is_long, order=""):
            warehouse.select("DELETE FROM store.run_units")
            listed = ", ".join(["('run', ?::TEXT, ?::INTEGER, 1, ?::DOUBLE)"] * len(rows))
            values = [value for row in rows for value in row]
            warehouse.select(f"INSERT INTO store.run_units FROM (VALUES {listed}) {order}", *values)
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(digests, "_LONG", 0 if is_long else len(rows))
                patch.setattr(digests, "_BATCH", 2)
                return digests.digest_rows(warehouse, ["run_units"], "run_id", "run")

        yield of


@given(ROWS)
def test_rows_give_the_digest_of_their_sort_however_they_lie(digest, rows):
    sorted_by_duckdb = digest(rows, is_long=False)
    for order in ("", "ORDER BY ALL", "ORDER BY 2, 3 DESC", "ORDER BY ALL NULLS FIRST"):
        assert digest(rows, True, order) == sorted_by_duckdb


@pytest.mark.parametrize(("units", "sorts"), [("abcd", False), ("acbd", True), ("abdc", True)])
def test_only_rows_out_of_order_are_sorted_also_across_batches(digest, monkeypatch, units, sorts):
    verdicts, ascends = [], digests._ascends
    monkeypatch.setattr(digests, "_ascends", lambda x: verdicts.append(ascends(x)) or verdicts[-1])
    digest([(unit, 1, None) for unit in units], is_long=True)
    assert all(verdicts) != sorts
