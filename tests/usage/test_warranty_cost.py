"""The Python API for one new unit, against reference values, closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from garansi import distribution, warranty_cost

RAYLEIGH = distribution("weibull", scale=1, shape=2)
JOINT = distribution(
    "bivariate-weibull",
    age_scale=120,
    age_shape=1.5,
    usage_scale=76_000,
    usage_shape=1.2,
    kendall_tau=0.6,
)


def test_pro_rata_matches_the_reference_value():
    found = warranty_cost(RAYLEIGH, 1, policy="pro-rata")
    assert found.cost == pytest.approx(0.253176, abs=5e-7)
    assert found.claims == pytest.approx(1 - math.exp(-1))


def test_combined_matches_the_reference_value():
    found = warranty_cost(RAYLEIGH, 1, policy="combined", free_age=0.5, cost=200)
    assert found.cost / 200 == pytest.approx(0.428914, abs=5e-7)


def test_free_replacement_is_the_power_series_and_free_repair_the_cumulative_hazard():
    assert warranty_cost(RAYLEIGH, 2, cost=10).cost == pytest.approx(18.940393468, rel=1e-6)
    assert warranty_cost(RAYLEIGH, 2, minimal_repair=True).claims == pytest.approx(4)


def test_pro_rata_with_a_shape_below_one_matches_quadrature():
    exact = stats.weibull_min(0.4).expect(lambda x: 1 - x / 2, ub=2)
    life = distribution("weibull", scale=1, shape=0.4)
    assert warranty_cost(life, 2, policy="pro-rata").cost == pytest.approx(exact, rel=1e-5)


def test_a_joint_law_gives_the_reference_value_of_a_stepped_region():
    found = warranty_cost(JOINT, (365, 730), (200_000, 400_000), region="steps")
    assert found.claims == pytest.approx(3.2793, rel=1e-3)


@pytest.mark.parametrize(
    ("region", "spent"), [("rectangle", np.maximum), ("either", np.minimum), ("triangle", np.add)]
)
def test_refunds_in_two_dimensions_match_simulated_first_failures(region, spent, draw_pairs):
    age, usage = draw_pairs(400_000, np.random.default_rng(1))
    used = spent(age / 150, usage / 60_000)
    found = warranty_cost(JOINT, 150, 60_000, region=region, policy="pro-rata")
    # Four standard errors.
    assert found.claims == pytest.approx(np.mean(used <= 1), abs=0.003)
    assert found.cost == pytest.approx(np.mean(np.maximum(1 - used, 0)), abs=0.002)


@pytest.mark.parametrize("acceleration", [0, 1])
def test_lognormal_rates_match_the_limited_mean_of_a_lognormal(acceleration):
    """A constant hazard runs for min(T, U/r) by age, and for min(rT, U)/r₀ by usage."""
    life, rates = distribution("exponential", rate=0.001), stats.lognorm(0.5, scale=50)
    exact = rates.expect(lambda r: 0.001 * (r / 50) ** acceleration * min(1095, 60_000 / r))
    law = distribution("lognormal", log_mean=math.log(50), log_sd=0.5)
    found = warranty_cost(life, 1095, 60_000, rates=law, acceleration=acceleration)
    assert found.claims == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("life", "arguments", "words"),
    [
        (RAYLEIGH, {}, "never ends"),
        (RAYLEIGH, {"age": 1, "usage": 5}, "give rates"),
        (RAYLEIGH, {"age": 1, "policy": "combined"}, "needs free_age"),
        (RAYLEIGH, {"age": 1, "free_age": 0.5}, "no other takes them"),
        (RAYLEIGH, {"age": 1, "policy": "combined", "free_age": 1}, "between 0 and the limit"),
        (RAYLEIGH, {"age": 1, "policy": "prorata"}, "no policy 'prorata'"),
        (RAYLEIGH, {"age": 1, "cost": math.nan}, "cost must be"),
        (JOINT, {"age": 1, "minimal_repair": True}, "takes no minimal_repair"),
    ],
)
def test_terms_that_cannot_be_priced_say_why(life, arguments, words):
    with pytest.raises(ValueError, match=words):
        warranty_cost(life, **arguments)
