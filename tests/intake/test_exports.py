"""The traps of real exports, through `garansi check`. Expected values are worked out by hand."""

from datetime import date, timedelta

import numpy as np
import pytest

UNITS = "unit,age\nA,400\n0071,400\n"


@pytest.fixture
def check(project, cli):
    def check(repairs, units=UNITS, **settings):
        outcome = cli("check", project(repairs, units, **settings), "--json")
        return outcome.json if outcome.out else outcome.err

    return check


def test_a_cost_is_the_sum_of_its_columns_unless_one_is_unreadable(check):
    rows = 'A,1,80,"$1,200.50"\nA,2,,5\nA,3,7,\nA,4,,\nA,5,1000,tbd\n'
    found = check("unit,age,Labor,Parts\n" + rows, log='columns = {cost = ["Labor", "Parts"]}')
    assert found["total_cost"] == 1292.5
    assert [(p["line"], p["column"]) for p in found["problems"]] == [(6, "Parts")]
    for columns, message in [
        ('cost = ["Labor", "labor"]', "twice"),
        ('age = ["age"]', "only cost"),
    ]:
        assert message in check("unit,age,Labor\nA,1,1\n", log=f"columns = {{{columns}}}")


def test_a_bare_cost_beside_a_total_is_flagged_until_one_is_named(check):
    repairs = "unit,age,Cost,Total Cost\nA,1,5,10\n"
    assert '"Total Cost" could be too' in check(repairs)["warnings"][0]
    found = check(repairs, log='columns = {cost = "Total Cost"}')
    assert (found["warnings"], found["total_cost"]) == ([], 10)


def test_refused_claims_are_flagged_until_a_setting_decides(check):
    repairs = "unit,age,Claim Status\nA,1,Paid\nA,2,Rejected\n"
    assert 'drop = { "Claim Status" = ["Rejected"] }' in check(repairs)["warnings"][0]
    for values, accepted in [('["rejected"]', 1), ("[]", 2)]:
        found = check(repairs, log=f'drop = {{ "Claim Status" = {values} }}')
        assert (found["warnings"], found["rows"]["accepted"]) == ([], accepted)
    kept, warning = check(repairs, log='drop = { "Claim Status" = ["Rejcted"] }')["warnings"]
    assert '"Rejected" under "Claim Status"' in kept
    assert 'no row has "Rejcted"' in warning


def test_ids_that_nearly_match_are_explained_and_lost_zeros_can_be_put_back(check):
    repairs = "unit,age\n71,1\na,2\nA,3\n"
    reasons = [problem["reason"] for problem in check(repairs)["problems"]]
    assert ["leading zeros" in reasons[0], "lower case" in reasons[1]] == [True, True]
    assert check(repairs, log="pad_units = 4")["rows"]["accepted"] == 2


def test_a_missing_date_column_is_answered_with_the_columns_that_hold_dates(check):
    message = check("unit,Ticket,Opened,Closed\nA,45001,2024-01-05,2024-01-09\n")
    assert 'columns = { date = "Opened" }; there are also dates under "Closed"' in message


def test_a_nevada_chart_may_end_in_a_column_of_words(read):
    chart = "month,shipped,2024-02,Remarks\n2024-01,90,2,checked\n"
    assert read(chart, shape="nevada")("count") == [2]


def test_returns_in_the_month_of_shipment_need_the_charts_convention(project, cli):
    chart = "month,shipped,2024-01,2024-02\n2024-01,90,0,2\n2024-02,90,,1\n"
    folder = project(chart, log='shape = "nevada"')
    assert "line 3: 1 return in the month of shipment" in cli("check", folder).out
    with (folder / "warranty.toml").open("a") as settings:
        settings.write('[units]\nsale_timing = "middle"\n')
    assert cli("check", folder).status == 0


