"""Claim costs, intervals, borrowing and totals."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from garansi.models.exposure.segment import ClaimCosts, Method, Prior
from garansi.models.forecast.claim_cost import severity
from garansi.models.forecast.draws import Outlook, bounds, draw
from garansi.models.reserving import combine, forecast, select_model, share_evidence
from garansi.models.simulation.fleet import Failures, Sales

NO_COSTS = ClaimCosts(np.zeros(0), np.zeros(0))
STEADY = Method(process="renewal", family="exponential")


def costs(amounts, **more):
    amounts, counts = np.unique(np.array(amounts, float), return_counts=True)
    return ClaimCosts(amounts, counts.astype(float), **more)


def run(segments, method=None):
    method = method or Method()
    selections = share_evidence(segments, [select_model(one, method) for one in segments], method)
    forecasts = [forecast(*pair) for pair in zip(segments, selections, strict=True)]
    return forecasts, combine(segments, selections, forecasts)


@pytest.fixture(scope="module")
def mature(simulated):
    return simulated(Failures(0.3, 2.0), Sales(3000), product="old")[0]


@pytest.fixture
def new_product(segment_of):
    def build(units=(), ages=(), age=0.0, **fields):
        fields = {"product": "new", "costs": NO_COSTS} | fields
        return segment_of(units, ages, end=np.full(200, age), cover=730.0, segment=fields)

    return build


def test_mean_cost_counts_zeros_missing_costs_and_credits_as_worked_by_hand():
    logged = costs([0, 100, 200, 300], missing=1, credits=1, credit_total=-50.0)
    assert severity(logged).mean == approx((600 + 150 - 50) / 5)
    found = severity(replace(logged, assumed=400.0))
    assert found.mean == approx((600 + 400 - 50) / 5)
    assert all(words in found.basis for words in ("1 of them zero", "1 without", "1 credit"))


def test_a_huge_claim_stays_in_the_mean_and_is_shown():
    found = severity(costs([100] * 19 + [8100]))
    assert found.mean == 500
    assert "81% of the cost" in found.warnings[0]


def test_credits_never_make_a_reserve_negative():
    found = severity(costs([100], credits=1, credit_total=-500.0))
    assert found.mean == 100
    assert "Credits" in found.warnings[0]


def interval(mean, variance, cost_variation=0.0):
    """Of so many claims at a mean cost of 100."""
    totals, _ = draw([Outlook(1.0, mean, variance, np.array([100 * mean]))], cost_variation, 0, 0)
    return bounds(totals, 100 * mean)


@pytest.mark.parametrize("mean", [0.7, 3.0, 40.0, 1e6])
def test_bounds_at_a_fixed_cost_are_poisson_quantiles(mean):
    expected = 100 * stats.poisson.ppf([0.05, 0.95], mean)
    assert interval(mean, mean) == approx(expected, rel=1e-5)


def test_bounds_hold_the_mean_of_a_tiny_count():
    assert interval(0.01, 0.01) == (0.0, 1.0)


@pytest.mark.parametrize(("mean", "variance"), [(2.0, 3.0), (30.0, 90.0), (2000.0, 2e5)])
def test_bounds_with_varying_costs_match_a_simulation(mean, variance):
    rng = np.random.default_rng(0)
    claims = rng.negative_binomial(mean**2 / (variance - mean), mean / variance, 400_000)
    expected = np.quantile(rng.gamma(4.0 * claims, 25.0), [0.05, 0.95])
    assert interval(mean, variance, 0.25) == approx(expected, rel=0.01)


def test_the_parts_of_an_interval_match_the_poisson_closed_forms(segment_of, reserve):
    amounts = np.arange(1.0, 41)
    segment = segment_of(
        np.arange(40),
        2 * amounts,
        end=np.full(100, 100.0),
        cover=300.0,
        segment={"costs": costs(amounts)},
    )
    found = reserve(segment, process="renewal", family="exponential")
    spread, each = found.spread, amounts.var(ddof=1)
    assert found.future_claims == approx(80, rel=1e-6)
    assert spread.chance == approx(20.5 * 80**0.5, rel=1e-4)
    assert spread.parameters == approx(20.5 * 80 / 40**0.5, rel=2e-3)
    assert spread.cost == approx(np.sqrt(80 * each + (80**2 + 240) * each / 40), rel=1e-3)
    assert spread.model == 0


def test_a_new_product_takes_the_claims_and_cost_of_its_peer(mature, new_product):
    (old, new), _ = run([mature, new_product()])
    assert new.borrowed == approx(1)
    assert new.claims_per_unit == approx(old.claims_per_unit, rel=0.03)
    assert new.future_claims == approx(200 * new.claims_per_unit)
    plain = run([mature, new_product()], Method(effects=False))[0]
    assert plain[1].claim_cost == approx(plain[0].claim_cost)
    assert "100% of the estimate is borrowed from part on old" in new.warnings[0]
    assert old.future_claims == run([mature])[0][0].future_claims
    assert old.borrowed == 0


def test_a_new_products_own_record_moves_it_away_from_its_peer(mature, new_product):
    def rate(failures):
        segment = new_product(np.arange(failures), np.linspace(100, 200, failures), age=200.0)
        return run([mature, segment])[0][1]

    # The peer's curve expects 200 × 0.3 × (200/730)² = 4.5 claims.
    none, usual, many = rate(0), rate(4), rate(19)
    assert 0 < none.claims_per_unit < 0.5 * usual.claims_per_unit < 0.5 * many.claims_per_unit
    assert many.borrowed < 0.05 < usual.borrowed < 0.5


def test_an_unrelated_product_changes_nothing(mature, new_product, simulated):
    other = simulated(Failures(0.9, 0.7), Sales(500), product="other", component="belt")[0]
    thin = new_product([0], [5.0], age=30.0)
    alone, together = run([mature, thin])[0][1], run([other, thin, mature])[0][1]
    assert (alone.future_claims, alone.spread) == (together.future_claims, together.spread)


def test_a_new_product_takes_the_pooled_rate_of_many_thin_peers(segment_of, new_product):
    peers = [
        segment_of([0], [50], end=np.full(10, 100.0), cover=730.0, segment={"product": f"p{n}"})
        for n in range(40)
    ]
    found = run([new_product(), *peers])[0][0]
    assert found.future_claims == approx(200 * 730 * 40 / (40 * 10 * 100), rel=1e-3)
    assert "40 other products" in found.reason


def test_a_prior_is_updated_as_a_gamma_law(new_product):
    priced = {"costs": replace(NO_COSTS, assumed=10.0), "prior": Prior(0.1, weight=4.0)}
    assert run([new_product(**priced)])[0][0].future_claims == approx(20)
    # After 146 days it expects 4 claims; exactly 4 leave it as it was, half borrowed.
    found = run([new_product(np.arange(4), [20, 50, 90, 130], age=146.0, **priced)])[0][0]
    assert found.future_claims == approx(16)
    assert found.borrowed == approx(0.5, abs=0.02)


def test_a_missing_cost_comes_from_the_component_then_the_product_then_all(new_product):
    def segment(product, component, amount=None):
        own = NO_COSTS if amount is None else costs([amount])
        return new_product(product=product, component=component, costs=own)

    segments = [segment("a", "x", 10), segment("b", "y", 30)]
    segments += [segment("b", "x"), segment("b", "z"), segment("c", "z")]
    assert [one.claim_cost for one in run(segments)[0]] == [10, 30, 10, 30, 20]


def test_the_total_of_one_segment_is_its_own_interval(mature):
    forecasts, totals = run([mature])
    assert totals.total == totals.products["old"] == forecasts[0].spread


def test_independent_segments_add_in_variance(simulated):
    segments = [
        simulated(Failures(0.4, 1.0), Sales(3000), seed, component=name)[0]
        for seed, name in enumerate("abcd")
    ]
    forecasts, totals = run(segments, STEADY)
    widths = np.array([one.spread.high - one.spread.low for one in forecasts])
    assert totals.total.high - totals.total.low == approx(np.hypot.reduce(widths), rel=0.03)


def test_components_that_always_fail_together_add_in_full(valve_seats):
    forecasts, totals = run([valve_seats, replace(valve_seats, component="valve")], STEADY)
    one, both = forecasts[0].spread, totals.total
    whole = np.hypot.reduce([both.chance, both.parameters, both.shared])
    assert whole == approx(2 * np.hypot(one.chance, one.parameters))


def test_lemons_shared_by_two_components_give_the_correlation_of_their_law(segment_of):
    rng = np.random.default_rng(0)
    factor = rng.gamma(0.5, 2.0, 20_000)
    segments = []
    for name in "ab":
        units = np.repeat(np.arange(factor.size), rng.poisson(0.5 * factor))
        ages, end = rng.uniform(0, 365, units.size), np.full(factor.size, 365.0)
        segments.append(segment_of(units, ages, end=end, cover=730.0, segment={"component": name}))
    forecasts, totals = run(segments, STEADY)
    first, second = (one.spread for one in forecasts)
    together = 2 * (first.chance * second.chance + first.parameters * second.parameters)
    # Cov = 2 × 0.5² and Var = 0.5 + 2 × 0.5².
    assert totals.total.shared**2 / together == approx(0.5, abs=0.04)
