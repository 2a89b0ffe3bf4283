"""The renewal function in age and usage, for new units and for units in service."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from garansi import distribution, renewal_function, renewal_function_2d
from garansi.models.joint import in_service, region
from garansi.models.joint.surface import Box, solve_surface

# From 20 million simulated histories, with a standard error of at most 0.0004.
REFERENCE = [
    ("rectangle", 365, 200_000, 2.4539),
    ("rectangle", 730, 500_000, 6.0456),
    ("rectangle", 365, 1_000_000, 3.1005),
    ("either", 365, 200_000, 3.2951),
    ("steps", (365, 730), (200_000, 400_000), 3.2793),
    ("triangle", 730, 400_000, 2.8119),
]
LIMITS = {
    "rectangle": (365, 2e5, lambda x, y: (x <= 365) & (y <= 2e5)),
    "either": (365, 2e5, lambda x, y: (x <= 365) | (y <= 2e5)),
    "steps": (
        (300, 500),
        (1.5e5, 3e5),
        lambda x, y: (x <= 300) & (y <= 3e5) | (x <= 500) & (y <= 1.5e5),
    ),
    "triangle": (730, 4e5, lambda x, y: x / 730 + y / 4e5 <= 1),
}


def weibull(age_shape=1.5, usage_shape=1.2, tau=0.6, scales=(120, 76_000)):
    return distribution(
        "bivariate-weibull",
        age_scale=scales[0],
        age_shape=age_shape,
        usage_scale=scales[1],
        usage_shape=usage_shape,
        kendall_tau=tau,
    )


def draw(joint, n, rng):
    """Lee's construction, which is not the one that the package samples by."""
    a, b, c, d, tau = joint.parameters.values()
    u, v = rng.random(n), rng.gamma(1 + (rng.random(n) < 1 - tau))
    return a * (u ** (1 - tau) * v) ** (1 / b), c * ((1 - u) ** (1 - tau) * v) ** (1 / d)


def simulated_counts(joint, covered, x, y, rng):
    """The covered failures of units whose next one is at (x, y)."""
    counts, alive = np.zeros(x.size), np.arange(x.size)
    while alive.size:
        inside = covered(x, y)
        alive = alive[inside]
        counts[alive] += 1
        dx, dy = draw(joint, alive.size, rng)
        x, y = x[inside] + dx, y[inside] + dy
    return counts


def assert_agrees(counts, mean, variance=None):
    assert mean == pytest.approx(counts.mean(), abs=4 * counts.std() / math.sqrt(counts.size))
    if variance is not None:
        squares = (counts - counts.mean()) ** 2
        assert variance == pytest.approx(counts.var(), abs=4 * squares.std() / counts.size**0.5)


@pytest.mark.parametrize(("kind", "age", "usage", "expected"), REFERENCE)
def test_regions_match_the_simulated_reference(kind, age, usage, expected):
    found = renewal_function_2d(weibull(), age=age, usage=usage, region=kind)
    assert found == pytest.approx(expected, rel=1e-3)
    assert found.error < 1e-4 * expected


@pytest.mark.parametrize(("age", "usage"), [(0.01, 0.02), (40, 35), (2, 500)])
def test_independent_exponentials_match_the_series_within_the_stated_error(age, usage):
    n = np.arange(1, 200)
    exact = special.gammainc(n, age) @ special.gammainc(n, usage)
    found = renewal_function_2d(weibull(1, 1, 0, (1, 1)), age, usage)
    assert abs(found - exact) <= found.error <= 2.1e-5 * exact


def test_independent_exponentials_match_the_reference():
    found = renewal_function_2d(weibull(1, 1, 0, (1, 1)), 3, 2)
    assert found == pytest.approx(1.5454982387, abs=1e-5)


def test_a_triangle_of_independent_exponentials_is_the_erlang_renewal_function():
    found = renewal_function_2d(weibull(1, 1, 0, (1, 1)), 3, 3, "triangle")
    assert abs(found - (3 / 2 - 1 / 4 + math.exp(-6) / 4)) <= found.error < 1e-4


def test_a_law_that_lies_on_the_diagonal_is_within_its_stated_error_of_poisson():
    tied = distribution("marshall-olkin", rate_1=0, rate_2=0, rate_1_2=1)
    found = renewal_function_2d(tied, 3, 3)
    assert abs(found - 3) <= 1.1 * found.error < 0.01


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("law", [(0.5, 0.7, 0.3), (0.6, 2.5, 0.8), (3, 3, 0.8)])
def test_low_shapes_and_strong_dependence_match_simulation(kind, law):
    joint, rng, (age, usage, covered) = weibull(*law), np.random.default_rng(0), LIMITS[kind]
    counts = simulated_counts(joint, covered, *draw(joint, 200_000, rng), rng)
    assert_agrees(counts, renewal_function_2d(joint, age, usage, kind))


