"""`garansi price`, against closed forms, reference values and the field's own counts."""

import math
import shutil

import numpy as np
import pytest

from garansi import distribution, renewal_function_2d

# Ten failures in 20,000 unit-days, by units that all run 100 a day.
HAZARD = 10 / 20_000


@pytest.fixture
def steady(project, table):
    def write(warranty="days = 730", usage=100.0, **more):
        ages = 100 + 30 * np.arange(10)
        repairs = table("unit,age,usage", np.arange(10), ages, ages * usage)
        units = table("unit,age,usage", np.arange(40), 500, 500 * usage)
        return project(repairs, units, warranty=warranty, **more)

    return write


def costs(outcome, *keys):
    assert outcome.status == 0, outcome.err
    rows = outcome.json["products"][0]["terms"]
    return {tuple(row[key] for key in keys): row["cost_per_unit"] for row in rows}


def test_the_table_over_terms_limits_and_policies_matches_closed_forms(steady, cli):
    options = ["--days", 365, "--days", 730, "--usage", 50_000, "--usage", "inf", "--price", 400]
    found = costs(cli("price", steady(), *options, "--json"), "term", "usage", "policy")
    first = 10 / (30 * 500 + 2350)

    def refund(free, end):
        return 400 * (1 - (math.exp(-first * free) - math.exp(-first * end)) / first / (end - free))

    exact = {}
    for term in (365, 730):
        for usage, end in ((50_000, min(term, 500)), (None, term)):
            exact[term, usage, "free"] = 100 * HAZARD * end
            exact[term, usage, "pro-rata"] = refund(0, end)
            exact[term, usage, "combined"] = refund(end / 2, end)
    assert found == pytest.approx(exact, rel=1e-4)


def test_a_budget_buys_the_longest_whole_term_within_it(steady, cli):
    options = ["--budget", 30.01, "--usage", 50_000, "--usage", 90_000, "--json"]
    capped, longest = cli("price", steady(), *options).json["products"][0]["longest"]
    assert (capped["term"], capped["cost_per_unit"]) == (None, pytest.approx(25))
    assert (longest["term"], longest["cost_per_unit"]) == (600, pytest.approx(30))


def test_a_budget_buys_usage_where_age_has_no_limit(steady, cli):
    outcome = cli("price", steady("usage = 80000"), "--budget", 20.0001, "--json")
    assert costs(outcome, "term", "usage")[None, 160_000] == pytest.approx(80, rel=1e-4)
    (longest,) = outcome.json["products"][0]["longest"]
    assert (longest["term"], longest["usage"]) == (None, 40_000)


def test_the_text_shows_the_sellers_cost_and_marks_extrapolation(steady, cli):
    folder = steady(usage=np.nan, costs="per_repair = 100\nper_unit = 250")
    lines = cli("price", folder, "--days", 400, "--days", 800).out.splitlines()
    rows = [line.split() for line in lines if line.split()[:1] in (["400"], ["800"])]
    assert rows == [["400", "0.2000", "20.00", "270.00"], ["800", "0.4000", "40.00", "*", "290.00"]]
    assert not (folder / "warehouse.duckdb").exists()


def test_the_photocopier_is_priced_in_days_and_copies(example, cli):
    """The web's open gap is ten days, so its fit is nearly the reference one, of closed gaps."""
    outcome = cli("price", example("photocopier"), "--days", 365, "--usage", 200_000, "--json")
    reference = distribution(
        "bivariate-weibull",
        age_scale=120.112,
        age_shape=1.52866,
        usage_scale=75749.4,
        usage_shape=1.22436,
        kendall_tau=1 - 0.40077,
    )
    web = outcome.json["segments"][0]
    exact = renewal_function_2d(reference, 365, 200_000)
    assert web["terms"][0]["expected_claims"] == pytest.approx(exact, rel=0.005)
    assert "bivariate Weibull" in web["usage_model"]
    whole = sum(segment["terms"][0]["cost_per_unit"] for segment in outcome.json["segments"])
    assert costs(outcome, "term") == {(365,): pytest.approx(whole)}


def test_a_run_stores_the_grid_that_price_gives(example, run_plain, sql, cli):
    folder = example("photocopier")
    run_plain(folder)
    query = "SELECT term, usage, cost_per_unit::DOUBLE FROM usage_cost ORDER BY component, 1, 2"
    grid = sql(folder, query)
    table = np.array([cost for *_, cost in grid]).reshape(3, 7, 7)
    assert (np.diff(table, axis=1) > -0.01).all() and (np.diff(table, axis=2) > -0.01).all()
    term, usage, cost = grid[17]
    web = cli("price", folder, "--days", term, "--usage", usage, "--json").json["segments"][0]
    assert web["terms"][0]["cost_per_unit"] == pytest.approx(cost, rel=0.005)


BUSES = """
[repairs]
files = "repairs.csv"
covers = "all"
[units]
files = "units.csv"
columns = { product = "" }
[readings]
files = "odometer.csv"
[warranty]
months = 60
usage = 200000
[costs]
per_repair = 1
"""


def test_the_madison_buses_are_priced_in_months_and_miles(field, tmp_path, cli):
    folder = shutil.copytree(field / "madison-buses", tmp_path / "buses")
    (folder / "warranty.toml").write_text(BUSES)
    options = ["--months", 60, "--months", 600, "--usage", 200_000, "--as-of", "1985-05-31"]
    outcome = cli("price", folder, *options, "--json")
    short, long = costs(outcome, "term").values()
    # Nelson's estimate by miles, which assumes no model, and its standard error.
    assert long == pytest.approx(0.290665, abs=2 * 0.037819)
    assert 0 < short < long
    assert "usage-rate model" in outcome.json["segments"][0]["usage_model"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--usage", 5], "no unit has a usage reading"),
        (["--usage", -5], "--usage -5: should be above 0"),
        (["--policy", "pro-rata"], "Give --price"),
        (["--policy", "gratis"], "choose from free, pro-rata, combined"),
        (["--age", "inf"], "never ends"),
        (["--region", "either"], "--region has no effect"),
        (["--policy", "free", "--free-share", 0.3], "--free-share has no effect"),
        (["--budget", "nan"], "--budget nan"),
    ],
)
def test_a_request_that_cannot_be_priced_says_why(steady, cli, options, words):
    outcome = cli("price", steady(usage=np.nan), *options)
    assert (outcome.status, words in " ".join(outcome.err.split())) == (2, True)
