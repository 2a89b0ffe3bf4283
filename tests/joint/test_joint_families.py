"""One contract for every joint family, and the shock model's own values."""

from typing import get_args

import numpy as np
import pytest
from scipy import integrate

from garansi import distribution, fit, renewal_function_2d
from garansi.models.joint import JOINT_FAMILIES, JointName, PairData
from garansi.models.joint.likelihood import PairLikelihood

AXES = {"age_scale": 1.2, "age_shape": 1.5, "usage_scale": 2, "usage_shape": 0.8}
RATES = {"rate_1": 0.5, "rate_2": 0.3, "rate_1_2": 0.4}
SHAPES = {"shape_1": 1.5, "shape_2": 0.8}
MIXED = {"early_share": 0.3, "early_scale": 0.2, "early_shape": 1.5, "late_scale": 1.5}
X, Y = np.array([0.2, 0.7, 1.9, 1.0]), np.array([1.1, 0.3, 2.4, 0.6])
U, V = (X / 1.2) ** 1.5, (Y / 2) ** 0.8
P, Q = X**1.5, Y**0.8
BOTH_FAILED = np.expm1(-U) * np.expm1(-V)


def shock(x, y):
    return np.exp(-0.5 * x - 0.3 * y - 0.4 * np.maximum(x, y))


def sarkar(x, y, early, late):
    a, b = 1 - np.exp(-early * x), 1 - np.exp(-early * y)
    return np.exp(-(late + 0.4) * y) * (1 - b**-0.5 * a**1.5)


def mixture(t):
    return 0.3 * np.exp(-((t / 0.2) ** 1.5)) + 0.7 * np.exp(-((t / 1.5) ** 3))


# Each family's parameters, and its survival function at (X, Y) as the literature prints it.
CASES = {
    "bivariate-weibull": (AXES | {"kendall_tau": 0.6}, np.exp(-((U**2.5 + V**2.5) ** 0.4))),
    "lee-wen": (
        {"scale_1": 1.2, "scale_2": 2, "kendall_tau": 0.5} | SHAPES,
        np.exp(-np.hypot(U, V)),
    ),
    "lu-bhattacharyya-sum": (
        AXES | {"weight": 2, "power": 0.25},
        np.exp(-U - V - 2 * (U**4 + V**4) ** 0.25),
    ),
    "lu-bhattacharyya-product": (AXES | {"weight": 0.6}, np.exp(-U - V - 0.6 * BOTH_FAILED)),
    "lu-bhattacharyya-odds": (AXES | {"power": 0.5}, 1 / (1 + np.hypot(np.expm1(U), np.expm1(V)))),
    "farlie-gumbel-morgenstern": (
        AXES | {"weight": -0.6},
        np.exp(-U - V) * (1 - 0.6 * BOTH_FAILED),
    ),
    "marshall-olkin": (RATES, shock(X, Y)),
    "marshall-olkin-weibull": (RATES | SHAPES, shock(P, Q)),
    "lee-shock": (RATES | {"shape": 1.5, "ratio": 2}, shock(P, (Y / 2) ** 1.5)),
    "lu-shock": (
        RATES | SHAPES | {"shape_1_2": 2},
        np.exp(-0.5 * P - 0.3 * Q - 0.4 * np.maximum(X, Y) ** 2),
    ),
    "sarkar": (RATES | SHAPES, np.where(P <= Q, sarkar(P, Q, 0.5, 0.3), sarkar(Q, P, 0.3, 0.5))),
    "patra-dey": (
        {f"{key}_{i}": x for key, x in (MIXED | {"late_shape": 3}).items() for i in (1, 2)}
        | {"rate_1_2": 0.2},
        mixture(X) * mixture(Y) * np.exp(-0.2 * np.maximum(X, Y)),
    ),
}
every_family = pytest.mark.parametrize("name", JOINT_FAMILIES)


def member(name):
    return distribution(name, **CASES[name][0])


def test_the_typed_names_are_the_registered_ones():
    assert set(get_args(JointName)) == set(JOINT_FAMILIES)


@every_family
def test_survival_matches_the_printed_formula(name):
    assert member(name).sf(X, Y) == pytest.approx(CASES[name][1], rel=1e-12)


