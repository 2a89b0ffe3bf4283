"""Cash flows, inflation, discounting and its unwinding, against integrals at a constant rate."""

import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from garansi.models.accounting.money import allocate, cents

PER_DAY = 20 / 180 * 100  # what the hundred pumps cost, as seen on 30 June
# Paying a month's claims in its middle differs from paying them day by day by about this share.
MID_MONTH = 5e-4


def worth(days, inflation=0.0, discount=0.0):
    """The present value of 1 a day."""
    force = math.log((1 + inflation) / (1 + discount)) / 365.25
    return math.expm1(force * days) / force if force else days


@given(st.integers(0, 10**15), st.lists(st.floats(0, 1e6), min_size=1, max_size=60))
def test_an_allocation_adds_up_exactly_and_each_part_is_within_a_cent(total, weights):
    total, weights = Decimal(total % 10**13) / 100, np.array(weights)
    parts = allocate(total, weights)
    assert sum(parts) == total
    assert min(parts) >= 0
    if weights.sum():
        shares = float(total) * (weights / weights.sum())
        assert np.array(parts, float) == approx(shares, abs=0.0101)


def test_half_a_cent_rounds_away_from_zero_and_zero_has_no_sign():
    assert [str(cents(x)) for x in (2.675, -2.675, -0.001)] == ["2.68", "-2.68", "0.00"]


@pytest.mark.parametrize(("inflation", "discount"), [(0, 0), (0.03, 0.08)])
def test_cash_flows_add_up_and_match_the_integrals(fresh, inflation, discount):
    fresh.settle(f"[accounting]\ninflation = {inflation}\ndiscount_rate = {discount}")
    summary = fresh.run("2025-06-30")
    expected = {
        "undiscounted": worth(550, inflation),
        "reserve": worth(550, inflation, discount),
        "current": worth(365, inflation, discount),
    }
    assert {name: summary[name] / PER_DAY for name in expected} == approx(expected, rel=MID_MONTH)
    flows, (total,) = fresh.view("cash_flows"), fresh.view("totals", product=None)
    assert sum(row["expected_cost"] for row in flows) == total["undiscounted"]
    assert sum(row["present_value"] for row in flows) == total["reserve"]
    assert total["current"] + total["non_current"] == total["reserve"]
    assert total["low"] < total["reserve"] < total["high"]
    assert (str(flows[0]["month"]), str(flows[-1]["month"])) == ("2025-07-31", "2027-01-31")
    assert float(flows[0]["expected_cost"]) == approx(PER_DAY * worth(31, inflation), rel=MID_MONTH)


def test_the_discount_unwinds_and_new_warranties_are_valued_on_their_own_dates(fresh):
    fresh.settle("[accounting]\ndiscount_rate = 0.2")
    opening = fresh.close("2025-06-30")["reserve"]
    fresh.write("units-07.csv", "unit,product,sold", [f"N{n},pump,2025-07-31" for n in range(100)])
    (row,) = fresh.run("2025-07-31")["rollforward"]
    # July's claims stop earning interest when they are paid.
    grown = PER_DAY * (31 + worth(519, discount=0.2))
    assert row["unwinding"] == approx(grown - opening, abs=MID_MONTH * opening)
    assert row["unwinding"] == approx(opening * (1.2 ** (31 / 365.25) - 1), rel=0.04)
    per_day = 20 / 211 * 100
    assert row["new_warranties"] == approx(per_day * worth(730, discount=0.2), rel=MID_MONTH)
    assert fresh.causes() == approx(
        {
            "actual against expected claims": -31 * PER_DAY,
            "new fit": (per_day - PER_DAY) * worth(519, discount=0.2),
        },
        rel=MID_MONTH,
    )


def test_inflation_that_did_not_reach_the_log_is_released_as_claim_cost(fresh):
    fresh.settle("[accounting]\ninflation = 0.1")
    fresh.close("2025-06-30")
    summary = fresh.run("2025-07-31")
    assert summary["rollforward"][0]["unwinding"] == 0
    expected = summary["reserve"] * (1 - 1.1 ** (31 / 365.25))
    assert fresh.causes()["claim cost"] == approx(expected, abs=0.02)


def test_a_new_discount_rate_is_a_changed_setting_and_unwinds_nothing_yet(june):
    june.settle("[accounting]\ndiscount_rate = 0.08")
    summary = june.run("2025-07-31")
    assert summary["rollforward"][0]["unwinding"] == 0
    effect = summary["reserve"] - summary["undiscounted"]
    assert june.causes()["changed settings"] == approx(effect, abs=0.02)
