"""What the forecasts of a whole run must not depend on, and the run-off's band."""

import random
from decimal import Decimal

import pytest
from pytest import approx
from scipy import stats

from garansi.simulated import write_fleet

FIRST_CLAIM = "c1,CW000001,pump,2025-12-30,2025-12-31,100"
FIGURES = "SELECT reserve, low, high FROM reserves {} ORDER BY lower(product), lower(component)"
TESTS = "SELECT p_value FROM fit_tests {} ORDER BY lower(product), lower(component), position"


def rewrite(path, change):
    header, *lines = path.read_text().splitlines()
    path.write_text("\n".join([header, *change(lines)]) + "\n")


def test_row_order_spelling_and_an_unrelated_product_move_no_cent(tmp_path, run_plain, sql):
    plain, changed = tmp_path / "plain", tmp_path / "changed"
    for folder in (plain, changed):
        write_fleet(folder, "mixed", units=1500)
        # A product without any claim would take the components of all the others.
        rewrite(folder / "repairs.csv", lambda lines: [*lines, FIRST_CLAIM])

    def shuffled(lines, more):
        respelt = [x.replace("washer", "WASHER").replace("control b", "Control  B") for x in lines]
        return random.Random(0).sample(respelt + more, len(lines) + len(more))

    units = [f"A{n},a kettle,2025-01-01" for n in range(50)]
    repairs = [f"k{n},A{n},lid,2025-0{n}-01,2025-0{n}-03,10" for n in range(2, 9)]
    rewrite(changed / "units.csv", lambda lines: shuffled(lines, units))
    rewrite(changed / "repairs.csv", lambda lines: shuffled(lines, repairs))
    for folder in (plain, changed):
        run_plain(folder, "2025-12-31")
    for query in (FIGURES, TESTS):
        expected = sql(plain, query.format(""))
        assert len(expected) >= 6
        assert sql(changed, query.format("WHERE product <> 'a kettle'")) == expected


@pytest.mark.parametrize("accounting", ["", "inflation = 0.05\ndiscount_rate = 0.03"])
def test_the_run_off_is_the_cash_flows_left_with_a_negative_binomial_band(
    project, run_plain, sql, accounting
):
    units = "unit,age\n" + "".join(f"{n},100\n" for n in range(100))
    repairs = "unit,age\n" + "".join(f"{n},{2 * n + 1}\n" for n in range(50))
    folder = project(repairs, units, accounting=accounting)
    run_plain(folder)
    left = """
        SELECT remaining, low, high,
               (SELECT sum(expected_cost) FROM cash_flows WHERE month > r.month),
               (SELECT sum(expected_claims) FROM cash_flows WHERE month > r.month)
        FROM run_off r ORDER BY month"""
    *running, last = sql(folder, left)
    assert last[:3] == (0, 0, 0)
    assert sql(folder, "SELECT undiscounted FROM reserves") == [running[0][:1]]
    for remaining, low, high, cost, claims in running:
        assert remaining == cost
        # Poisson claims at a rate that is known from 50 failures.
        expected = stats.nbinom.ppf([0.05, 0.95], 50, 50 / (50 + claims))
        assert [float(x / remaining * Decimal(claims)) for x in (low, high)] == approx(
            expected, abs=1.01, rel=0.08
        )