@every_family
def test_no_rectangle_has_negative_probability_and_the_whole_has_one(name):
    edges = np.concatenate([[0], np.geomspace(1e-4, 50, 120), [np.inf]])
    below = member(name).cdf(edges[:, None], edges)
    assert np.diff(np.diff(below, axis=0), axis=1).min() > -1e-14
    assert below[-1, -1] == 1
    assert below[0].max() < 1e-15 > below[:, 0].max()


@every_family
def test_samples_match_the_distribution_function_the_moments_and_the_renewal_function(name):
    joint = member(name)
    pairs = joint.sample(40_000, seed=0)
    below = (pairs[:, None] <= np.column_stack([X, Y])).all(axis=2).mean(axis=0)
    assert joint.cdf(X, Y) == pytest.approx(below, abs=0.01)
    assert joint.mean() == pytest.approx(pairs.mean(axis=0), rel=0.025)
    assert joint.correlation() == pytest.approx(np.corrcoef(pairs.T)[0, 1], abs=0.03)
    counts = (pairs.reshape(-1, 10, 2).cumsum(axis=1) <= (1.5, 1.2)).all(axis=2).sum(axis=1)
    expected = renewal_function_2d(joint, 1.5, 1.2)
    assert expected == pytest.approx(counts.mean(), abs=4 * counts.std() / counts.size**0.5)


@pytest.mark.parametrize("name", [n for n, family in JOINT_FAMILIES.items() if family.regular])
def test_the_density_and_the_hazards_are_derivatives_of_survival(name):
    joint, h = member(name), 1e-4
    corners = sum(i * j * joint.sf(X + i * h, Y + j * h) for i in (-1, 1) for j in (-1, 1))
    assert joint.pdf(X, Y) == pytest.approx(corners / (4 * h * h), rel=1e-5)
    assert joint.hazard(X, Y) == pytest.approx(joint.pdf(X, Y) / joint.sf(X, Y))
    for rate, (dx, dy) in zip(joint.hazard_gradient(X, Y), [(h, 0), (0, h)], strict=True):
        fall = joint.log_sf(X - dx, Y - dy) - joint.log_sf(X + dx, Y + dy)
        assert rate == pytest.approx(fall / (2 * h), rel=1e-5)


@every_family
def test_a_censored_fit_reaches_the_likelihood_of_the_truth_and_lies_near_it(name):
    joint = member(name)
    pairs = joint.sample(400, seed=0)
    seen = np.minimum(pairs, 2.2)
    found = fit(name, seen, censored=pairs > seen)
    data = PairData.of(*seen.T, pairs > seen)
    likelihood = PairLikelihood(joint.formulas, data if joint.formulas.regular else data.grouped())
    with np.errstate(all="ignore"):
        gain = found.log_likelihood - likelihood(joint.parameters)
    assert 0 <= gain < 20  # half a chi-square on at most 11 degrees of freedom
    assert found.distribution.sf(X, Y) == pytest.approx(joint.sf(X, Y), abs=0.07)


@pytest.mark.parametrize(
    ("name", "link"),
    [
        ("bivariate-weibull", {"kendall_tau": 0}),
        ("lu-bhattacharyya-sum", {"weight": 0, "power": 0.5}),
        ("lu-bhattacharyya-product", {"weight": 0}),
        ("farlie-gumbel-morgenstern", {"weight": 0}),
    ],
)
def test_without_dependence_it_is_two_weibulls(name, link):
    assert distribution(name, **AXES, **link).sf(X, Y) == pytest.approx(np.exp(-U - V))


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("farlie-gumbel-morgenstern", {"weight": 1.2}, "negative probability"),
        ("lu-bhattacharyya-product", {"weight": -1.5}, "negative probability"),
        ("lu-bhattacharyya-odds", {"power": 1.5}, "negative probability"),
        ("bivariate-weibull", {"kendall_tau": 1}, "below 1"),
        ("bivariate-weibull", {"age_scale": np.nan}, "age_scale"),
        ("bivariate-weibull", {"delta": 0.4}, "takes the parameters"),
        ("marshall-olkin", {"rate_2": 0, "rate_1_2": 0}, "no shock ends life 2"),
    ],
)
def test_parameters_that_make_no_distribution_are_refused(name, change, words):
    with pytest.raises(ValueError, match=words):
        distribution(name, **CASES[name][0] | change)


