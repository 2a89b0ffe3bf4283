"""Effects on simulated fleets. The oracle is what each was drawn with, or went on to claim."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from calibration.observed import observe
from calibration.scenarios import draw_moving, forecasts
from pytest import approx
from scipy import stats

from garansi.models.exposure.segment import Method
from garansi.models.exposure.usage.fleet import Dates
from garansi.models.reserving import combine, load_model, outstanding_cost, store_model
from garansi.models.simulation.change import Change, Course
from garansi.models.simulation.fleet import Claims, Failures, Sales, draw_changing, draw_sales
from garansi.models.simulation.kinds import MOVING

FLEETS = 4
SALES = Sales(9000, 1461)


def forecast_of(segment, **settings):
    return forecasts([segment], Method(**settings))[2][0]


@cache
def moving(kind):
    """Each fleet's true cost and forecast."""
    fleets = [draw_moving(kind, 0, number) for number in range(FLEETS)]
    return np.array([truth for _, truth in fleets]), [forecast_of(one) for one, _ in fleets]


def draw(change, seed, sales=SALES, rate=0.35):
    """Units whose rate of claims does not depend on their age."""
    rng = np.random.default_rng(seed)
    failures, sold = Failures(rate, 1.0, repair="minimal", change=change), draw_sales(sales, rng)
    return sold, draw_changing(failures, sales, sold, Course(change, rng), rng)


def fleet(change, seed, sales=SALES, rate=0.35, **names):
    return observe(sales, *draw(change, seed, sales, rate), **names)


def band(forecast, kind):
    return next(one for one in forecast.explanation.bands if one.kind == kind)


@pytest.mark.parametrize("kind", MOVING)
def test_the_mean_reserve_of_a_moving_fleet_is_within_ten_percent_but_for_sampling_error(kind):
    truth, found = moving(kind)
    errors = np.array([one.reserve for one in found]) / truth - 1
    assert abs(errors.mean()) <= 0.10 + 2 * stats.sem(errors)


def test_over_all_moving_fleets_the_error_is_small_and_nine_in_ten_intervals_hold():
    pairs = [pair for kind in MOVING for pair in zip(*moving(kind), strict=True)]
    held = sum(one.spread.low <= truth <= one.spread.high for truth, one in pairs)
    assert held >= stats.binom.ppf(0.005, len(pairs), 0.9)
    assert np.sqrt(np.mean([(one.reserve / truth - 1) ** 2 for truth, one in pairs])) <= 0.18


def test_a_steady_fleet_has_a_narrow_interval_and_nothing_to_report():
    found = moving("steady")[1]
    assert np.mean([(one.spread.high - one.spread.low) / one.reserve for one in found]) <= 0.4
    assert [(one.explanation.findings, one.mean_lag) for one in found] == [((), None)] * FLEETS
    assert all(one.spread.drift > 0 for one in found)


@pytest.mark.parametrize(
    ("kind", "effect", "words"),
    [
        ("improving", "vintage", "less than those sold a year before"),
        ("bad-half-year", "vintage", "Units sold from January to June 2025 claim 2."),
        ("seasonal", "season", "Claims in Ju"),
        ("fix", "period", "2025, units of every age have claimed 0."),
        ("end-of-cover-rush", "age", "last month of cover"),
        ("dearer-claims", "cost", "more than a year earlier"),
    ],
)
def test_the_change_that_a_fleet_was_drawn_with_is_named(kind, effect, words):
    named = [
        any(x.kind == effect and words in x.text for x in one.explanation.findings)
        for one in moving(kind)[1]
    ]
    assert sum(named) > FLEETS / 2


def test_of_two_parts_of_the_fleet_the_smaller_is_held_against_the_other():
    """Both are as striking, so that rounding would choose between them."""
    change, sales = Change(bad_sales=(-600, -457, 3.0)), Sales(9000, 540)
    found = [forecast_of(fleet(change, seed, sales)[0]).explanation for seed in range(20)]
    spans = {x.text.partition(" claim")[0] for one in found for x in one.findings}
    assert "Units sold from July to September 2024" in spans
    assert "Units sold from October 2024 to December 2025" not in spans


def test_the_factors_are_those_that_the_fleet_was_drawn_with():
    for found in moving("bad-half-year")[1]:
        own = band(found, "vintage")
        is_bad = (own.months >= 2025 * 12) & (own.months < 2025 * 12 + 6)
        assert own.factors[is_bad].mean() / own.factors[~is_bad].mean() == approx(2.5, rel=0.2)
    for found in moving("seasonal")[1]:
        factors = band(found, "season").factors
        assert factors.max() / factors.min() == approx(np.exp(1.4), rel=0.3)


def test_better_vintages_do_not_pass_for_wear():
    segment = fleet(Change(yearly_quality=0.6), 1, replace(SALES, days=900), rate=0.6)[0]
    pinned = {"process": "power-law"}
    plain, found = forecast_of(segment, **pinned), forecast_of(segment, effects=True, **pinned)
    assert plain.parameters["shape"] > 1 + 3 * plain.standard_errors["shape"]
    assert found.parameters["shape"] == approx(1, abs=3 * found.standard_errors["shape"])


def test_a_new_unit_is_priced_as_the_latest_vintage_at_todays_cost():
    change = Change(bad_sales=(-365, 0, 2.0), yearly_cost=1.2)
    sold, claims = draw(change, 2)
    found = forecast_of(observe(SALES, sold, claims)[0])
    recent = np.abs(sold[claims.unit] + claims.age) < 90
    assert found.claims_per_unit == approx(2 * 0.35, rel=0.2)
    assert found.monthly_costs[0] == approx(claims.cost[recent].mean(), rel=0.1)


