"""The renewal function, units in service and the claim count."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from garansi import claim_count, distribution, renewal_function
from garansi.models.lifetimes import LifeData, smooth
from garansi.models.processes.renewal_curve import COARSE_STEPS, solve_renewal

VALVE = distribution("gamma", shape=2.291, scale=0.3133)
# From the power series in 120-digit arithmetic, at t = 0.1, 0.5, 1, 2 and 3.
WEIBULL = {
    0.5: [0.3455041821, 0.8579008024, 1.3079842642, 2.0476135948, 2.7014063616],
    0.8: [0.1611364383, 0.6079538521, 1.0985088321, 2.0235479703, 2.9236358121],
    1.5: [0.0314191573, 0.3302698445, 0.8415781366, 1.9455007999, 3.0537139447],
    2: [0.0099667775, 0.2307938936, 0.7536912775, 1.8940393468, 3.0217450090],
    3: [0.0009995502, 0.1182626690, 0.6723291002, 1.8010752569, 2.9247749228],
}


def gamma_sums(shape, ages, first=None):
    """F⁽ⁿ⁾ for n = 1, 2, …, in rows."""
    return special.gammainc((first or shape) + shape * np.arange(300)[:, None], ages)


@pytest.mark.parametrize("shape", [0.5, 0.7, 0.95, 1, 1.1, 2.291, 5])
def test_gamma_renewal_matches_the_exact_series_at_every_age(shape):
    ages = shape * np.append(np.geomspace(1e-12, 20, 300), np.linspace(0, 20, 300))
    exact = gamma_sums(shape, ages).sum(axis=0)
    found = renewal_function(distribution("gamma", shape=shape, scale=1), ages)
    assert found == approx(exact, rel=1e-6, abs=1e-6)
    assert np.abs(found - exact).max() <= found.error < 2e-5


@pytest.mark.parametrize("shape", WEIBULL)
def test_weibull_renewal_matches_the_power_series_on_a_grid_of_twenty_lives(shape):
    law = distribution("weibull", scale=1, shape=shape)
    found = renewal_function(law, [0.1, 0.5, 1, 2, 3, 20 * law.mean()])
    assert found[:5] == approx(WEIBULL[shape], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("shape", [1.5, 3, 5])
def test_weibull_renewal_meets_its_asymptote_at_twenty_lives(shape):
    mean, square = special.gamma([1 + 1 / shape, 1 + 2 / shape])
    found = renewal_function(distribution("weibull", scale=1, shape=shape), 20 * mean)
    assert found == approx(19 + square / (2 * mean**2), rel=1e-6)


def test_valve_seat_gamma_matches_the_exact_series():
    exact = [0.42783522, 1.11160055, 1.80802223, 2.50464860, 3.20125343]
    assert renewal_function(VALVE, [0.5, 1, 1.5, 2, 2.5]) == approx(exact, abs=1e-8)
    count = claim_count(VALVE, 1)
    assert count.probabilities[:4] == approx([0.227486, 0.487924, 0.235034, 0.044891], abs=1e-6)
    assert (count.mean, count.variance) == approx((exact[1], 0.673569), abs=1e-6)


def test_exponential_claim_count_is_poisson():
    count = claim_count(distribution("exponential", rate=2), 6)
    poisson = stats.poisson(12).pmf(np.arange(count.probabilities.size))
    assert count.probabilities == approx(poisson, abs=1e-7)
    assert claim_count(VALVE, 0).probabilities[0] == 1


@pytest.mark.parametrize("method", ["smvti", "xie"])
def test_named_methods_match_their_printed_recursions(method):
    step, size = 0.05, 40
    failed = cache(lambda cells: float(VALVE.cdf(cells * step)))
    m = [0.0]
    for i in range(1, size + 1):
        if method == "smvti":
            m.append(sum((1 + m[j]) * (failed(i - j) - failed(i - j - 1)) for j in range(i)))
        else:
            known = sum(failed(i - j + 0.5) * (m[j] - m[j - 1]) for j in range(1, i))
            m.append((failed(i) + known - failed(0.5) * m[-1]) / (1 - failed(0.5)))
    ages = step * np.arange(size + 1)
    found = renewal_function(VALVE, ages, method, step)
    assert found == approx(m, abs=1e-9)
    exact = gamma_sums(2.291, ages / 0.3133).sum(axis=0)
    assert found.error == approx(np.abs(found - exact).max(), rel=0.01)


def test_defective_bounded_and_empirical_laws_match_closed_forms():
    t = np.linspace(0, 1, 11)
    limited = distribution("limited-failure", share=0.4, scale=0.1, shape=1)
    assert renewal_function(limited, t) == approx(-0.4 / 0.6 * np.expm1(-6 * t), abs=1e-6)
    uniforms = distribution("beta", early=1, late=1, upper=1), smooth(LifeData.of([0.5, 1]))
    for law in uniforms:
        assert renewal_function(law, t) == approx(np.expm1(t), abs=1e-6)
        assert renewal_function(law, 1.7) == approx(np.expm1(1.7) - 0.7 * np.exp(0.7), abs=2e-6)


def test_delayed_moments_match_the_exact_series():
    later, first = (distribution("gamma", shape=shape, scale=1) for shape in (2, 0.6))
    ages = np.linspace(0, 15, 50)
    sums = gamma_sums(2, ages, first=0.6)
    curve = solve_renewal(later, 15, first=first)
    assert curve(ages) == approx(sums.sum(axis=0), abs=1e-5)
    mean, variance = curve.in_service(0, ages, law=first)
    assert mean == approx(curve(ages), abs=1e-4)
    assert variance == approx((2 * np.arange(300) + 1) @ sums - sums.sum(axis=0) ** 2, abs=1e-3)


def test_a_part_in_service_matches_the_reference():
    law = distribution("weibull", scale=1, shape=2)
    assert solve_renewal(law, 1).in_service(0.5, 1)[0] == approx(1.151587, abs=1e-6)
    rough = solve_renewal(law, 1, COARSE_STEPS).in_service(0.5, 1, fast=True)
    assert rough[0] == approx(1.151587, abs=1e-4)


@pytest.mark.parametrize(("shape", "age", "left"), [(0.5, 0.01, 5), (5, 6, 90), (2, 900, 3)])
def test_a_part_in_service_matches_adaptive_quadrature(shape, age, left):
    law = distribution("gamma", shape=shape, scale=1)

    def integrand(x):
        density = np.exp(stats.gamma.logpdf(age + x, shape) - law.log_sf(age))
        return (1 + gamma_sums(shape, left - x).sum()) * density

    expected = integrate.quad(integrand, 0, left, limit=200)[0]
    assert solve_renewal(law, left).in_service(age, left)[0] == approx(expected, rel=1e-5)


def test_exponential_parts_have_poisson_moments_whatever_their_age():
    rng = np.random.default_rng(0)
    ages, left = rng.uniform(0, 1e4, 9000), rng.integers(0, 730, 9000)
    mean, variance = solve_renewal(distribution("exponential", rate=0.01), 730).in_service(
        ages, left
    )
    assert mean == approx(left / 100, abs=1e-5)
    assert variance == approx(left / 100, abs=1e-4)


def test_a_part_older_than_its_law_allows_fails_at_once():
    curve = solve_renewal(distribution("beta", early=1, late=1, upper=1), 1)
    assert curve.in_service(3, [0, 0.5])[0] == approx([0, np.exp(0.5)], abs=1e-5)


def test_the_result_is_an_array_whose_arithmetic_drops_the_error():
    found = renewal_function(VALVE, [[0.5, 1]])
    assert found.shape == (1, 2)
    assert type(100 * found) is np.ndarray
    assert round(renewal_function(VALVE, 1), 4) == 1.1116


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([-1], "not -1"), ([np.nan], "not nan"), ([1, "euler"], "euler"), ([1, "xie", 0], "step")],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        renewal_function(VALVE, *arguments)
