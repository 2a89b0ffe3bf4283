"""The contract that every family keeps, with formulas from SciPy or the printed definition."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from garansi.models.lifetimes import (
    FAMILIES,
    LifeData,
    distribution,
    fit_life,
)
from garansi.models.lifetimes.family import Support
from garansi.models.lifetimes.likelihood import Likelihood
from garansi.models.lifetimes.registry import COMBINATORS, family_named

W = {"scale": 2, "shape": 1.7}
WEIBULL = stats.weibull_min(1.7, scale=2)
EARLY, LATE = stats.weibull_min(1.2, scale=0.3), stats.weibull_min(5, scale=4)
PLACE = {"location": 2, "scale": 1.5}


def log_likelihood(law, data):
    read = data.opened() if law.support is Support.LINE else data
    with np.errstate(all="ignore"):
        return np.nan_to_num(Likelihood(read).at(law.formulas, law.values), nan=-np.inf)


def z(t):
    return (t / 2) ** 1.7


def pair(*values):
    names = ["first_scale", "first_shape", "second_scale", "second_shape"]
    return dict(zip(names, values, strict=True))


def by_hazard(total):
    return lambda t: -np.expm1(-total(t))


def ghitany(order, offset, damping):
    def density(t):
        return t ** (1.7 * order - 1) * (z(t) + offset) ** -damping * np.exp(-z(t))

    def mass(end):
        return integrate.quad(density, 0, end, epsabs=0, epsrel=1e-11)[0]

    return np.vectorize(lambda t: mass(t) / mass(40))


def by_cycle(survived):
    return np.vectorize(lambda t: 1 - np.prod(survived(np.arange(1.0, t // 1 + 1))))


# Each family's example, its distribution function from elsewhere, and where it is the Weibull W.
CASES = {
    "exponential": ({"rate": 0.5}, stats.expon(scale=2).cdf, None),
    "weibull": (W, WEIBULL.cdf, W),
    "gamma": ({"shape": 2.5, "scale": 0.8}, stats.gamma(2.5, scale=0.8).cdf, None),
    "lognormal": ({"log_mean": 0, "log_sd": 0.7}, stats.lognorm(0.7).cdf, None),
    "log-logistic": ({"scale": 2, "shape": 3}, stats.fisk(3, scale=2).cdf, None),
    "burr-xii": (
        {"outer": 0.8, "inner": 3, "scale": 2},
        stats.burr12(3, 0.8, scale=2).cdf,
        {"outer": 1e12, "inner": 1.7, "scale": 2 * 1e12 ** (1 / 1.7)},
    ),
    "pareto": ({"shape": 2.5, "minimum": 1}, stats.pareto(2.5).cdf, None),
    "beta": ({"early": 2, "late": 3, "upper": 5}, stats.beta(2, 3, scale=5).cdf, None),
    "rayleigh": ({"scale": 2}, stats.rayleigh(scale=2**0.5).cdf, None),
    "three-parameter-weibull": (
        {**W, "threshold": 1},
        stats.weibull_min(1.7, 1, 2).cdf,
        {**W, "threshold": 0},
    ),
    "shifted-exponential": ({"rate": 0.5, "threshold": 1}, stats.expon(1, 2).cdf, None),
    "inverse-weibull": ({"scale": 2, "shape": 3}, stats.invweibull(3, scale=2).cdf, None),
    "reflected-weibull": (
        {"location": 4, "scale": 3, "shape": 2.5},
        stats.weibull_max(2.5, 4, 3).cdf,
        None,
    ),
    "double-weibull": ({**PLACE, "shape": 2}, stats.dweibull(2, 2, 1.5).cdf, None),
    "log-weibull": (PLACE, stats.gumbel_l(2, 1.5).cdf, None),
    "pseudo-weibull": (
        W,
        np.vectorize(lambda t: WEIBULL.expect(lambda x: x, ub=t) / WEIBULL.mean()),
        None,
    ),
    "marshall-olkin-extended": (
        {**W, "tilt": 4},
        lambda t: 1 - 4 * np.exp(-z(t)) / (1 + 3 * np.exp(-z(t))),
        {**W, "tilt": 1},
    ),
    "modified-weibull": (
        {**W, "growth": 0.3},
        by_hazard(lambda t: z(t) * np.exp(0.3 * t)),
        {**W, "growth": 0},
    ),
    "exponentiated-weibull": (
        {**W, "power": 2.5},
        stats.exponweib(2.5, 1.7, scale=2).cdf,
        {**W, "power": 1},
    ),
    "generalized-weibull": (
        {**W, "bend": 0.2},
        lambda t: 1 - (1 - 0.2 * z(t)) ** 5,
        {**W, "bend": 0},
    ),
    "mudholkar-kollia": (
        {**PLACE, "shape": 3, "bend": -0.2},
        lambda t: 1 - (1 + 0.2 * (1 + (t - 2) / 4.5) ** 3) ** -5,
        {"location": 2, "scale": 2 / 1.7, "shape": 1.7, "bend": 0},
    ),
    "freimer": (
        {**PLACE, "bend": 0.25},
        by_hazard(lambda t: (1 + (t - 2) / 6) ** 4),
        {"location": 2, "scale": 2 / 1.7, "bend": 1 / 1.7},
    ),
    "generalized-gamma": (
        {**W, "order": 2},
        stats.gengamma(2, 1.7, scale=2).cdf,
        {**W, "order": 1},
    ),
    "shifted-generalized-gamma": (
        {**W, "order": 1.3, "threshold": 1},
        stats.gengamma(1.3, 1.7, 1, 2).cdf,
        {**W, "order": 1, "threshold": 0},
    ),
    "ghitany": (
        {**W, "order": 2, "offset": 0.05, "damping": 2},
        ghitany(2, 0.05, 2),
        {**W, "order": 1, "offset": 1, "damping": 0},
    ),
    "agarwal-al-saleh": (
        {**W, "offset": 0.05, "damping": 1},
        ghitany(1, 0.05, 1),
        {**W, "offset": 1, "damping": 0},
    ),
    "kies": (
        {"rate": 1.2, "shape": 1.6, "lower": 0.2, "upper": 5},
        by_hazard(lambda t: 1.2 * ((t - 0.2) / (5 - t)) ** 1.6),
        {"rate": 5e11**1.7, "shape": 1.7, "lower": 0, "upper": 1e12},
    ),
    "phani": (
        {"rate": 0.3, "early": 1.5, "late": 0.8, "lower": 0.2, "upper": 4.2},
        by_hazard(lambda t: 0.3 * (t - 0.2) ** 1.5 / (4.2 - t) ** 0.8),
        {"rate": 2**-1.7, "early": 1.7, "late": 1e-14, "lower": 0, "upper": 100},
    ),
    "truncated-weibull": (
        {**W, "upper": 3},
        stats.truncweibull_min(1.7, 0, 1.5, scale=2).cdf,
        {**W, "upper": 100},
    ),
    "slymen-lachenbruch": (
        {"level": -1, "shape": 1.2, "bend": 0.8},
        by_hazard(lambda t: np.exp(-1 + 1.2 * (t**0.8 - t**-0.8) / 1.6)),
        {"level": -1.7 * np.log(2), "shape": 1.7, "bend": 0},
    ),
    "weibull-extension": (
        {**W, "rate": 0.2},
        by_hazard(lambda t: 0.4 * np.expm1(z(t))),
        {"scale": 2e6, "shape": 1.7, "rate": 1e6**1.7 / 2e6},
    ),
    "weibull-mixture": (
        {"share": 0.3, **pair(0.3, 1.2, 4, 5)},
        lambda t: 0.3 * EARLY.cdf(t) + 0.7 * LATE.cdf(t),
        {"share": 0.3, **pair(2, 1.7, 2, 1.7)},
    ),
    "limited-failure": ({**W, "share": 0.6}, lambda t: 0.6 * WEIBULL.cdf(t), {**W, "share": 1}),
    "competing-risks-weibull": (
        pair(4, 5, 6, 1),
        lambda t: 1 - LATE.sf(t) * np.exp(-t / 6),
        pair(*[2 * 2 ** (1 / 1.7), 1.7] * 2),
    ),
    "multiplicative-weibull": (
        pair(1, 5, 2, 1.7),
        lambda t: LATE.cdf(4 * t) * WEIBULL.cdf(t),
        pair(1e-9, 1, 2, 1.7),
    ),
    "sectional-weibull": (
        {"change": 1.5, **pair(4, 1, 2, 1.7)},
        by_hazard(lambda t: np.where(t < 1.5, t / 4, 1.5 / 4 + z(t) - z(1.5))),
        {"change": 1.5, **pair(2, 1.7, 2, 1.7)},
    ),
    "change-point-weibull": (
        {**W, "later_shape": 4, "change": 1.5},
        by_hazard(lambda t: np.where(t < 1.5, z(t), z(1.5) * (t / 1.5) ** 4)),
        {**W, "later_shape": 1.7, "change": 1.5},
    ),
    "time-varying-weibull": (
        {**W, "shape_power": 0.3, "shape_decay": 0.1, "scale_decay": 0.2},
        by_hazard(
            lambda t: (t / 2 / np.exp(0.2 / t)) ** (1.7 * (1 + 1 / t) ** 0.3 * np.exp(0.1 / t))
        ),
        {**W, "shape_power": 0, "shape_decay": 0, "scale_decay": 0},
    ),
    "discrete-weibull": (W, lambda t: 1 - np.exp(-(2**-1.7)) ** ((t // 1) ** 1.7), W),
    "stein-dattero": ({"rate": 0.2, "shape": 1.7}, by_cycle(lambda k: 1 - 0.2 * k**0.7), None),
    "padgett-spurrier": (
        {"rate": 0.2, "shape": 1.7},
        by_cycle(lambda k: np.exp(-0.2 * k**0.7)),
        None,
    ),
    "weibull(shape=1.7)": ({"scale": 2}, WEIBULL.cdf, {"scale": 2}),
    "mixture(exponential, lognormal)": (
        {"share": 0.3, "first_rate": 3, "second_log_mean": 1, "second_log_sd": 0.3},
        lambda t: 0.3 * -np.expm1(-3 * t) + 0.7 * special.ndtr((np.log(t) - 1) / 0.3),
        None,
    ),
    "competing-risks(weibull, weibull(shape=1))": (
        {"first_scale": 4, "first_shape": 5, "second_scale": 6},
        lambda t: 1 - LATE.sf(t) * np.exp(-t / 6),
        None,
    ),
    "multiplicative(exponential, weibull)": (
        {"first_rate": 0.6, "second_scale": 1, "second_shape": 5},
        lambda t: -np.expm1(-0.6 * t) * LATE.cdf(4 * t),
        None,
    ),
    "sectional(exponential, exponential)": (
        {"change": 1, "first_rate": 0.2, "second_rate": 1},
        by_hazard(lambda t: np.maximum(0.2 * t, t - 0.8)),
        None,
    ),
    "limited(discrete-weibull)": ({**W, "share": 0.6}, lambda t: 0.6 * WEIBULL.cdf(t // 1), None),
    "exponentiated(exponential)": (
        {"rate": 1, "power": 3},
        lambda t: (-np.expm1(-t)) ** 3,
        None,
    ),
    "shifted(lognormal)": (
        {"log_mean": 0, "log_sd": 0.7, "threshold": 1},
        stats.lognorm(0.7, 1).cdf,
        None,
    ),
    "truncated(log-weibull, upper=5)": (
        PLACE,
        lambda t: (
            np.expm1(np.exp(-2 / 1.5) - np.exp((t - 2) / 1.5))
            / np.expm1(np.exp(-2 / 1.5) - np.exp(2))
        ),
        None,
    ),
}
SLOW = {"ghitany", "agarwal-al-saleh", "sectional-weibull", "time-varying-weibull"}
UNIT_BOUND = {"slymen-lachenbruch", "time-varying-weibull", "truncated(log-weibull, upper=5)"}


def example(name):
    return distribution(name, **CASES[name][0])


def observed(law, size=1500, unit=1.0, seed=1):
    """Censored at random, and half of them seen only from a later age."""
    rng = np.random.default_rng(seed)
    lives, ends = law.sample(size, rng), rng.uniform(0, 10, size)
    entry = np.where(rng.random(size) < 0.5, rng.uniform(0, 1, size), -np.inf)
    ages = np.minimum(lives, ends)
    seen = ages > entry
    if law.support is Support.LINE and ages.min() < 0:
        return LifeData.signed(unit * ages[seen], (lives > ends)[seen], entry=unit * entry[seen])
    entry = np.maximum(entry[seen], 0)
    return LifeData.of(unit * ages[seen], (lives > ends)[seen], entry=unit * entry)


def test_every_family_and_combinator_has_a_case():
    assert {name.partition("(")[0] for name in CASES} == {*FAMILIES, *COMBINATORS}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
def test_every_family_keeps_the_contract(name):
    law, (_, oracle, reduced) = example(name), CASES[name]
    ages = np.array([0.3, 1.0, 1.4, 2.0, 2.9, 4.0])
    assert law.cdf(ages) == approx(oracle(ages), rel=1e-7, abs=1e-14)
    top = 0.6 if "limited" in name else 1.0
    assert law.cdf([-np.inf, np.inf]) == approx([0, top], abs=1e-15)
    assert not np.isnan([law.pdf([-1, 0, 1e-300, 50, 1e9]), law.sf([-1, 0, 1e-300, 50, 1e9])]).any()
    assert pickle.loads(pickle.dumps(law)).cdf(1.5) == law.cdf(1.5)
    assert distribution(law.family, **law.parameters).cdf(1.5) == law.cdf(1.5)

    # The density integrates to the distribution function, and the quantile inverts that.
    shares = top * np.array([1e-6, 0.01, 0.3, 0.7, 0.999])
    if law.support is Support.WHOLE:
        grid = np.arange(200.0)
        assert np.cumsum(law.pdf(grid)) == approx(law.cdf(grid))
        assert list(law.quantile(shares)) == list(np.searchsorted(law.cdf(grid), shares))
        mean = grid @ law.pdf(grid)
    else:
        grid = np.sinh(np.linspace(-4, 9, 100_001))
        integral = integrate.cumulative_trapezoid(law.pdf(grid), grid, initial=0)
        assert np.abs(integral - law.cdf(grid)).max() < 3e-4
        assert law.cdf(law.quantile(shares)) == approx(shares)
        assert law.hazard(1.4) == approx(law.pdf(1.4) / law.sf(1.4))
        mean = np.diff(law.cdf(grid)) @ (grid[1:] + grid[:-1]) / 2
    assert law.mean() == approx(mean if top == 1 else np.inf, rel=3e-5)

    if reduced:
        assert distribution(name, **reduced).cdf([1, 2, 4]) == approx(WEIBULL.cdf([1, 2, 4]))

    data = observed(law)
    found = fit_life(name, data)
    assert found.log_likelihood == approx(log_likelihood(found.distribution, data))
    assert found.log_likelihood >= log_likelihood(law, data)
    assert found.distribution.cdf(ages) == approx(law.cdf(ages), abs=0.05)
    if name not in UNIT_BOUND | SLOW and law.support is not Support.WHOLE:
        scaled = fit_life(name, observed(law, unit=1e9)).distribution
        assert scaled.cdf(1e9 * ages) == approx(found.distribution.cdf(ages), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in CASES if name not in SLOW])
def test_any_parameter_can_be_held(name):
    law = example(name)
    data = observed(law, 300)
    for key, value in law.parameters.items():
        found = fit_life(family_named(name, {key: value}).name, data)
        assert found.parameters[key] == value
        assert key not in found.standard_errors
        assert found.log_likelihood >= log_likelihood(law, data) - 1e-9
