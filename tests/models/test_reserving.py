"""One segment, from histories to a forecast.

Figures called "reference" were computed independently with SciPy, or printed in the data's source.
"""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from garansi.models import lifetimes, names
from garansi.models.exposure.segment import Method, ModelName
from garansi.models.reserving import (
    forecast,
    load_model,
    outstanding_claims,
    refit_model,
    select_model,
    store_model,
)
from garansi.models.simulation.fleet import Failures, Sales

WEIBULL = {"process": "renewal", "family": "weibull"}
METHODS = [
    Method(),
    Method(mean_lag=40.0),
    Method(selection="published"),
    Method(process="renewal", family="gaussian"),
    *(Method(process=process) for process in names.PROCESSES),
]


def test_pinned_valve_seats_match_reference(valve_seats, reserve):
    found = reserve(valve_seats, **WEIBULL)
    assert found.parameters == approx({"scale": 539.4674, "shape": 1.069260}, rel=1e-6)
    assert found.future_claims == approx(9.1808, abs=5e-5)
    assert found.term_claims[[1, 3]] * 46 / 48 == approx([0.64552, 1.33077], abs=5e-6)
    assert found.claims_per_unit == approx(1.389, abs=5e-4)
    assert found.reserve == approx(918.08, abs=0.005)
    first = next(row for row in found.candidates if row.sample == "first gaps")
    assert first.log_likelihood == approx(-180.85603, abs=1e-5)


@pytest.mark.parametrize(
    ("component", "first_year", "whole", "to_come"),
    [
        ("cleaning web", 3.0475, 16.3053, 1.38887),
        ("feed roller", 2.2035, 11.9203, 1.03663),
        ("ozone filter", 1.7707, 8.8495, 0.84902),
    ],
)
def test_pinned_copier_matches_reference(example, reserve, component, first_year, whole, to_come):
    found = reserve(example("photocopier", component, 1825.0), **WEIBULL)
    assert (found.term_claims[1], found.claims_per_unit) == approx((first_year, whole), abs=5e-5)
    assert found.future_claims == approx(to_come, abs=5e-6)


def test_published_mode_reproduces_the_paper(valve_seats, reserve):
    found = reserve(valve_seats, selection="published")
    assert found.family == "gamma"
    assert found.term_claims == approx([0.4262, 1.1055, 1.7970, 2.4887, 3.1803], abs=5e-5)


def test_default_first_year_of_valve_seats_lies_in_the_reference_band(valve_seats, reserve):
    found = reserve(valve_seats)
    assert found.term_claims[1] == approx(0.6098, abs=1.96 * 0.1238)
    assert {"mann", "kolmogorov-smirnov", "two-sample", "trend", "anchor-shape"} <= {
        test.test for test in found.evidence
    }
    tried = {row.family for row in found.candidates if row.sample == "first gaps"}
    assert tried == set(lifetimes.CORE_FAMILIES)
    booked = [row for row in found.candidates if row.weight]
    assert sum(row.weight * row.future_claims for row in booked) == approx(found.future_claims)
    assert [row.status for row in found.candidates].count("chosen") == 1


def test_renewal_is_left_only_where_a_test_on_the_gaps_rejects_it(valve_seats, segment_of, reserve):
    # Nelson's valve seats fail faster with age, and again soon after a repair.
    found = reserve(valve_seats)
    assert {x.test for x in found.evidence if x.decision == "rejected"} >= {"two-sample", "trend"}
    assert found.process == "power-law"
    # One machine whose gaps are the exponential's quantiles, long and short by turns.
    gaps = -50 * np.log1p(-((np.arange(1, 61) * 0.618034) % 1))
    ages = np.cumsum(gaps)
    steady = reserve(segment_of(np.zeros(60), ages, end=[ages[-1]], cover=ages[-1] + 500))
    assert {row.process for row in steady.candidates if row.parameters} == {"renewal"}
    assert steady.future_claims == approx(500 / 50, rel=0.05)


def test_the_detailed_tests_change_no_figure(valve_seats, reserve):
    full, brief = reserve(valve_seats), reserve(replace(valve_seats, detailed=False))
    assert (brief.reserve, brief.spread) == (full.reserve, full.spread)


def test_a_segment_that_is_not_detailed_still_gets_mann_and_ks(valve_seats, reserve):
    full, brief = reserve(valve_seats), reserve(replace(valve_seats, detailed=False))
    tests = [row for row in brief.evidence if row.test in ("mann", "kolmogorov-smirnov")]
    assert [row.test for row in tests] == ["kolmogorov-smirnov", "mann"]
    assert all(0 < row.p_value <= 1 and row in full.evidence for row in tests)
    assert len(brief.evidence) < len(full.evidence)