@settings(max_examples=12)
@given(*[st.floats(0.5, 4)] * 2, st.floats(0, 0.85), *[st.floats(0.1, 6)] * 2)
def test_bounds_order_and_limit(age_shape, usage_shape, tau, t, u):
    joint = weibull(age_shape, usage_shape, tau, (1, 1))
    by_age, by_usage = (
        float(renewal_function(distribution("weibull", scale=1, shape=shape), limit))
        for shape, limit in ((age_shape, t), (usage_shape, u))
    )
    value, slack = renewal_function_2d(joint, t, u), 1 + 3e-5
    assert value <= slack * min(by_age, by_usage)
    assert value <= slack * renewal_function_2d(joint, 1.2 * t, u)
    assert value <= slack * renewal_function_2d(joint, t, 1.2 * u)
    assert renewal_function_2d(joint, t, u, "triangle") <= value
    assert value <= slack * renewal_function_2d(joint, t, u, "either")
    for far in (1e4, math.inf):
        assert renewal_function_2d(joint, t, far) == pytest.approx(by_age, rel=1e-4)


def test_the_surface_matches_the_series_for_independent_exponentials():
    ages, usages, n = np.array([0, 1, 3]), np.array([0.5, 2]), np.arange(1, 60)
    exact = special.gammainc(n, ages[:, None]) @ special.gammainc(n, usages[:, None]).T
    surface = solve_surface(weibull(1, 1, 0, (1, 1)), Box(3.0, 2.0), 256)
    assert surface(*np.meshgrid(ages, usages, indexing="ij"))[0] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("law", [(1.5, 1.2, 0.6), (0.6, 0.8, 0.8)])
@pytest.mark.parametrize("steady", [False, True])
def test_a_unit_in_service_matches_simulation(kind, law, steady):
    joint, rng, (age, usage, covered) = weibull(*law), np.random.default_rng(1), LIMITS[kind]
    x, y = draw(joint, 600_000, rng)
    kept = (x > 60) & (abs(np.log(y / x / 500)) < 0.03 if steady else y > 30_000)
    x, y = x[kept][:100_000] + 100, y[kept][:100_000] + 50_000
    unit = (joint, region(kind, age, usage), 160, 80_000, 100, 50_000)
    mean, variance = in_service(*unit, until=[math.inf, 280], steady=steady)
    assert_agrees(simulated_counts(joint, covered, x, y, rng), mean[0], variance[0])
    early = simulated_counts(joint, lambda x, y: covered(x, y) & (x <= 280), x, y, rng)
    assert_agrees(early, mean[1], variance[1])
    assert in_service(*unit, steady=steady, rough=True)[0] == pytest.approx(mean[0], rel=0.01)


def test_without_a_usage_limit_or_a_reading_a_unit_has_the_one_dimensional_reference():
    joint, cover = weibull(2, 1.2, 0.6, (1, 1)), region("rectangle", 1.5, math.inf)
    assert in_service(joint, cover, 0.5, math.nan)[0] == pytest.approx(1.151587, rel=2e-4)


def test_units_past_their_cover_expect_nothing_and_a_new_one_expects_the_renewal_function():
    mean, variance = in_service(weibull(), region("rectangle", 365, 2e5), [0, 400, 9], [0, 9, 3e5])
    assert mean == pytest.approx([2.4539, 0, 0], rel=1e-3)
    assert not variance[1:].any()


def test_a_replacement_after_the_present_is_refused():
    with pytest.raises(ValueError, match="last replacement at age 50"):
        in_service(weibull(), region("rectangle", 365, 2e5), 40, 1000, replaced_age=50)


@pytest.mark.parametrize(
    ("age", "usage", "kind", "words"),
    [
        (0, 100, "rectangle", "age limit must be above zero"),
        (10, math.nan, "rectangle", "usage limit must be above zero"),
        (math.inf, math.inf, "rectangle", "never ends"),
        (10, math.inf, "either", "finite limits"),
        (10, 100, "steps", "two age limits"),
        ((20, 10), (1, 2), "steps", "first age limit below its second"),
        ((10, 20), 100, "triangle", "one age limit"),
        (10, 100, "rectangel", "Did you mean 'rectangle'"),
        (1e15, 1e18, "rectangle", "too many lives"),
    ],
)
def test_limits_that_make_no_region_say_why(age, usage, kind, words):
    with pytest.raises(ValueError, match=words):
        renewal_function_2d(weibull(), age, usage, kind)


def test_a_single_lifetime_is_refused():
    with pytest.raises(TypeError, match="joint distribution"):
        renewal_function_2d(distribution("weibull", scale=1, shape=2), 1, 1)