def test_a_misspelt_joint_name_suggests_the_joint_family():
    with pytest.raises(ValueError, match="Did you mean 'bivariate-weibull'"):
        distribution("bivariate_weibull", **AXES)


@pytest.mark.parametrize(
    ("name", "parameters", "hazard"),
    [
        (
            "lee-wen",
            {"scale_1": 1, "scale_2": 2, "scale_3": 3, "shape_3": 2, "kendall_tau": 0.5} | SHAPES,
            (0.4**3 + 0.3**1.6 + 0.3**4) ** 0.5,
        ),
        (
            "marshall-olkin",
            {"rate_1": 0.5, "rate_2_3": 0.3, "rate_3": 0.1, "rate_1_2_3": 0.2},
            0.5 * 0.4 + (0.3 + 0.1 + 0.2) * 0.9,
        ),
        (
            "marshall-olkin-weibull",
            {"rate_1_2": 0.5, "rate_3": 0.3, "shape_3": 2} | SHAPES,
            0.5 * 0.6**0.8 + 0.3 * 0.9**2,
        ),
    ],
)
def test_three_dimensions_match_the_formula_and_their_samples(name, parameters, hazard):
    joint, point = distribution(name, **parameters), (0.4, 0.6, 0.9)
    lives = joint.sample(100_000, seed=0)
    assert joint.sf(*point) == pytest.approx(np.exp(-hazard))
    assert joint.sf(*point) == pytest.approx((lives > point).all(axis=1).mean(), abs=0.006)
    assert joint.cdf(*point) == pytest.approx((lives <= point).all(axis=1).mean(), abs=0.006)
    assert joint.correlation(0, 2) == pytest.approx(np.corrcoef(lives.T)[0, 2], abs=0.02)
    with pytest.raises(ValueError, match="has 3"):
        renewal_function_2d(joint, 1, 1)


def test_marshall_olkin_moments_match_the_printed_example():
    joint = distribution("marshall-olkin", rate_1=1 / 6, rate_2=1 / 8, rate_1_2=1 / 10)
    assert joint.mean() == pytest.approx([3.75, 4.444], abs=1e-3)
    assert joint.covariance().ravel() == pytest.approx([14.062, 4.255, 4.255, 19.753], abs=1e-3)
    assert joint.correlation() == pytest.approx(0.1 / (1 / 6 + 1 / 8 + 0.1))


def test_marshall_olkin_laplace_transform_matches_quadrature_of_survival():
    s, t = 0.7, 0.2

    def weighted(y, x):
        return np.exp(-s * x - t * y) * shock(x, y)

    halves = ((0, lambda x: x), (lambda x: x, 60))
    both = sum(integrate.dblquad(weighted, 0, 60, *half)[0] for half in halves)
    expected = 1 - s / (s + 0.9) - t / (t + 0.7) + s * t * both
    assert member("marshall-olkin").laplace(s, t) == pytest.approx(expected, rel=1e-7)
    with pytest.raises(ValueError, match="no formula"):
        member("lee-shock").laplace(s, t)


def test_marshall_olkin_fit_has_the_likelihood_written_out_for_ties_and_censoring():
    pairs = [(1, 3), (4, 2), (2, 2), (0.5, 0.5), (1.5, 5), (5, 5)]
    found = fit("marshall-olkin", pairs, censored=[(0, 0)] * 4 + [(0, 1), (1, 1)])
    a, b, c = rates = np.array(list(found.parameters.values()))

    def written_out(a, b, c):
        return np.log(a * (b + c) * b * (a + c) * c * c * a) - 14 * a - 17.5 * b - 19.5 * c

    assert found.log_likelihood == pytest.approx(written_out(a, b, c))
    for step in 1e-3 * np.vstack([np.eye(3), -np.eye(3)]):
        assert written_out(*rates + step) < found.log_likelihood


def test_marshall_olkin_without_ties_has_no_shared_shock():
    found = fit("marshall-olkin", [(1, 3), (4, 2), (2, 6), (3, 1)])
    assert found.parameters == pytest.approx({"rate_1": 0.4, "rate_2": 1 / 3, "rate_1_2": 0})
