"""Each line and cause against a closed form.

At a constant rate the estimate is claims ÷ days in service, and the reserve is that rate × the
days of cover left × the mean cost. On 30 June the pumps are 180 days old, and on 31 July 211.
"""

from decimal import Decimal

import pytest
from pytest import approx

from garansi.schemas.errors import InputError

JULY = "2025-07-31"
RATE = 20 / (100 * 180)
OPENING = RATE * 100 * 550 * 100
# A month in which no claim comes, though some were expected.
QUIET_RATE = 20 / (100 * 211)
QUIET = {
    "actual against expected claims": -RATE * 100 * 31 * 100,
    "new fit": (QUIET_RATE - RATE) * 100 * 519 * 100,
}


def near(expected):
    """Each amount is a difference of two that were rounded to cents."""
    return approx(expected, abs=0.021)


def lines(summary):
    (row,) = summary["rollforward"]
    return {name: amount for name, amount in row.items() if name != "product" and amount}


def test_the_first_close_issues_every_warranty_since_the_first_sale(closed_june):
    (row,) = closed_june.view("rollforward")
    assert (row["opening"], row["payments"], row["estimate_change"]) == (0, -2000, 0)
    assert float(row["closing"]) == near(OPENING)
    assert row["new_warranties"] == row["closing"] + 2000


def test_a_month_with_sales_and_dearer_claims_matches_the_closed_form(june):
    june.write("units-07.csv", "unit,product,sold", [f"N{n},pump,2025-07-11" for n in range(40)])
    old = [f"J{n},U{50 + n},seal,2025-07-1{n},160" for n in range(5)]
    june.claims("repairs-07.csv", *old, "J9,N1,seal,2025-07-25,320")
    rate, cost = 26 / (100 * 211 + 40 * 20), (2000 + 800 + 320) / 26
    causes = {
        "actual against expected claims": 800 - RATE * 100 * 31 * 100,
        "new fit": (rate - RATE) * 100 * 519 * 100,
        "claim cost": rate * 100 * 519 * (cost - 100),
    }
    assert lines(june.run(JULY)) == near(
        {
            "opening": OPENING,
            "new_warranties": rate * 40 * 710 * cost + 320,
            "payments": -1120,
            "estimate_change": sum(causes.values()),
            "closing": rate * (100 * 519 + 40 * 710) * cost,
        }
    )
    assert june.causes() == near(causes)


def test_a_corrected_cost_is_paid_in_the_open_month_and_named_as_corrected_data(june):
    june.claims("repairs-07.csv", "C3,U3,seal,2025-02-06,500")
    assert lines(june.run(JULY))["payments"] == -400
    dearer = QUIET_RATE * 100 * 519 * 20
    assert june.causes() == near({**QUIET, "corrected data": 400, "claim cost": dearer})
    assert float(june.view("totals", "2025-06", product=None)[0]["reserve"]) == near(OPENING)


@pytest.mark.parametrize("claim", ["L1", ""])
def test_a_late_claim_without_a_report_date_is_an_actual_claim_and_no_correction(june, claim):
    june.claims("repairs-07.csv", f"{claim},U77,seal,2025-05-05,100")
    assert lines(june.run(JULY))["payments"] == -100
    assert june.causes() == near(
        {
            "actual against expected claims": 100 + QUIET["actual against expected claims"],
            "new fit": (21 / (100 * 211) - RATE) * 100 * 519 * 100,
        }
    )


def test_units_that_were_sold_earlier_but_listed_late_are_corrected_data(june):
    june.write("units-07.csv", "unit,product,sold", [f"N{n},pump,2025-01-01" for n in range(10)])
    assert "new_warranties" not in lines(june.run(JULY))
    assert june.causes()["corrected data"] == near(OPENING / 10)


def test_a_longer_warranty_is_a_changed_setting(june):
    june.settle(days=830)
    june.run(JULY)
    assert june.causes() == near({**QUIET, "changed settings": QUIET_RATE * 100 * 100 * 100})


def test_a_change_of_policy_is_a_changed_setting_and_no_change_of_claim_cost(june):
    june.settle(days='730\npolicy = "pro-rata"\nprice = 900')
    change = june.run(JULY)["reserve"] - QUIET_RATE * 100 * 519 * 100
    assert june.causes() == near({**QUIET, "changed settings": change})