def test_monthly_returns_match_reference(segment_of, reserve):
    failures = [7, 5, 7, 10, 12, 4, 8, 6, 5, 5]
    survivors = [998, 999, 998, 999, 994, 994, 988, 989, 993, 979, 1000, 1000]
    segment = segment_of(
        np.arange(10),
        np.arange(10) + 0.5,
        end=[*range(1, 11), *range(1, 13)],
        count=failures + survivors,
        cover=36.0,
        width=1.0,
        first_only=True,
        segment={"day": 12 / 365.25},
    )
    found = reserve(segment, family="weibull")
    assert found.process == "first-failure"
    assert found.parameters == approx({"scale": 398.062, "shape": 1.264937}, rel=2e-6)
    cumulative = np.cumsum(found.monthly_claims[:5])
    assert cumulative == approx([12.5931, 25.7436, 39.3683, 53.4119, 67.8331], abs=1e-4)
    assert found.claims_per_unit == approx(-np.expm1(-((36 / 398.062) ** 1.264937)), rel=1e-5)


@pytest.mark.parametrize(
    ("units", "ages", "end", "rate"),
    [
        ([], [], [100, 200, 300, 400], 0.5 / 1000),
        ([3], [400], [100, 200, 300, 400], 1.5 / 1000),
        ([], [], [0, 0], 0.5 / 730),
    ],
)
def test_too_little_data_gets_a_flagged_constant_rate(segment_of, reserve, units, ages, end, rate):
    found = reserve(segment_of(units, ages, end=end, cover=730.0), **WEIBULL)
    assert found.process == "constant-rate"
    assert found.future_claims == approx(rate * (730 - np.array(end)).sum())
    assert "fallback" in found.warnings[0]
    assert found.spread.low == 0 < found.reserve < found.spread.high


def test_a_pinned_family_without_a_finite_estimate_is_recorded(segment_of, reserve):
    segment = segment_of([0, 1], [400, 400], end=[400, 400, 100], cover=730.0)
    found = reserve(segment, **WEIBULL)
    assert found.process == "constant-rate"
    assert any(row.status == "failed" and "no finite" in row.note for row in found.candidates)


def test_a_pin_that_contradicts_the_data_is_booked_with_a_warning(simulated, reserve):
    segment, _ = simulated(Failures(0.4, 3.0), Sales(3000))
    found = reserve(segment, process="renewal", family="exponential")
    assert found.family == "exponential"
    assert any("contradicts" in warning for warning in found.warnings)


def test_unreported_claims_match_the_poisson_closed_form(segment_of, reserve):
    # 50 expired units: the last 730 − t days are missed with probability exp(−(750 − t)/60).
    rng = np.random.default_rng(0)
    segment = segment_of(
        np.arange(50), rng.integers(1, 600, 50), end=np.full(50, 730.0), age=750.0, cover=730.0
    )
    found = reserve(segment, process="renewal", family="exponential", mean_lag=60.0)
    hidden = 60 * (np.exp(-20 / 60) - np.exp(-750 / 60))
    assert found.future_claims == approx(50 * hidden / (730 - hidden), rel=0.01)
    assert found.unreported_claims == approx(found.future_claims)
    assert found.monthly_claims[0] / found.future_claims == approx(1 - np.exp(-0.5), abs=0.03)
    assert reserve(segment, process="renewal", family="exponential").future_claims == 0


@pytest.mark.parametrize(
    ("failures", "process"),
    [
        (Failures(0.5, 2.5), "renewal"),
        (Failures(1.5, 2.0, repair="minimal"), "power-law"),
        (Failures(0.6, 1.2, repair="minimal", frailty=2.0), "power-law-frailty"),
        (Failures(0.3, 4.0, weak_share=0.2, weak_spares=False), "delayed-renewal"),
        # No candidate has both a frailty and renewal.
        (Failures(1.5, 2.5, frailty=2.0), None),
    ],
)
def test_a_large_fleet_with_late_reports_comes_true(simulated, reserve, failures, process):
    segment, truth = simulated(failures, Sales(40_000, mean_lag=60.0))
    found = reserve(segment)
    assert process in (None, found.process)
    assert found.reserve == approx(truth, rel=0.04)


def test_the_observed_curve_takes_over_from_models_that_miss_a_spike(segment_of, reserve):
    rng = np.random.default_rng(0)
    end = rng.integers(0, 1000, 6000).astype(float)
    # A tenth of the units come back in the month before their first service.
    ages = np.concatenate([rng.integers(1, 731, 900), rng.integers(335, 365, 600)])
    units = rng.integers(0, 6000, ages.size)
    known = ages <= end[units]
    found = reserve(segment_of(units[known], ages[known], end=np.minimum(end, 730), cover=730.0))
    assert found.future_claims == approx(np.sum(~known), rel=0.1)
    observed = ~np.isnan(found.curve.observed)
    assert found.curve.expected[observed] == approx(found.curve.observed[observed], abs=0.01)


def test_gaps_that_fit_no_family_get_the_smoothed_law(segment_of, reserve):
    rng = np.random.default_rng(0)
    gaps = rng.choice([20.0, 60.0, 140.0], 300) + rng.normal(0, 1.5, 300)
    ages = np.cumsum(gaps)
    segment = segment_of(np.zeros(300), ages, end=[ages[-1]], cover=ages[-1] + 3000)
    found = reserve(segment, smoothing="triangular")
    assert (found.process, found.family) == ("renewal", "triangular")
    # The renewal theorem: t/μ + (σ²/μ² − 1)/2.
    expected = 3000 / gaps.mean() + (gaps.var() / gaps.mean() ** 2 - 1) / 2
    assert found.future_claims == approx(expected, rel=0.03)


