"""What-ifs, extensions, units' own ends of cover and the budget, against plain arithmetic."""

from datetime import date, timedelta

import pytest
from pytest import approx

from garansi.reports.sensitivities import sensitivities

JUNE, JULY = "2025-06-30", "2025-07-31"


def test_a_what_if_takes_its_rate_from_the_ages_that_the_log_could_see(company, cli):
    found = cli("what-if", company.folder, "--as-of", JUNE, "--months", 24, "--json").json
    ends = [day.replace(year=day.year + 2) for day in company.sold.values() if str(day) <= JUNE]
    left = sum(max((end - date(2025, 6, 30)).days, 0) for end in ends)
    assert found["base"] == approx(company.reserve(JUNE), abs=0.01)
    assert found["reserve"] == approx(100 * company.rate(JUNE) * left, abs=0.01)
    assert found["extrapolated"] == approx(found["reserve"] - found["base"], rel=0.01)
    assert found["low"] < found["reserve"] < found["high"]
    assert sorted(path.name for path in company.folder.iterdir()) == [
        *("repairs.csv", "units.csv", "warranty.toml")
    ]


def test_factors_multiply_the_reserve_and_agree_with_the_workbooks_sensitivities(company, cli):
    arguments = ("what-if", company.folder, "--as-of", JUNE, "--cost", 1.1)
    found = cli(*arguments, "--claims", 1.05, "--json").json
    assert found["reserve"] == approx(1.155 * company.reserve(JUNE), abs=0.02)
    assert "each claim costs 10% more" in cli(*arguments).out
    assert cli(*arguments[:-1], "-1").status == 2
    company.run(JUNE)
    table = {row["assumption"]: float(row["reserve"]) for row in company.read(sensitivities)}
    assert table["Each claim costs 10% more"] == approx(1.1 * company.reserve(JUNE), abs=0.02)
    company.settle("[accounting]\ndiscount_rate = 0.01")
    discounted = company.run(JUNE)["reserve"]
    assert table["The discount rate is one point higher"] == approx(discounted, abs=0.03)


def test_an_extension_is_a_cause_and_the_lapse_before_it_is_no_evidence(company, cli):
    granted = date(2025, 7, 1)
    company.settle(f"[[extensions]]\ndate = {granted}\ndays = 730")
    assert company.close(JUNE)["reserve"] == approx(company.reserve(JUNE), abs=0.01)
    # Both units' cover had run out. One repair is from the lapse, and one from after the grant.
    company.log(
        "repairs2.csv", "L,U2403-5,seal,2025-06-25,100,,", "G,U2403-6,seal,2025-07-05,100,,"
    )
    july = company.close(JULY)
    end, observed, left, gained = date(2025, 7, 31), 0, 0, 0
    for sold in (day for day in company.sold.values() if day <= end):
        age, then = (end - sold).days, (granted - timedelta(1) - sold).days
        cover = 730 if sold <= granted else 365
        observed += min(age, cover if then <= 365 else 365)
        left += max(cover - age, 0)
        gained += max(cover - age, 0) - max(365 - age, 0)
    rate = company.count(JULY) / observed
    assert july["reserve"] == approx(100 * rate * left, abs=0.01)
    assert company.moved()["payments"] == -100 * (company.count(JULY) - company.count(JUNE) + 1)
    assert company.causes()["extensions"] == approx(100 * rate * gained + 100, abs=0.02)
    assert "changed settings" not in company.causes()
    assert cli("verify", company.folder, "2025-07", "--json").json["verdict"] == "verified"


def test_an_extension_on_the_first_leaves_out_that_months_total_sales(company):
    company.write("units.csv", "month,quantity", "2025-06,100", "2025-07,200")
    company.write("repairs.csv", "sold,date,cost", "2025-06,2025-07-03,100")
    company.settle("[[extensions]]\ndate = 2025-07-01\ndays = 730")
    settings = company.folder / "warranty.toml"
    settings.write_text(
        settings.read_text().replace("[warranty]", 'shape = "sales-totals"\n[warranty]')
    )
    assert "Extensions lengthen the cover of 100 units" in " ".join(company.run(JULY)["notes"])


def test_an_edited_term_that_the_log_contradicts_points_to_extensions(company):
    company.run(JUNE)
    company.settle(warranty="days = 730")
    for _ in range(2):
        (warning,) = [text for text in company.run(JUNE)["warnings"] if "contradicts" in text]
        assert "[[extensions]]" in warning and "what-if" in warning


