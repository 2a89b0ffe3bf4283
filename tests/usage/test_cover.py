"""Which claims are covered, and the reserve of fleets small enough to work by hand."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import integrate

from garansi.schemas.errors import InputError

EXPONENTIAL = 'process = "renewal"\nfamily = "exponential"\n'
# Forty units of 100 to 880 days, each read today. Every fourth has failed once, early on.
AGE = 100 + 20 * np.arange(40)
RATE = np.resize([20, 50, 80, 110, 140], 40)
FAILED = np.arange(40) % 4 == 0
WHEN = 30 + np.arange(40)

REGIONS = {
    "rectangle": ("days = 700\nusage = 50000", np.minimum(700, 50_000 / RATE)),
    "either": ("days = 700\nusage = 50000", np.maximum(700, 50_000 / RATE)),
    "triangle": ("days = 700\nusage = 50000", 1 / (1 / 700 + RATE / 50_000)),
    "steps": (
        "days = [400, 800]\nusage = [20000, 50000]",
        np.maximum(np.minimum(400, 50_000 / RATE), np.minimum(800, 20_000 / RATE)),
    ),
}


@pytest.fixture
def fleet(project, table):
    def write(warranty, model="", read=True, price=np.nan, **more):
        usage = RATE if read else RATE * np.nan
        rows = np.flatnonzero(FAILED)
        repairs = table("unit,age,usage", rows, WHEN[rows], (WHEN * usage)[rows])
        units = table("unit,age,usage,price", np.arange(40), AGE, AGE * usage, price)
        return project(repairs, units, warranty=warranty, model=EXPONENTIAL + model, **more)

    return write


@pytest.mark.parametrize("region", REGIONS)
def test_a_constant_hazard_reserves_for_the_time_until_each_unit_leaves(fleet, estimates, region):
    limits, leaves = REGIONS[region]
    found = estimates(fleet(f'{limits}\nregion = "{region}"', "acceleration = 0")).forecasts[0]
    hazard = FAILED.sum() / np.minimum(AGE, leaves).sum()
    assert found.future_claims == pytest.approx(hazard * np.maximum(leaves - AGE, 0).sum(), 1e-3)
    assert found.claims_per_unit == pytest.approx(hazard * leaves.mean(), 1e-3)
    assert found.units_in_cover == np.sum(leaves > AGE)
    first_month = hazard * np.clip(leaves - AGE, 0, 30).sum()
    assert found.monthly_claims[0] == pytest.approx(first_month, 0.01)
    assert found.monthly_claims.sum() == pytest.approx(found.future_claims)


def test_usage_alone_reserves_for_the_usage_left(fleet, run_plain, sql):
    folder = fleet("usage = 50000")
    used = np.minimum(AGE * RATE, 50_000)
    hazard = FAILED.sum() / used.sum()
    segment = run_plain(folder)["segments"][0]
    assert segment["parameters"]["rate"] == pytest.approx(hazard, 1e-4)
    assert segment["future_claims"] == pytest.approx(hazard * (50_000 - used).sum(), 1e-3)
    grid = sql(folder, "SELECT term, usage, expected_claims FROM usage_cost")
    exact = [hazard * np.minimum(term * RATE, usage).mean() for term, usage, _ in grid]
    assert len(grid) == 49
    assert [claims for *_, claims in grid] == pytest.approx(exact, 1e-3)


def test_an_assumed_rate_ends_the_cover_of_units_with_no_reading(fleet, estimates):
    warranty = "days = 700\nusage = 50000\nrate = { per_year = 36525, sd = 0 }"
    found = estimates(fleet(warranty, read=False)).forecasts[0]
    hazard = FAILED.sum() / np.minimum(AGE, 500).sum()
    assert found.future_claims == pytest.approx(hazard * np.maximum(500 - AGE, 0).sum(), 1e-3)


def test_late_reports_are_held_apart_on_the_usage_clock(fleet, estimates):
    """With lags L, a unit is watched to the usage that it had L days ago."""
    found = estimates(fleet("usage = 500000", "report_lag_days = 5")).forecasts[0]
    hazard = FAILED.sum() / ((AGE - 5) * RATE).sum()
    assert found.unreported_claims == pytest.approx(hazard * 5 * RATE.sum(), 0.005)


@pytest.mark.parametrize(("policy", "free"), [("pro-rata", 0), ("combined", 300)])
def test_refunds_match_quadrature_with_each_units_price(fleet, estimates, policy, free):
    price = 400 + 10 * np.arange(40)
    warranty = f'days = 700\npolicy = "{policy}"\n' + f"free_days = {free}" * bool(free)
    found = estimates(fleet(warranty, price=price, costs="")).forecasts[0]
    hazard = FAILED.sum() / np.where(FAILED, WHEN, np.minimum(AGE, 700)).sum()

    def refund(age):
        def paid(x):
            return min((700 - x) / (700 - free), 1) * hazard * math.exp(-hazard * (x - age))

        return integrate.quad(paid, age, 700)[0] if age < 700 else 0

    exact = sum(price[unit] * refund(AGE[unit]) for unit in np.flatnonzero(~FAILED))
    assert found.reserve == pytest.approx(exact, 1e-3)
    assert found.term_costs[3] == pytest.approx(price.mean() * refund(0), 1e-4)
    assert found.spread.low < exact < found.spread.high


def test_pro_rata_under_a_usage_limit_falls_with_whichever_is_further_used(fleet, estimates):
    warranty = 'days = 700\nusage = 50000\npolicy = "pro-rata"\nprice = 1000'
    found = estimates(fleet(warranty, "acceleration = 0")).forecasts[0]
    leaves = REGIONS["rectangle"][1]
    hazard = FAILED.sum() / np.where(FAILED, WHEN, np.minimum(AGE, leaves)).sum()
    left = np.maximum(leaves - AGE, 0) * ~FAILED
    exact = 1000 * np.sum((left + np.expm1(-hazard * left) / hazard) / leaves)
    assert found.reserve == pytest.approx(exact, 1e-3)


@pytest.fixture
def dated(project, table):
    def write(change):
        sold = [date(2026, 10, 31) - timedelta(int(age)) for age in AGE]
        rows = np.flatnonzero(FAILED)
        warranty = f"days = 600\nchanges = [{{ sold_from = {sold[19]}, {change} }}]"
        units = table("unit,sold", np.arange(40), sold)
        return project(table("unit,age", rows, WHEN[rows]), units, warranty=warranty)

    return write


def test_units_keep_the_length_that_they_were_sold_with(dated, estimates):
    found = estimates(dated("days = 900")).forecasts[0]
    cover = np.where(np.arange(40) <= 19, 900, 600)
    hazard = FAILED.sum() / np.minimum(AGE, cover).sum()
    assert found.future_claims == pytest.approx(hazard * np.maximum(cover - AGE, 0).sum(), 1e-4)
    assert found.claims_per_unit == pytest.approx(900 * hazard, 1e-4)


def test_a_change_of_policy_adds_free_repairs_and_refunds(dated, estimates):
    found = estimates(dated('policy = "pro-rata", price = 500')).forecasts[0]
    new, seen, left = np.arange(40) <= 19, np.minimum(AGE, 600), np.maximum(600 - AGE, 0)
    repairs = FAILED.sum() / np.where(FAILED & new, WHEN, seen).sum()
    first = FAILED.sum() / np.where(FAILED, WHEN, seen).sum()
    refunds = ((left + np.expm1(-first * left) / first) / 600)[new & ~FAILED].sum()
    assert found.reserve == pytest.approx(100 * repairs * left[~new].sum() + 500 * refunds, 1e-3)


CLAIMS = {"a": (300, 40_000), "b": (300, 50_001), "c": (750, 15_000), "d": (700, 50_000)}
CLAIMS |= {"e": (350, 25_000), "f": (701, 50_001)}


@pytest.mark.parametrize(
    ("region", "covered"),
    [("rectangle", "ade"), ("either", "abcde"), ("triangle", "e"), ("steps", "ace")],
)
def test_claims_are_covered_inside_the_region_and_on_its_edge(
    project, table, run_plain, sql, region, covered
):
    repairs = table("unit,age,usage,cost", list(CLAIMS), *zip(*CLAIMS.values(), strict=True), 10)
    warranty = f'{REGIONS[region][0]}\nregion = "{region}"'
    folder = project(repairs, table("unit,age", list(CLAIMS), 900), warranty=warranty)
    run_plain(folder)
    assert sql(folder, "SELECT string_agg(unit, '' ORDER BY unit) FROM repairs WHERE covered") == [
        (covered,)
    ]
    assert sql(folder, "SELECT payments FROM rollforward") == [(-10 * len(covered),)]


def test_a_claim_without_a_reading_is_out_once_the_meter_has_passed(project, run_plain, sql):
    repairs = "unit,age,usage\na,100,9000\na,200,\nb,100,11000\nb,200,\n"
    folder = project(repairs, "unit,age\na,300\nb,300\n", warranty="days = 700\nusage = 10000")
    run_plain(folder)
    assert sql(folder, "SELECT unit, age FROM repairs WHERE covered ORDER BY ALL") == [
        ("a", 100),
        ("a", 200),
    ]


def test_a_refund_ends_the_cover_and_is_paid_by_the_policy(project, run_plain, sql):
    repairs = "unit,age,cost\na,100,\na,200,70\nb,300,55\nc,40,\n"
    warranty = 'days = 400\npolicy = "combined"\nfree_days = 80\nprice = 320'
    folder = project(repairs, "unit,age\na,500\nb,500\nc,500\n", warranty=warranty)
    summary = run_plain(folder)
    assert sql(folder, "SELECT unit, age FROM repairs WHERE NOT covered") == [("a", 200)]
    assert sql(folder, "SELECT payments FROM rollforward") == [(-(300 + 55 + 320),)]
    assert summary["reserve"] == 0
    assert any("are 55% of what the policy pays" in text for text in summary["warnings"])
    assert any("1 claim came after a refund" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("warranty", "words"),
    [
        ("days = 700\nusage = 50000", "limit on usage, but no unit has a usage reading"),
        ('days = 700\npolicy = "pro-rata"', "no price is known"),
        (
            "days = 9\nchanges = [{ sold_from = 2026-01-01, days = 5 }]",
            "some of its units have none",
        ),
    ],
)
def test_terms_that_the_data_cannot_follow_stop_the_run(fleet, run_plain, warranty, words):
    with pytest.raises(InputError, match=words):
        run_plain(fleet(warranty, read=False))


def test_a_sample_of_a_large_fleet_gives_its_costs_under_usage_limits(project, table, estimates):
    rate = np.random.default_rng(7).lognormal(np.log(50), 0.5, 12_000)
    repairs = table("unit,age,usage", np.arange(300), 250, 250 * rate[:300])
    units = table("unit,age,usage", np.arange(rate.size), 500, 500 * rate)
    found = estimates(project(repairs, units, model=EXPONENTIAL + "acceleration = 0"))
    assert found.portfolio.segments[0].sample.histories.count.sum() == 4000
    prices, hazard = found.forecasts[0].usage_costs, 300 / (500 * rate.size)
    exact = [hazard * np.minimum(price.term, price.usage / rate).mean() for price in prices]
    # The mean of 4,000 such rates has an error of 0.7%.
    assert [price.claims for price in prices] == pytest.approx(exact, rel=0.025)