def test_repairs_booked_against_batches_still_come_true(simulated, segment_of, reserve):
    segment, truth = simulated(Failures(0.6, 0.9, life="lognormal"), Sales(30_000, 426, 1095))
    units, gaps = segment.histories, segment.histories.gaps
    failed = ~gaps.censored
    ages, ends = (gaps.start + gaps.length)[failed], units.end[gaps.history][failed]
    days, sold = np.unique(units.end, return_inverse=True)
    sound = np.bincount(sold, units.count) - np.bincount(
        np.searchsorted(days, ends), None, days.size
    )
    batches = segment_of(
        np.arange(ages.size),
        ages,
        end=np.append(ends, days),
        count=np.append(np.ones(ages.size), sound),
        cover=1095.0,
        anonymous=True,
    )
    found = reserve(batches)
    assert (found.process, found.family) == ("renewal", "lognormal")
    assert found.reserve == approx(truth, rel=0.08)


def test_a_young_product_is_warned_about(simulated, reserve):
    found = reserve(simulated(Failures(0.5, 1.8), Sales(6000, 426, 1095))[0])
    # Were the rate flat, (1095 − 426) / (1095 − 213) of the reserve would lie beyond; it rises.
    assert 0.76 < found.extrapolated < 1
    assert any("past the oldest age" in warning for warning in found.warnings)
    assert found.spread.model > 0


def test_last_months_model_stays_unless_clearly_beaten(simulated, reserve):
    segment, _ = simulated(Failures(0.05, 0.7), Sales(6000))
    free = reserve(segment)
    second = [row for row in free.candidates if row.weight][1]
    assert second.weight > free.candidates[0].weight * np.exp(-2)
    kept = reserve(replace(segment, previous=ModelName(second.process, second.family)))
    assert (kept.process, kept.family) == (second.process, second.family)
    same = reserve(replace(segment, previous=ModelName(free.process, free.family)))
    assert same.future_claims == free.future_claims
    beaten = reserve(replace(segment, previous=ModelName("renewal", "exponential")))
    assert beaten.future_claims == free.future_claims


def test_the_unit_of_age_changes_nothing(valve_seats, segment_of, reserve):
    units, gaps = valve_seats.histories, valve_seats.histories.gaps
    repeats = gaps.claims.astype(int)
    hours = segment_of(
        np.repeat(gaps.history, repeats),
        24 * np.repeat(gaps.start + gaps.length, repeats),
        end=24 * units.end,
        count=units.count,
        cover=24 * 730.0,
        segment={"day": 24.0, "resolution": 24.0},
    )
    assert reserve(hours).future_claims == approx(reserve(valve_seats).future_claims, rel=1e-4)


@pytest.mark.parametrize("method", METHODS, ids=lambda m: m.family or m.process or m.selection)
def test_a_stored_model_gives_the_forecast_again(valve_seats, segment_of, method):
    selection = pickle.loads(pickle.dumps(select_model(valve_seats, method)))
    found = forecast(valve_seats, selection)
    stored = json.loads(json.dumps(store_model(selection), allow_nan=False))
    assert outstanding_claims(stored, valve_seats) == approx(found.future_claims, rel=1e-12)
    assert found.monthly_claims.sum() == approx(found.future_claims, rel=1e-12)
    new = segment_of([], [], end=np.zeros(7), cover=730.0)
    assert outstanding_claims(stored, new) == approx(7 * found.claims_per_unit, rel=1e-4)
    refit = store_model(refit_model(load_model(stored), valve_seats, method))
    assert outstanding_claims(refit, valve_seats) == approx(found.future_claims, rel=1e-5)


def test_a_refit_keeps_the_form_and_gives_the_reference_fit(valve_seats, simulated):
    other, _ = simulated(Failures(0.5, 2.5), Sales(500))
    stored = store_model(select_model(other, Method(**WEIBULL)))
    refit = store_model(refit_model(load_model(stored), valve_seats, Method()))
    assert outstanding_claims(refit, valve_seats) == approx(9.1808, abs=5e-5)


def test_the_same_segment_gives_the_same_bits(valve_seats, reserve):
    assert pickle.dumps(reserve(valve_seats)) == pickle.dumps(reserve(valve_seats))


def test_every_family_that_can_be_pinned_exists():
    assert set(names.PARAMETRIC) <= set(lifetimes.FAMILIES)
    assert names.SMOOTHINGS == lifetimes.SMOOTHINGS


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        ({"family": "weibul"}, "Did you mean 'weibull'"),
        ({"process": "power-law", "family": "gamma"}, "remove family"),
        ({"process": "mean-cumulative", "family": "weibull"}, "assumes no family"),
        ({"selection": "published", "family": "weibull"}, "chooses its own family"),
    ],
)
def test_pins_that_make_no_sense_are_refused(pins, message):
    with pytest.raises(ValueError, match=message):
        names.check_method(Method(**pins))
