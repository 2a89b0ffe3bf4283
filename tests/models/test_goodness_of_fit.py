"""Mann's test, the bootstrap KS test, the index of fit and the log-rank test."""

import runpy
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from garansi import NoEstimateError, ks_test, mann_test
from garansi.models.lifetimes import SMOOTHINGS, LifeData, smooth
from garansi.models.selection.gap_comparisons import log_rank_test
from garansi.models.selection.plot_fit import index_of_fit
from garansi.models.selection.ranking import rank_families

SIZE = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "size_of_tests.py"))


def test_true_weibulls_with_censoring_and_ties_are_rejected_about_one_time_in_twenty():
    cases = [SIZE["CASES"][index] for index in (1, 2, 4, 6, 7, 10)]
    rates = np.array([SIZE["measure"](case, 100, seed)[1:3] for seed, case in enumerate(cases)])
    # Three binomial standard errors: of 600 samples in all, and of 100 in each case.
    assert rates.mean(axis=0) == approx([0.05, 0.05], abs=0.027)
    assert rates.max() <= 0.115


def test_survivors_rounded_down_with_the_failures_do_not_reject_a_true_weibull():
    rng = np.random.default_rng(0)
    lives, ends = 60 * rng.weibull(0.9, 100_000), rng.uniform(0, 120, 100_000)
    times, censored = np.floor(np.minimum(lives, ends)), lives > ends
    assert mann_test(times, censored=censored).p_value > 0.01
    assert ks_test("weibull", times, censored=censored).p_value > 0.01


def test_both_tests_reject_a_weibull_for_lognormal_lives():
    rng = np.random.default_rng(0)
    lives, ends = rng.lognormal(5, 1, 1500), rng.uniform(300, 900, 1500)
    times, censored = np.ceil(np.minimum(lives, ends)), lives > ends
    assert mann_test(times, censored=censored).p_value < 0.01
    assert ks_test("weibull", times, censored=censored, replicates=199).p_value < 0.01


def test_complete_sample_p_value_matches_scipys_monte_carlo():
    lives = np.random.default_rng(1).weibull(1.25, 40)
    known = {"loc": 0}
    oracle = stats.goodness_of_fit(stats.expon, lives, known_params=known, statistic="ks", rng=0)
    found = ks_test("exponential", lives, replicates=9999)
    assert found.statistic == approx(oracle.statistic)
    assert found.p_value == approx(oracle.pvalue, abs=0.05)


def test_a_seed_fixes_the_p_value_and_counts_equal_repeated_rows():
    ages, counts = [3, 5, 8, 9, 14, 20, 31], [1, 2, 1, 3, 1, 2, 1]
    assert ks_test("weibull", ages, counts=counts) == ks_test("weibull", np.repeat(ages, counts))
    assert mann_test(ages, counts=counts) == mann_test(np.repeat(ages, counts))


def test_a_billion_units_need_no_more_memory_than_their_rows():
    months = np.arange(25.0)
    counts = -1e9 * np.diff(np.exp(-((months / 60) ** 1.5)), append=0)
    data = {"upper": np.append(months[1:], np.inf), "counts": counts}
    assert ks_test("weibull", months, **data).p_value > 0.9  # the counts are its expectation
    assert ks_test("lognormal", months, replicates=199, **data).p_value < 0.01
    assert mann_test(months, **data).statistic == approx(1, abs=1e-4)


def test_mann_after_the_last_failure_matches_the_printed_formula():
    failed, units = np.array([3.0, 8, 14, 21, 23, 37, 40]), 20
    z = np.log(-np.log(1 - (np.arange(1, 8) - 0.5) / (units + 0.25)))
    spacings = np.diff(np.log(failed)) / np.diff(z)
    expected = spacings[3:].sum() / spacings[:3].sum()
    found = mann_test([*failed, 45], censored=[0] * 7 + [1], counts=[1] * 7 + [13])
    assert (found.statistic, found.p_value) == approx((expected, stats.f.sf(expected, 6, 6)))


def test_censored_plot_matches_johnsons_ranks_by_hand():
    ranks = np.array([1, 1 + 5 / 4, 2.25 + 3.75 / 2])  # failed, survived, failed, survived, failed
    expected = np.corrcoef(np.log([10, 30, 70]), stats.norm.ppf((ranks - 0.3) / 5.4))[0, 1]
    data = LifeData.of([10, 20, 30, 40, 70], [0, 1, 0, 1, 0])
    assert index_of_fit("lognormal", data) == approx(expected)


def test_log_rank_matches_scipy_with_ties_and_censoring():
    rng = np.random.default_rng(2)
    samples = [(rng.integers(1, top, 80), rng.random(80) < 0.3) for top in (20, 28)]
    oracle = stats.logrank(*(stats.CensoredData.right_censored(*sample) for sample in samples))
    found = log_rank_test(*(LifeData.of(*sample) for sample in samples))
    assert found == approx((oracle.statistic**2, oracle.pvalue))


def test_log_rank_declines_samples_that_are_never_at_risk_together():
    with pytest.raises(NoEstimateError):
        log_rank_test(LifeData.of([1, 2]), LifeData.of([7, 9], entry=5))


ROW = st.tuples(
    st.integers(0, 25), st.sampled_from([0, 0, 0, 3, np.inf]), st.sampled_from([0, 0, 0.5, 1])
)


@pytest.mark.filterwarnings("error")
@given(st.lists(ROW, min_size=1, max_size=12), st.sampled_from([0.3, 1, 7]))
def test_any_small_table_is_ranked_with_finite_figures_or_declined(rows, count):
    lower, width, entry = np.array(rows, float).T
    data = LifeData.intervals(lower, lower + width, np.floor(entry * lower), count)
    with suppress(NoEstimateError):
        ranking = rank_families(data, replicates=19)
        for ranked in ranking.fits:
            assert 0 <= ranked.distance <= 1
            assert ranked.p_value is None or 0 < ranked.p_value <= 1
            assert ranked.index_of_fit is None or 0 < ranked.index_of_fit <= 1 + 1e-12
        assert isinstance(ranking.mann, str) or 0 <= ranking.mann.p_value <= 1
        for kind in SMOOTHINGS:
            assert (np.diff(smooth(data, kind).cdf(np.arange(40))) >= 0).all()