def fleet(ages_of, since=date.min):
    """A unit sold on each day of 2024 and 2025, and the claims from a date to the end of 2025."""
    sales = [date(2024, 1, 1) + timedelta(day) for day in range(731)]
    days = [(n, sold + timedelta(age)) for n, sold in enumerate(sales) for age in ages_of(n)]
    rows = [f"U{n},{day}\n" for n, day in days if since <= day <= date(2025, 12, 31)]
    units = "".join(f"U{n},{sold}\n" for n, sold in enumerate(sales))
    return "unit,date\n" + "".join(rows), "unit,sold\n" + units


def test_a_log_that_starts_late_is_flagged_and_complete_from_mends_the_rate(project, run_plain):
    """The exponential's estimate is claims over days watched, which are counted here."""
    random = np.random.default_rng(0)
    repairs, units = fleet(lambda _: [int(random.integers(1, 730))], date(2025, 1, 1))
    unaware = run_plain(project(repairs, units, "unaware"), "2025-12-31")
    assert "complete_from" in unaware["warnings"][0]
    told = run_plain(project(repairs, units, log="complete_from = 2025-01-01"), "2025-12-31")
    watched = sum(min(365, 730 - day) for day in range(731))
    rate = (repairs.count("\n") - 1) / watched
    assert told["segments"][0]["parameters"] == pytest.approx({"rate": rate}, rel=1e-6)
    assert told["warnings"] == []


def test_wear_out_is_not_taken_for_a_log_that_starts_late(project, run_plain):
    repairs, units = fleet(lambda n: [400 + 37 * n % 100])
    assert run_plain(project(repairs, units), "2025-12-31")["warnings"] == []


def test_a_claim_without_a_serial_is_aged_by_its_own_sale_date(project, run_plain, sql):
    folder = project(
        "sold,date\n2024-01-30,2026-01-25\n2024-01-02,2024-01-12\n",
        "month,quantity\n2024-01,50\n",
        fleet='shape = "sales-totals"',
    )
    assert run_plain(folder)["segments"][0]["claims"] == 2
    assert sql(folder, "SELECT age FROM repairs ORDER BY age") == [(10,), (726,)]


def test_a_chart_of_sales_spread_over_each_month_gives_the_weibulls_own_reserve(project, run_plain):
    """Cells hold their expected counts. A cohort's thirteenth month is half out of cover."""
    sold, months = (np.arange(1000) + 0.5) / 1000, np.arange("2025-05", "2026-11", dtype="M8[M]")
    ages = np.clip(np.arange(19)[:, None] - sold, 0, 12)
    failed = np.round(20_000 * -np.expm1(-((ages / 100) ** 1.5)).mean(axis=1)).astype(int)
    chart = f"month,shipped,{','.join(map(str, months))}\n" + "".join(
        f"{month},20000,{',' * n}{','.join(map(str, np.diff(failed)[: 18 - n]))}\n"
        for n, month in enumerate(months)
    )
    folder = project(chart, log='shape = "nevada"', warranty="months = 12", model="")
    with (folder / "warranty.toml").open("a") as settings:
        settings.write('[units]\nsale_timing = "middle"\n')
    (segment,) = run_plain(folder)["segments"]
    assert segment["future_claims"] == pytest.approx((failed[-1] - failed[1:]).sum(), rel=0.01)


@pytest.mark.parametrize(("covers", "covered"), [("warranty", 2), ("all", 1)])
def test_a_warranty_claim_is_covered_if_any_day_of_its_sale_month_allows_it(
    project, run_plain, sql, covers, covered
):
    """Cover for January's sales ends between 1 and 31 January, two years on."""
    folder = project(
        "unit,date\nA,2026-01-10\nB,2026-01-25\nC,2026-02-03\n",
        "unit,sold\nA,2024-01\nB,2024-01\nC,2024-01\n",
        warranty="months = 24",
        log=f'covers = "{covers}"',
    )
    run_plain(folder)
    assert sql(folder, "SELECT count(*) FROM repairs WHERE covered") == [(covered,)]
