"""The bivariate Weibull and its fit."""

import csv

import numpy as np
import pytest
from scipy import integrate, stats

from garansi import NoEstimateError, distribution, fit
from garansi.models.joint import PairData, fit_joint

NAME = "bivariate-weibull"
TRUTH = {
    "age_scale": 120,
    "age_shape": 1.5,
    "usage_scale": 76_000,
    "usage_shape": 1.2,
    "kendall_tau": 0.6,
}
# Computed independently with SciPy: age, usage, δ, correlation and log-likelihood.
PHOTOCOPIER = {
    "cleaning web": (120.112, 1.52866, 75749.4, 1.22436, 0.40077, 0.72823, -258.04701),
    "feed roller": (162.519, 1.38740, 104271.8, 1.33099, 0.27492, 0.85717, -193.24710),
    "ozone filter": (197.146, 1.02688, 130490.7, 0.80968, 0.22231, 0.86395, -144.17157),
}


def printed_sf(x, y, a, b, c, d, tau):
    return np.exp(-(((x / a) ** (b / (1 - tau)) + (y / c) ** (d / (1 - tau))) ** (1 - tau)))


def printed_pdf(x, y, a, b, c, d, tau):
    delta = 1 - tau
    p, q = (x / a) ** (b / delta), (y / c) ** (d / delta)
    w = p + q
    factor = b * d * p * q / (x * y) * w ** (delta - 2) * (w**delta + 1 / delta - 1)
    return factor * np.exp(-(w**delta))


def gaps_of(examples, component):
    with (examples / "photocopier" / "repairs.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["component"] == component]
    return np.diff([(0, 0), *((float(r["age"]), float(r["usage"])) for r in rows)], axis=0)


def errors_off(found):
    return max(abs(found.parameters[k] - TRUTH[k]) / e for k, e in found.standard_errors.items())


@pytest.mark.parametrize("solver", ["newton", "genetic"])
@pytest.mark.parametrize("component", PHOTOCOPIER)
def test_photocopier_fits_match_the_reference(examples, component, solver):
    *margins, delta, correlation, log_likelihood = PHOTOCOPIER[component]
    found = fit(NAME, gaps_of(examples, component), solver=solver)
    close = 2e-5 if solver == "newton" else 5e-4
    assert list(found.parameters.values()) == pytest.approx([*margins, 1 - delta], rel=close)
    assert found.distribution.correlation() == pytest.approx(correlation, rel=close)
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    assert found.solver == solver


def test_the_genetic_search_repeats_with_its_seed(examples):
    pairs = gaps_of(examples, "feed roller")
    first, again, other = (fit(NAME, pairs, solver="genetic", seed=seed) for seed in (1, 1, 2))
    assert first.parameters == again.parameters != other.parameters
    assert 0 < first.iterations <= 500


def test_functions_match_the_printed_formulas():
    joint, values = distribution(NAME, **TRUTH), list(TRUTH.values())
    x, y = np.array([[5.0], [100.0], [400.0]]), np.array([2e3, 7e4, 3e5])
    assert joint.sf(x, y) == pytest.approx(printed_sf(x, y, *values), rel=1e-12)
    assert joint.pdf(x, y) == pytest.approx(printed_pdf(x, y, *values), rel=1e-11)

    def in_logs(v, u):  # the density is unbounded at the origin
        return np.exp(u + v) * printed_pdf(np.exp(u), np.exp(v), *values)

    below = integrate.dblquad(in_logs, -10, np.log(100), -8, np.log(7e4))[0]
    assert joint.cdf(100, 7e4) == pytest.approx(below, rel=1e-6)


def test_conditional_mean_matches_quadrature_of_the_printed_density():
    values = list(TRUTH.values())
    for age in (10.0, 120.0, 400.0):
        moment = integrate.quad(lambda y, x=age: y * printed_pdf(x, y, *values), 0, 2e6, limit=200)
        expected = moment[0] / stats.weibull_min.pdf(age, 1.5, scale=120)
        assert distribution(NAME, **TRUTH).conditional_mean(age) == pytest.approx(
            expected, rel=1e-5
        )


def test_samples_have_the_stated_kendall_tau():
    pairs = distribution(NAME, **TRUTH).sample(20_000, seed=0)
    assert stats.kendalltau(*pairs.T).statistic == pytest.approx(0.6, abs=0.012)


def test_every_kind_of_row_has_the_likelihood_of_the_printed_formulas():
    pairs = distribution(NAME, **TRUTH).sample(12, seed=0)
    odd = [(90, 5e4), (80, np.nan), (np.nan, 4e4), (70, 6e4), (0, 900), (150, 8e4)]
    flags = [(0, 0)] * 12 + [(1, 1), (0, 0), (0, 0), (0, 1), (0, 0), (0, 0)]
    counts, entry = [1] * 12 + [3, 2, 1, 1, 1, 1], [0] * 17 + [40]
    found = fit(NAME, np.vstack([pairs, odd]), censored=flags, counts=counts, entry=entry)
    a, b, c, d, _ = values = list(found.parameters.values())
    chances = [
        *printed_pdf(*pairs.T, *values),
        printed_sf(90, 5e4, *values) ** 3,
        stats.weibull_min.pdf(80, b, scale=a) ** 2,
        stats.weibull_min.pdf(4e4, d, scale=c),
        integrate.quad(lambda y: printed_pdf(70, y, *values), 6e4, 2e6, epsabs=0)[0],
        integrate.quad(lambda x: printed_pdf(x, 900, *values), 0, 1, epsabs=0)[0],
        printed_pdf(150, 8e4, *values) / printed_sf(40, 0, *values),
    ]
    assert found.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-6)