def test_inflation_in_the_settings_takes_the_place_of_the_fitted_trend():
    segment = fleet(Change(yearly_cost=1.2), 3)[0]
    fitted, level = (forecast_of(segment, has_inflation=x).monthly_costs for x in (False, True))
    assert fitted[12] / fitted[0] == approx(1.2, abs=0.06)
    assert level[12] / level[0] == approx(1.0, abs=0.03)


@pytest.mark.parametrize("days", [20, 45])
def test_an_export_that_stops_early_is_no_cure(days):
    sold, claims = draw(Change(), 4)
    is_missing = sold[claims.unit] + claims.age > -days
    late = Claims(**{**vars(claims), "lag": np.where(is_missing, 100, 0)})
    segment, truth = observe(SALES, sold, late)
    found = forecast_of(segment)
    lacking = claims.cost[is_missing & (sold[claims.unit] + claims.age <= 0)].sum()
    assert found.reserve == approx(truth, rel=0.15)
    assert found.unreported_cost == approx(lacking, rel=0.4)
    assert any("complete_through" in warning for warning in found.warnings)


def test_late_claims_without_report_dates_are_found_and_a_fix_is_not_taken_for_them():
    lags = [one.mean_lag or 0.0 for one in moving("no-report-dates")[1]]
    assert np.mean(lags) == approx(25, abs=12)
    assert [one.mean_lag for one in moving("fix")[1]] == [None] * FLEETS


def test_the_products_of_one_export_are_judged_together():
    def lags(*products):
        segments = []
        for seed, (units, days) in enumerate(products):
            sales = replace(SALES, units=units)
            sold, claims = draw(Change(), seed, sales)
            lag = np.where(sold[claims.unit] + claims.age > -days, 100, 0)
            segments.append(observe(sales, sold, replace(claims, lag=lag), f"product {seed}")[0])
        return [one.mean_lag for one in forecasts(segments, Method())[2]]

    assert lags((60, 40)) == [None]
    assert lags((60, 40), (9000, 40)) == approx([40, 40], abs=5)
    assert lags((9000, 0), (200, 100)) == [None, None]
    assert lags((9000, 0), (9000, 40)) == [None, approx(40, abs=5)]


def test_one_products_late_claims_are_found_beside_a_prompt_product():
    late = replace(SALES, units=30_000, mean_lag=40.0, report_dates=False)
    segments = [fleet(Change(), 8, one, product=str(one.units))[0] for one in (SALES, late)]
    assert [x.mean_lag for x in forecasts(segments, Method())[2]] == [None, approx(40, abs=15)]


def test_a_thin_component_takes_its_products_bad_vintages():
    change, rng = Change(bad_sales=(-364, -184, 3.0)), np.random.default_rng(5)
    sold, course = draw_sales(SALES, rng), Course(change, rng)
    segments = [
        observe(SALES, sold, draw_changing(own, SALES, sold, course, rng), component=name)[0]
        for name, rate in (("large", 0.35), ("thin", 0.003))
        for own in [Failures(rate, 1.0, repair="minimal", change=change)]
    ]
    own = band(forecasts(segments, Method())[2][1], "vintage")
    is_bad = (own.months >= 2025 * 12) & (own.months < 2025 * 12 + 6)
    assert own.factors[is_bad].mean() / own.factors[~is_bad].mean() == approx(3.0, rel=0.35)


def test_a_thin_component_takes_its_products_rise_in_cost():
    change, rng = Change(yearly_cost=1.3), np.random.default_rng(7)
    sold, course = draw_sales(SALES, rng), Course(change, rng)
    segments = [
        observe(SALES, sold, draw_changing(own, SALES, sold, course, rng), component=name)[0]
        for name, rate in (("large", 0.35), ("thin", 0.003))
        for own in [Failures(rate, 1.0, repair="minimal", change=change)]
    ]
    past, thin = segments[1].costs.dated, forecasts(segments, Method())[2][1]
    years = (2026 * 12 - past.month) / 12
    assert past.claims.sum() < 30
    assert thin.monthly_costs[0] == approx(past.total.sum() / (past.claims @ 1.3**-years), rel=0.08)


def test_the_total_of_many_products_keeps_the_drift_that_they_share():
    sales = replace(SALES, units=1500)
    segments = [fleet(Change(), n, sales, product=f"product {n}")[0] for n in range(6)]
    segments, models, found = forecasts(segments, Method())
    drifts = np.array([one.spread.drift for one in found])
    total = combine(segments, models, found).total
    shared = 0.25 * (drifts.sum() ** 2 - drifts @ drifts)
    apart = sum(one.draws.variance for one in found)
    assert total.shared**2 == approx(shared, rel=0.01)
    assert total.high - total.low == approx(2 * 1.645 * np.sqrt(apart + shared), rel=0.07)


def test_undated_units_keep_their_reserve_and_gain_the_allowance():
    dated = fleet(Change(), 6, replace(SALES, units=1500))[0]
    segment = replace(
        dated, fleet=replace(dated.fleet, dates=Dates.none(dated.histories.count.size))
    )
    found, plain = forecast_of(segment), forecast_of(segment, effects=False)
    assert found.reserve == approx(plain.reserve)
    assert plain.spread.drift == 0 < found.spread.drift
    assert found.spread.low < plain.spread.low < plain.spread.high < found.spread.high


def test_a_stored_model_keeps_its_effects():
    (segment,), (model,), (found,) = forecasts([draw_moving("all-at-once", 0, 0)[0]], Method())
    again = outstanding_cost(load_model(store_model(model)), segment)
    assert again.sum() == approx(found.reserve, rel=1e-6)
