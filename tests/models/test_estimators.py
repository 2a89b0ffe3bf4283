"""Solvers, profile bounds, unbounded likelihoods, whole lives and the Bayesian Weibull."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats

from garansi import (
    NoEstimateError,
    bayesian_weibull,
    claim_count,
    distribution,
    fit,
    renewal_function,
)
from garansi.models.processes.renewal_curve import solve_renewal

TIMES, ALIVE = np.array([12, 30, 45, 70, 90, 90, 90]), np.arange(7) > 3


@pytest.fixture(scope="module")
def gaps(examples):
    repairs = pd.read_csv(examples / "photocopier" / "repairs.csv")
    return {name: np.diff(own.age, prepend=0) for name, own in repairs.groupby("component")}


@pytest.mark.parametrize(
    ("part", "printed"),
    [
        ("cleaning web", [121.6201, 1.485053]),
        ("feed roller", [162.6613, 1.349386]),
        ("ozone filter", [200.8928, 0.976694]),
    ],
)
def test_three_solvers_give_the_photocopiers_printed_weibulls(gaps, part, printed):
    fits = [fit("weibull", gaps[part], solver=name) for name in ("newton", "bisection", "genetic")]
    for found in fits:
        assert list(found.parameters.values()) == approx(printed, rel=1e-5)
        assert found.standard_errors == approx(fits[0].standard_errors, rel=1e-3)
    assert 1 < fits[0].iterations < 10 < fits[1].iterations < 60
    assert fit("weibull", gaps[part], solver="genetic").parameters == fits[2].parameters


def test_rank_regression_and_moments_match_their_definitions(gaps):
    lives = np.sort(gaps["feed roller"])
    ranks = (np.arange(1, 12) - 0.3) / 11.4
    line = stats.linregress(np.log(-np.log1p(-ranks)), np.log(lives))
    expected = {"scale": np.exp(line.intercept), "shape": 1 / line.slope}
    assert fit("weibull", lives, solver="rank-regression").parameters == approx(expected)
    scale, shape = fit("weibull", lives, solver="moments").parameters.values()
    assert stats.weibull_min(shape, scale=scale).stats() == approx(
        (lives.mean(), lives.var(ddof=1))
    )


def test_profile_bounds_match_a_profile_made_with_scipy():
    found = fit("weibull", TIMES, censored=ALIVE)
    floor = found.log_likelihood - stats.chi2.ppf(0.9, 1) / 2

    def highest(law_at):
        def loss(x):
            shape, scale = law_at(np.exp(x))
            density = stats.weibull_min.logpdf(TIMES[~ALIVE], shape, scale=scale).sum()
            return 3 * (90 / scale) ** shape - density

        return -optimize.minimize_scalar(loss, bounds=(-2, 8), method="bounded").fun

    holding = {
        "shape": lambda value: lambda x: (value, x),
        "scale": lambda value: lambda x: (x / 50, value),
        "b10": lambda value: lambda x: (x / 5, value / (-np.log(0.9)) ** (5 / x)),
        "mean": lambda value: lambda x: (x / 5, value / special.gamma(1 + 5 / x)),
    }
    with np.errstate(all="ignore"):
        for name, ends in found.bounds(0.9).items():
            assert [highest(holding[name](end)) for end in ends] == approx([floor] * 2, abs=1e-3)


def test_weibayes_has_its_closed_form_and_its_bound_without_failures():
    found = fit("weibull", TIMES, censored=ALIVE, fixed={"shape": 2})
    assert found.parameters["scale"] == approx(np.sqrt(np.sum(TIMES**2) / 4))
    assert (found.family, found.aic) == ("weibull(shape=2)", 2 - 2 * found.log_likelihood)
    with pytest.raises(NoEstimateError, match=f"above {np.sqrt(2500 / np.log(20)):.5g}"):
        fit("rayleigh", [30, 40], censored=[True, True])


def test_a_threshold_with_a_shape_below_one_is_read_off_the_data_and_says_so():
    lives = 50 + 100 * np.random.default_rng(0).weibull(0.6, 1000)
    found = fit("three-parameter-weibull", lives)
    assert found.parameters == approx({"scale": 100, "shape": 0.6, "threshold": 50}, rel=0.1)
    assert 49.9 < found.parameters["threshold"] < lives.min()
    assert "threshold has no smooth maximum" in found.notes[0]


def test_negative_values_fit_only_a_family_that_reaches_them():
    values = stats.gumbel_l(-1, 2).rvs(100, random_state=0)
    assert list(fit("log-weibull", values).parameters.values()) == approx(
        stats.gumbel_l.fit(values)
    )
    with pytest.raises(ValueError, match="zero or more"):
        fit("weibull", values)
    with pytest.raises(ValueError, match="below age zero"):
        renewal_function(distribution("log-weibull", location=1, scale=1), [1.0])


@pytest.mark.parametrize(
    "name", ["weibull(size=1)", "weibull(shape=-1)", "weibull(", "weibull(shape=x)", "os.system(x)"]
)
def test_a_malformed_name_is_a_value_error(name):
    with pytest.raises(ValueError, match=r"weibull|cannot be read"):
        fit(name, TIMES)


def test_geometric_lives_renew_as_a_binomial():
    law = distribution("stein-dattero", rate=0.2, shape=1)
    assert renewal_function(law, [1, 12, 12.5]) == approx([0.2, 2.4, 2.4])
    assert claim_count(law, 12).probabilities[:13] == approx(stats.binom(12, 0.2).pmf(range(13)))
    assert solve_renewal(law, 12).in_service(3, 10) == approx((2.0, 1.6))


@pytest.mark.parametrize(
    ("most", "expected"),
    [(10, (1.534771, 0.303521, 0.715197, 80.232)), (1, (0.911920, 0.076261, 0.560873, 52.217))],
)
def test_the_cleaning_webs_posterior_matches_the_reference_values(gaps, most, expected):
    found = bayesian_weibull(gaps["cleaning web"], max_shape=most)
    values = found.shape, found.shape_sd, found.reliability(60), found.service_interval(0.6)
    assert values == approx(expected, rel=1e-5)
    assert bool(found.notes) == (most == 1)


def test_the_sources_mixer_has_its_printed_reliability():
    # Any 22 failures with its h = Σ t^β will do, once the prior holds β at the source's value.
    lives = np.full(22, (804.047 / 22) ** (1 / 0.9243))
    found = bayesian_weibull(lives, prior_shape=0.9243, prior_shape_sd=1e-4)
    assert found.reliability(14) == approx(0.732, abs=5e-4)


def test_a_posterior_with_priors_intervals_and_late_entry_matches_a_plain_grid():
    prior = {"prior_shape": 2, "prior_shape_sd": 1, "prior_scale": 80, "prior_weight": 2}
    rows = {"upper": [12, 40, 70, np.inf], "entry": [0, 0, 0, 20], "counts": [1, 2, 1, 3]}
    found = bayesian_weibull([12, 0, 45, 90], **rows, **prior)
    shape, hazard = np.linspace(0.005, 6, 1200)[:, None], np.exp(np.linspace(-6, 3, 1500))

    def sf(t):
        return np.exp(-hazard * (t / 80) ** shape)

    mass = stats.gamma.pdf(shape, 4, scale=0.5) * hazard**2 * np.exp(-2 * hazard)
    mass *= shape * -np.log(sf(12)) * sf(12) * (1 - sf(40)) ** 2 * (sf(45) - sf(70))
    mass *= (sf(90) / sf(20)) ** 3
    mass /= mass.sum()
    assert (found.shape, found.reliability(60)) == approx(
        ((mass * shape).sum(), (mass * sf(60)).sum()), rel=1e-3
    )
    below = [(mass * (sf(60) <= end)).sum() for end in found.reliability_bounds(60, 0.9)]
    below += [(mass * (shape <= end)).sum() for end in found.shape_bounds(0.9)]
    assert below == approx([0.05, 0.95] * 2, abs=2e-3)