def test_standard_errors_match_the_scatter_of_repeated_censored_fits():
    rng, fits = np.random.default_rng(0), []
    for _ in range(120):
        pairs = distribution(NAME, **TRUTH).sample(150, rng)
        seen = np.minimum(pairs, (170, 110_000))
        seen[rng.random(150) < 0.3, 1] = np.nan
        fits.append(fit(NAME, seen, censored=pairs > seen))
    estimates = np.array([list(one.parameters.values()) for one in fits])
    stated = np.mean([list(one.standard_errors.values()) for one in fits], axis=0)
    assert estimates.std(axis=0) == pytest.approx(stated, rel=0.2)
    assert estimates.mean(axis=0) == pytest.approx(list(TRUTH.values()), rel=0.03)


def test_running_parts_at_a_steady_rate_give_the_truth_where_the_quadrant_does_not():
    rng = np.random.default_rng(0)
    x, y = distribution(NAME, **TRUTH).sample(1500, rng).T
    share = np.minimum(rng.uniform(0, 150, x.size) / x, 1)
    steady, plain = (
        fit_joint(NAME, PairData.of(share * x, share * y, share < 1, steady=flag))
        for flag in (True, False)
    )
    assert errors_off(steady) < 3.5 < errors_off(plain)


def test_lives_that_run_against_each_other_are_fitted_as_independent_weibulls():
    ages, usages = [12, 30, 45, 70, 95, 140], [900, 700, 650, 300, 350, 100]
    found = fit(NAME, np.column_stack([ages, usages]))
    assert found.parameters["kendall_tau"] == 0
    assert "kendall_tau" not in found.standard_errors
    apart = fit("weibull", ages).log_likelihood + fit("weibull", usages).log_likelihood
    assert found.log_likelihood == pytest.approx(apart, abs=1e-7)


def test_the_fit_does_not_depend_on_the_units_or_the_order(examples):
    pairs = gaps_of(examples, "cleaning web")
    one, other = fit(NAME, pairs), fit(NAME, pairs[::-1] * (1e-9, 1e9))
    expected = np.array(list(one.parameters.values())) * (1e-9, 1, 1e9, 1, 1)
    assert list(other.parameters.values()) == pytest.approx(expected, rel=1e-6)


def test_a_fixed_parameter_stays_and_is_not_counted(examples):
    found = fit(NAME, gaps_of(examples, "cleaning web"), fixed={"age_shape": 1})
    assert found.parameters["age_shape"] == 1
    assert found.aic == pytest.approx(8 - 2 * found.log_likelihood)


@pytest.mark.parametrize(
    ("pairs", "options", "error", "words"),
    [
        ([(1, 10), (2, 20), (4, 40), (7, 70)], {}, NoEstimateError, "kendall_tau grows"),
        ([(1, 10)], {}, NoEstimateError, "no .*estimate"),
        ([(1, 10), (2, 30)], {"censored": [1, 1]}, NoEstimateError, "no failure"),
        ([(1, np.nan), (2, np.nan)], {}, NoEstimateError, "second life"),
        ([(1, np.nan), (2, np.nan), (np.nan, 3), (np.nan, 5)], {}, NoEstimateError, "both lives"),
        ([(1, 10), (2, -3)], {}, ValueError, r"usages\[1\] is -3"),
        ([1, 2, 3], {}, ValueError, "one row of"),
        (np.ma.masked_equal([(1, 10), (2, 99)], 99), {}, ValueError, "masked values"),
        ([(1, 10), (2, 30)], {"censored": [0, 2]}, ValueError, "true and false"),
        ([(1, 10), (2, 30)], {"counts": [1]}, ValueError, "counts has 1 values"),
        ([(1, 10), (2, 30)], {"entry": [0, 3]}, ValueError, "after the age"),
        ([(1, 10), (2, 30)], {"fixed": {"tau": 0}}, ValueError, "takes the parameters"),
        ([(1, 10), (2, 30)], {"solver": "bisection"}, ValueError, "newton, genetic"),
    ],
)
def test_pairs_without_an_estimate_say_why(pairs, options, error, words):
    with pytest.raises(error, match=words):
        fit(NAME, pairs, **options)