def test_a_family_pinned_in_the_settings_is_a_changed_setting_and_no_new_model(june):
    june.settle(family="weibull")
    change = june.run(JULY)["reserve"] - QUIET_RATE * 100 * 519 * 100
    assert abs(change) > 100
    assert june.causes() == near({**QUIET, "changed settings": change})


def test_an_assumed_cost_that_no_claim_needs_takes_no_blame_for_dearer_claims(july):
    before = july.causes()
    july.settle("[costs]\nper_repair = 999")
    july.run(JULY)
    assert july.causes() == before
    assert before["claim cost"] > 0


def test_a_new_assumed_cost_is_a_changed_setting(fresh):
    text = (fresh.folder / "repairs.csv").read_text()
    (fresh.folder / "repairs.csv").write_text(text.replace(",100\n", "\n").replace(",cost", ""))
    fresh.settle("[costs]\nper_repair = 100")
    fresh.close("2025-06-30")
    fresh.settle("[costs]\nper_repair = 110")
    assert "payments" not in lines(fresh.run(JULY))
    assert fresh.causes() == near({**QUIET, "changed settings": QUIET_RATE * 100 * 519 * 10})


def test_a_log_that_is_complete_for_longer_is_no_changed_setting(fresh):
    fresh.settle(log="complete_through = 2025-06-21")
    fresh.close("2025-06-30")
    fresh.settle(log="complete_through = 2025-07-21")
    fresh.run(JULY)
    assert set(fresh.causes()) == {"actual against expected claims", "new fit"}


def test_a_component_that_fails_for_the_first_time_is_a_new_model(june):
    june.claims("repairs-07.csv", *(f"M{n},U{n},motor,2025-07-0{n + 1},300" for n in range(4)))
    june.run(JULY)
    rows = june.view("estimate_changes", component="motor")
    assert {row["cause"]: float(row["amount"]) for row in rows} == near(
        {"actual against expected claims": 1200, "new model": 4 / 211 * 519 * 300}
    )


def test_an_adjustment_is_a_line_of_its_own_from_its_start_to_its_end(june):
    line = '[[adjustments]]\nproduct = "PUMP"\namount = 5000.10\nreason = "Recall of lot 7"\n'
    june.settle(line + "start = 2025-07-01\nend = 2025-08-15")
    held = june.close(JULY)
    assert held["provision"] == near(held["reserve"] + 5000.10) == lines(held)["closing"]
    assert held["current"] + held["non_current"] == near(held["provision"])
    assert june.causes() == near({**QUIET, "adjustments": 5000.10})
    (row,) = june.view("adjustments")
    assert (row["product"], row["reason"]) == ("pump", "Recall of lot 7")
    assert row["amount"] == Decimal("5000.10")
    released = june.run("2025-08-31")
    assert released["provision"] == released["reserve"]
    assert june.causes()["adjustments"] == -5000.10


def test_an_adjustment_to_an_unknown_product_or_below_zero_is_flagged(fresh):
    fresh.settle('[[adjustments]]\nproduct = "pmup"\namount = -50\nreason = "Supplier pays"')
    warnings = " ".join(fresh.run("2025-06-30")["warnings"])
    assert "'pmup', which is not in the data" in warnings
    assert "negative: -50.00" in warnings


def test_an_adjustment_that_ends_before_it_starts_is_refused(fresh):
    line = '[[adjustments]]\nproduct = "pump"\namount = 1\nreason = "Recall"\n'
    fresh.settle(line + "start = 2025-07-01\nend = 2025-06-01")
    with pytest.raises(InputError, match="end is before start"):
        fresh.run(JULY)


def test_a_roll_forward_never_mixes_currencies(june):
    path = june.folder / "warranty.toml"
    path.write_text('currency = "EUR"\n' + path.read_text())
    with pytest.raises(InputError, match="currency is 'EUR', but run 2025-06-30"):
        june.run(JULY)


def test_ages_without_dates_roll_forward_from_one_export_to_the_next(fresh):
    fresh.write("units.csv", "unit,age", [f"U{n},180" for n in range(100)])
    fresh.write("repairs.csv", "unit,age,cost", [f"U{n},{9 * n + 9},100" for n in range(20)])
    fresh.close("2025-06-30")
    fresh.write("units.csv", "unit,age", [f"U{n},211" for n in range(100)])
    assert lines(fresh.run(JULY))["opening"] == near(OPENING)
    assert fresh.causes() == near(QUIET)
