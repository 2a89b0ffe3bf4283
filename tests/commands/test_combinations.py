"""Settings that are each simple, where they meet. The fleets can be worked by hand."""

from datetime import date, timedelta

import pytest
from pytest import approx

from garansi import distribution
from garansi.schemas.errors import InputError
from garansi.schemas.project import load_project
from garansi.tasks.steps.studies.backtesting import backtest_project

AS_OF = date(2026, 10, 31)
AGED_UNITS = "unit,age\n" + "".join(f"u{n},400\n" for n in range(40))
AGED_REPAIRS = "unit,age\n" + "".join(f"u{n},{25 + 11 * n + n**2}\n" for n in range(12))


def ago(days):
    return AS_OF - timedelta(days)


def test_a_product_whose_claims_are_all_unreported_borrows_the_lag(project, run_plain):
    units = "unit,product,sold\n" + "".join(
        f"old{n},old,{ago(460)}\nnew{n},new,{ago(60)}\n" for n in range(100)
    )
    repairs = "unit,date,reported\n" + "".join(
        f"old{n},{ago(70 + 9 * n)},{ago(10 + 9 * n)}\n" for n in range(40)
    )
    folder = project(repairs, units)
    new = run_plain(folder)["segments"][0]
    assert new["lag_basis"] == "borrowed from the report dates of old"
    # Every report takes 60 days: 40 claims in 100 × 400 days, and none of the new units' is in yet.
    assert new["reserve"] == approx(100 * 100 * 730 / 1000, rel=1e-3)
    assert new["unreported"] == approx(100 * 100 * 60 / 1000, rel=1e-3)


def test_in_published_mode_a_unit_that_leaves_claims_once(project, run_plain):
    model, log = 'selection = "published"', 'after_repair = "leaves"'
    folder = project(AGED_REPAIRS, AGED_UNITS, model=model, log=log, warranty="days = 200")
    (segment,) = run_plain(folder)["segments"]
    law = distribution(segment["family"], **segment["parameters"])
    assert segment["claims_per_unit"] == approx(law.cdf(200))


def test_a_prior_that_a_pinned_model_leaves_unused_is_named(project, run_plain):
    model = 'family = "exponential"\npriors = [{claims_per_unit = 5}]'
    (segment,) = run_plain(project(AGED_REPAIRS, AGED_UNITS, model=model))["segments"]
    assert segment["borrowed"] == 0
    assert any("prior is not used" in warning for warning in segment["warnings"])


def test_a_new_product_borrows_from_a_bivariate_segment(project, run_plain):
    units = "unit,product,age\n" + "".join(f"o{n},old,730\nn{n},new,0\n" for n in range(40))
    ages = [(n, 20 + 7 * n + 230 * k) for n in range(40) for k in range(2)]
    repairs = "unit,age,usage\n" + "".join(
        f"o{n},{age},{age * (30 + 17 * n % 40)}\n" for n, age in ages
    )
    terms, model = "days = 730\nusage = 10000000", 'usage_model = "bivariate"'
    new, old = run_plain(project(repairs, units, warranty=terms, model=model))["segments"]
    assert (old["family"], old["borrowed"]) == ("bivariate-weibull", 0)
    # Nobody nears the usage limit, and each old unit claimed twice in its whole cover.
    assert new["future_claims"] == approx(2 * 40, rel=0.01)


def test_the_bivariate_model_pinned_on_unread_units_warns(project, run_plain):
    repairs = "unit,age,usage\n" + "".join(
        f"u{n},{25 + 11 * n + n**2},{(25 + 11 * n + n**2) * (30 + 17 * n % 40)}\n"
        for n in range(12)
    )
    terms, model = "days = 730\nusage = 30000", 'usage_model = "bivariate"'
    (segment,) = run_plain(project(repairs, AGED_UNITS, warranty=terms, model=model))["segments"]
    assert segment["family"] == "bivariate-weibull"
    assert any("70% of the units have no reading" in warning for warning in segment["warnings"])


def test_readings_without_a_date_are_not_carried_into_the_past_unsaid(project, run_plain):
    units = "unit,sold,usage\n" + "".join(f"u{n},{ago(400)},{9000 + 500 * n}\n" for n in range(40))
    repairs = "unit,date\n" + "".join(f"u{n},{ago(30 * n)}\n" for n in range(12))
    folder = project(repairs, units, warranty="days = 730\nusage = 30000")
    warnings = run_plain(folder, ago(92))["warnings"]
    assert any("92 days after the as-of date" in warning for warning in warnings)
    with pytest.raises(InputError, match=r"40 units .* no usage_date"):
        backtest_project(load_project(folder), AS_OF, [ago(92)], 3, print)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"warranty": "days = 730\nusage = 30000"}, "no unit has a usage reading"),
        ({"warranty": 'days = 730\npolicy = "pro-rata"'}, "no price is known"),
        ({"warranty": "days = 730\nchanges = [{sold_from = 2026-01-01, days = 9}]"}, "sale date"),
        ({"model": 'covariates = ["plant"]'}, 'the covariate "plant"'),
    ],
)
def test_check_fails_on_settings_that_would_stop_a_run(project, cli, tables, cause):
    checked = cli("check", project(AGED_REPAIRS, AGED_UNITS, **tables), "--json")
    assert checked.status == 1
    assert cause in checked.json["stops"]


def test_an_assumed_lag_is_not_added_to_a_past_that_the_log_has_caught_up_with(project, run_plain):
    units = "unit,sold\n" + "".join(f"u{n},{ago(584)}\n" for n in range(100))
    repairs = "unit,date\n" + "".join(f"u{n},{ago(4 + 10 * n)}\n" for n in range(58))
    model = 'process = "renewal"\nfamily = "exponential"\nreport_lag_days = 30'
    folder = project(repairs, units, model=model)
    assert any("180 days after the as-of" in x for x in run_plain(folder, ago(184))["warnings"])
    (cut,) = backtest_project(load_project(folder), AS_OF, [ago(184)], 6, print)["cuts"]
    # Forty repairs in the first 400 days, and 92 more to the last month end that is all reported.
    assert cut["until"] == date(2026, 7, 31)
    assert cut["forecast_claims"] == approx(40 / 400 * 92, rel=0.01)


def test_inflation_of_refunds_and_a_misspelt_belief_are_named(project, cli):
    tables = {"reliability.components.pmup": "threshold = 0.9", "accounting": "inflation = 0.03"}
    terms = 'days = 730\npolicy = "pro-rata"\nprice = 500'
    checked = cli("check", project(AGED_REPAIRS, AGED_UNITS, warranty=terms, **tables), "--json")
    assert "raises refunds too" in str(checked.json["warnings"])
    assert "pmup" in str(checked.json["warnings"])
