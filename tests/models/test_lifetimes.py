"""The core families, the generic fitter and the non-parametric laws."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats

from garansi.models.lifetimes import (
    CORE_FAMILIES,
    SMOOTHINGS,
    LifeData,
    NoEstimateError,
    distribution,
    fit_life,
    kaplan_meier,
    maximise,
    smooth,
)
from garansi.models.lifetimes.likelihood import Likelihood

MIXED = {"first_scale": 0.3, "first_shape": 1.2, "second_scale": 4, "second_shape": 5}
EXAMPLES = {
    "exponential": ({"rate": 0.5}, stats.expon(scale=2)),
    "weibull": ({"scale": 2, "shape": 1.7}, stats.weibull_min(1.7, scale=2)),
    "gamma": ({"shape": 2.5, "scale": 0.8}, stats.gamma(2.5, scale=0.8)),
    "lognormal": ({"log_mean": 0.5, "log_sd": 0.7}, stats.lognorm(0.7, scale=np.exp(0.5))),
    "log-logistic": ({"scale": 2, "shape": 3}, stats.fisk(3, scale=2)),
    "burr-xii": ({"outer": 0.8, "inner": 3, "scale": 2}, stats.burr12(3, 0.8, scale=2)),
    "pareto": ({"shape": 2.5, "minimum": 1}, stats.pareto(2.5)),
    "beta": ({"early": 2, "late": 3, "upper": 5}, stats.beta(2, 3, scale=5)),
    "weibull-mixture": ({"share": 0.3, **MIXED}, None),
    "limited-failure": ({"share": 0.4, "scale": 1, "shape": 1.5}, None),
}


def log_likelihood(law, data):
    with np.errstate(all="ignore"):
        return np.nan_to_num(Likelihood(data).at(law.formulas, law.values), nan=-np.inf)


def example(name):
    return distribution(name, **EXAMPLES[name][0])


def observed(law, size=1500, unit=1.0):
    """Censored at random, and half of them seen only from a later age."""
    rng = np.random.default_rng(1)
    lives, ends = law.sample(size, rng), rng.uniform(0, 8, size)
    entry = rng.uniform(0, 1, size) * rng.integers(0, 2, size)
    ages = np.minimum(lives, ends)
    seen = ages > entry
    return LifeData.of(unit * ages[seen], (lives > ends)[seen], entry=unit * entry[seen])


@pytest.mark.parametrize("name", [name for name in EXAMPLES if EXAMPLES[name][1]])
def test_formulas_match_scipy_stats(name):
    law, oracle = example(name), EXAMPLES[name][1]
    ages, shares = [-1, 0, 1e-6, 0.5, 1.5, 4.9, 20], [0, 1e-9, 0.3, 0.999, 1]
    assert law.cdf(ages) == approx(oracle.cdf(ages), rel=1e-9, abs=0)
    assert law.sf(ages) == approx(oracle.sf(ages), rel=1e-9, abs=0)
    assert law.pdf(ages) == approx(oracle.pdf(ages), rel=1e-9, abs=0)
    assert law.quantile(shares) == approx(oracle.ppf(shares), rel=1e-6)
    assert law.mean() == approx(oracle.mean())
    assert (law.cdf(np.inf), law.pdf(np.inf)) == (1, 0)


@pytest.mark.parametrize("name", SMOOTHINGS)
def test_density_integrates_to_the_distribution_and_the_quantile_inverts_it(name):
    law = smooth(observed(example("gamma"), 60), name)
    ages = np.linspace(0, 12, 240_001)
    integral = integrate.cumulative_trapezoid(law.pdf(ages), ages, initial=0)
    assert np.abs(integral - law.cdf(ages)).max() < 1e-3
    assert law.cdf(law.quantile([0.01, 0.2, 0.39])) == approx([0.01, 0.2, 0.39])
    assert law.hazard(1.5) == approx(law.pdf(1.5) / law.sf(1.5))
    assert isinstance(law.cdf(1), float)
    assert pickle.loads(pickle.dumps(law)).cdf(1.5) == law.cdf(1.5)


def test_gamma_survival_far_in_the_tail_matches_the_closed_form():
    law = distribution("gamma", shape=2, scale=1)
    assert law.log_sf([50, 2000]) == approx(np.log1p([50, 2000]) - [50, 2000], rel=1e-10)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_fit_recovers_the_truth_in_any_unit(name):
    truth = example(name)
    data = observed(truth)
    found = fit_life(name, data)
    assert found.log_likelihood == approx(log_likelihood(found.distribution, data))
    assert found.log_likelihood >= log_likelihood(truth, data)
    for key, error in found.standard_errors.items():
        assert abs(found.parameters[key] - truth.parameters[key]) < 4 * error
    for unit in (1e-9, 1e9):
        scaled = fit_life(name, observed(truth, unit=unit))
        assert scaled.distribution.cdf(2 * unit) == approx(found.distribution.cdf(2), rel=1e-6)
    assert fit_life(name, data, start=found).parameters == approx(found.parameters, rel=1e-5)


def test_weibull_standard_errors_match_a_numerical_hessian():
    data = observed(example("weibull"))
    quick = fit_life("weibull", data)
    slow = maximise(lambda free: log_likelihood(quick.at(free), data), [0.0, 0.0])
    assert slow.point == approx(quick.free, abs=1e-8)
    assert slow.covariance == approx(quick.covariance, rel=1e-4)


def test_lognormal_standard_errors_match_the_closed_form():
    lives = example("lognormal").sample(400, 2)
    sd = np.log(lives).std()
    expected = {"log_mean": sd / 400**0.5, "log_sd": sd / 800**0.5}
    assert fit_life("lognormal", LifeData.of(lives)).standard_errors == approx(expected, rel=1e-4)


@pytest.mark.parametrize("family", ["shifted(weibull(shape=1))", "shifted(gamma(shape=1))"])
def test_the_start_of_life_is_not_taken_for_a_summit(family):
    """Whether rounding there looks like one depends on the sample and on the processor."""
    for seed in range(25):
        lives = 150 + np.random.default_rng(seed).exponential(200, 300)
        found = fit_life(family, LifeData.of(lives))
        scale = lives.mean() - found.parameters["threshold"]
        assert found.parameters["scale"] == approx(scale)
        assert found.standard_errors == approx({"scale": scale / 300**0.5}, rel=1e-3)


def test_the_end_of_life_is_not_taken_for_a_summit():
    for seed in range(25):
        lives = 3 * np.random.default_rng(seed).power(2, 100)
        found = fit_life("beta(late=1)", LifeData.of(lives))
        early = 1 / np.log(found.parameters["upper"] / lives).mean()
        assert found.parameters["early"] == approx(early)
        assert found.standard_errors == approx({"early": early / 10}, rel=1e-3)


@pytest.mark.parametrize("late", [900.0, 1100.0, 1e5, 1e9])
def test_the_density_of_a_beta_that_is_nearly_a_gamma_keeps_its_precision(late):
    """B(2, b) is 1 / (b (b + 1))."""
    law, ages = distribution("beta", early=2, late=late, upper=late), np.array([0.5, 20.0])
    rest = np.exp(late * np.log1p(-ages / late))
    assert law.pdf(ages) == approx(ages * (late + 1) / (late - ages) * rest, rel=5e-12, abs=0)


def test_a_beta_finds_no_end_to_lognormal_lives_in_its_own_rounding():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        lives, end = np.ceil(rng.lognormal(7, 1.2, 20_000)), np.ceil(rng.uniform(0, 730, 20_000))
        data = LifeData.intervals(np.minimum(lives, end), np.where(lives <= end, lives, np.inf))
        with pytest.raises(NoEstimateError, match="no upper end to life"):
            fit_life("beta", data)


def test_a_likelihood_that_only_levels_off_has_no_estimate():
    with pytest.raises(NoEstimateError, match="boundary"):
        maximise(lambda x: -np.exp(-x[0]) - x[1] ** 2, [0.0, 1.0])


@given(
    st.lists(st.tuples(st.integers(0, 9), st.booleans(), st.floats(0, 5)), min_size=1), st.data()
)
def test_row_order_never_changes_a_bit(rows, draw):
    one = LifeData.of(*zip(*rows, strict=True))
    other = LifeData.of(*zip(*draw.draw(st.permutations(rows)), strict=True))
    assert all(np.array_equal(vars(one)[key], vars(other)[key]) for key in vars(one))


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(st.integers(0, 40), st.booleans(), st.integers(0, 3)), min_size=1))
def test_any_small_table_gives_finite_estimates_or_says_why_not(rows):
    ages, censored, entry = map(np.array, zip(*rows, strict=True))
    data = LifeData.of(ages, censored, entry=ages * (entry == 3) // 2)
    for name in (*CORE_FAMILIES, "limited-failure", "three-parameter-weibull", "log-weibull"):
        try:
            found = fit_life(name, data)
        except NoEstimateError:
            continue
        assert np.isfinite([found.aic, *found.standard_errors.values()]).all()


def test_kaplan_meier_matches_scipy_with_ties():
    rng = np.random.default_rng(3)
    ages, censored = rng.integers(1, 30, 200), rng.random(200) < 0.4
    oracle = stats.ecdf(stats.CensoredData.right_censored(ages, censored)).sf
    grid = np.arange(0, 30, 0.5)
    assert kaplan_meier(LifeData.of(ages, censored)).sf(grid) == approx(oracle.evaluate(grid))


def test_late_entry_matches_the_product_by_hand():
    data = LifeData.of([2, 10, 7, 10], [0, 1, 0, 1], entry=[0, 0, 5, 5])
    assert kaplan_meier(data).survival == approx([1 / 2, 1 / 2 * 2 / 3])


def test_current_status_data_give_the_isotonic_regression():
    ages, failed = np.arange(1.0, 6), np.array([1, 4, 3, 6, 9])
    bounds = np.append(0 * ages, ages), np.append(ages, np.inf * ages)
    data = LifeData.intervals(*bounds, count=np.append(failed, 10 - failed))
    expected = optimize.isotonic_regression(failed / 10).x
    assert kaplan_meier(data).cdf(ages) == approx(expected, abs=1e-3)


@pytest.mark.parametrize("kind", SMOOTHINGS)
def test_smoothing_follows_an_exponential_within_and_past_the_data(kind):
    lives = np.random.default_rng(4).exponential(100, 20_000)
    law = smooth(LifeData.of(np.minimum(lives, 60), lives > 60), kind)
    ages = np.array([0, 5, 30, 60, 150])
    assert law.cdf(ages) == approx(-np.expm1(-ages / 100), abs=0.015)
    assert law.mean() == approx(100, rel=0.05)


def test_gaussian_kernel_matches_scipy_far_from_zero():
    lives = np.random.default_rng(5).normal(100, 10, 50)
    law = smooth(LifeData.of(lives), "gaussian")
    oracle = stats.gaussian_kde(lives, law.parameters["bandwidth"] / lives.std(ddof=1))
    assert law.cdf(95) == approx(oracle.integrate_box_1d(0, 95), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("Weibull", {}, "Did you mean 'weibull'"),
        ("weibull", {"scale": 1}, "takes the parameters scale, shape"),
        ("weibull", {"scale": 1, "shape": -2}, "above zero, not -2"),
        ("beta", {"early": 1, "late": 1, "lower": 3, "upper": 2}, "lower < upper"),
    ],
)
def test_a_wrong_name_or_parameter_is_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        distribution(name, **parameters)