@pytest.mark.parametrize("usage", ["", "usage = 5000\nrate = { per_day = 10, sd = 0 }"])
def test_a_units_own_end_of_cover_wins_over_the_term_but_not_over_the_meter(company, usage):
    company.settle(warranty=f"days = 365\n{usage}")
    covers = {unit: 900 if unit[-1] > "6" else 365 for unit in company.sold}
    rows = [f"{u},pump,{day},{day + timedelta(covers[u])}" for u, day in company.sold.items()]
    company.write("units.csv", "unit,product,sold,Warranty End", *rows)
    pairs = [
        ((date(2025, 6, 30) - day).days, min(covers[unit], 500 if usage else 900))
        for unit, day in company.sold.items()
        if str(day) <= JUNE
    ]
    rate = company.count(JUNE) / sum(map(min, pairs))
    left = sum(max(cover - age, 0) for age, cover in pairs)
    assert company.run(JUNE)["reserve"] == approx(100 * rate * left, rel=0.005)


def test_ends_of_cover_that_move_on_after_they_had_passed_point_to_extensions(company):
    for days in (365, 1096):
        rows = [f"{u},pump,{day},{day + timedelta(days)}" for u, day in company.sold.items()]
        company.write("units.csv", "unit,product,sold,Warranty End", *rows)
        warnings = " ".join(company.run(JUNE)["warnings"])
        assert ('"Warranty End" has moved on for 180 units' in warnings) == (days > 365)


def test_the_budget_accrues_each_units_cover_and_pays_it_by_the_day(company, cli):
    company.settle('[plan]\nfiles = "plan.csv"')
    company.write(
        "plan.csv", "month,quantity,price", "2025-05,9,", "2025-07,20,800", "2025-09,50,800"
    )
    found = cli("plan", company.folder, "--as-of", JUNE, "--json").json
    daily = 100 * company.rate(JUNE)
    (product,) = found["products"]
    assert product["accrual_per_unit"] == approx(365 * daily, abs=0.001)
    assert product["accrual_rate"] == approx(365 * daily / 800, rel=1e-4)
    sales = [(day, 1) for day in company.sold.values() if str(day) <= JUNE]
    sales += [(date(2025, 7, 15), 20), (date(2025, 9, 15), 50)]
    balance = found["opening"]
    for row in found["months"]:
        end = date.fromisoformat(row["month"])
        owed = sum(n * max(365 - (end - day).days, 0) for day, n in sales if day <= end)
        units = sum(n for day, n in sales[-2:] if (day.year, day.month) == (end.year, end.month))
        assert row["closing"] == approx(daily * owed, abs=0.05)
        assert row["expense"] == approx(units * 365 * daily, abs=0.011)
        assert row["closing"] == approx(balance + row["expense"] - row["payments"], abs=1e-6)
        assert row["payments_low"] <= row["payments"] <= row["payments_high"]
        balance = row["closing"]
    assert balance == 0
    assert "no row for 1 month, from 2025-08" in found["warnings"][0]
    assert "1 row of the plan left out" in cli("plan", company.folder, "--as-of", JUNE).out


def test_a_planned_product_that_was_never_sold_is_refused_by_its_line(company, cli):
    company.settle('[plan]\nfiles = "plan.csv"')
    company.write("plan.csv", "month,product,quantity", "2025-07,pump,1", "2025-07,pumps,20")
    found = cli("plan", company.folder, "--as-of", JUNE)
    assert found.status == 2 and "plan.csv, line 3" in found.err and "'pump'?" in found.err


def test_a_plan_warns_of_longer_cover_that_it_leaves_out(company, cli):
    def warnings(more=""):
        company.settle(f'[plan]\nfiles = "plan.csv"\n{more}')
        return " ".join(cli("plan", company.folder, "--as-of", JUNE, "--json").json["warnings"])

    company.write("plan.csv", "month,product,quantity", "2025-07,pump,10")
    later = warnings("[[extensions]]\ndate = 2025-09-01\ndays = 730")
    assert "extension of 2025-09-01 is no part" in later and "of their own" not in later
    rows = [f"{unit},pump,{day},{day + timedelta(730)}" for unit, day in company.sold.items()]
    company.write("units.csv", "unit,product,sold,cover_end", *rows)
    assert "longer cover of their own" in warnings()
