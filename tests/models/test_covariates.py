"""Covariates, pinned families and the Bayesian rows, against closed forms and plain simulation."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from garansi import NoEstimateError, fit_regression
from garansi.models import reserving
from garansi.models.exposure.segment import Method
from garansi.models.lifetimes import FAMILIES
from garansi.models.lifetimes.family import Support

COVER = 730.0


@pytest.mark.parametrize("model", ["accelerated-life", "proportional-hazards"])
def test_a_regression_matches_scipys_maximum_of_the_same_likelihood(model):
    rng = np.random.default_rng(0)
    volts, plant = rng.uniform(1, 4, 150), rng.choice(["A", "B"], 150)
    lives = 100 * rng.lognormal(0, 0.6, 150) / volts * np.where(plant == "B", 1.5, 1)
    ages, alive, entry = np.minimum(lives, 90), lives > 90, np.minimum(lives, 90) * (volts > 3) / 4

    def loss(x):
        total = x[2] * np.log(volts) + x[3] * (plant == "B")
        shift, power = (total, 1) if model == "accelerated-life" else (0, np.exp(total))
        law = stats.lognorm(x[1], scale=np.exp(x[0] + shift))
        hazard = np.log(power) + law.logpdf(ages) - law.logsf(ages)
        return -np.sum(power * (law.logsf(ages) - law.logsf(entry)) + ~alive * hazard)

    columns, options = {"volts": volts, "plant": plant}, {"censored": alive, "entry": entry}
    found = fit_regression(
        "lognormal", ages, columns, model=model, links={"volts": "power"}, **options
    )
    if model == "proportional-hazards":  # a lognormal's baseline depends on where it is taken
        volts, plant = (
            volts / found.reference["volts"],
            np.where(plant == found.reference["plant"], "A", "B"),
        )
    best = optimize.minimize(loss, [4, 0.6, 0, 0], bounds=[(0, 9), (0.1, 3), (-5, 5), (-5, 5)])
    assert found.log_likelihood == approx(-best.fun, abs=1e-4)
    assert found.effects["volts"] == approx(best.x[2], abs=1e-3)


def test_two_exponential_groups_have_their_closed_form_ratio_and_error():
    found = fit_regression(
        "exponential", [1, 2, 3, 10, 30], {"g": list("aaabb")}, model="proportional-hazards"
    )
    assert found.effects == approx({"g=b": np.log((2 / 40) / (3 / 6))})
    assert found.standard_errors["g=b"] == approx(np.sqrt(1 / 3 + 1 / 2), rel=1e-5)
    assert found.at(g="B").mean() == approx(20)
    with pytest.raises(ValueError, match="none of a, b"):
        found.at(g="c")
    with pytest.raises(NoEstimateError, match="nothing failed with g=b"):
        fit_regression("weibull", [1, 2, 3, 9], {"g": list("aaab")}, censored=[0, 0, 0, 1])


def fleet(renews, size=3000):
    """The newest units come mostly from a plant whose parts last half as long."""
    rng = np.random.default_rng(0)
    end = rng.integers(1, 731, size).astype(float)
    plant = np.where(rng.random(size) < np.where(end < 300, 0.8, 0.1), "B", "A")
    scale = np.where(plant == "B", 400.0, 800.0)[:, None]
    draws = rng.exponential(size=(size, 20))
    steps = np.cumsum(draws ** (1 / 1.8), 1) if renews else np.cumsum(draws, 1) ** (1 / 1.8)
    return end, plant, scale * steps


def with_plants(segment_of, end, plant, ages):
    """Each unit gets an age of its own, so that no two share a history."""
    end = end - 1e-7 * np.arange(end.size)
    units, order = np.nonzero(ages <= end[:, None])
    segment = segment_of(units, ages[units, order], end=end, cover=COVER)
    place = np.argsort(end)[np.searchsorted(np.sort(end), segment.histories.end)]
    histories = replace(segment.histories, covariates={"plant": plant[place]})
    return replace(segment, fleet=replace(segment.fleet, histories=histories))


@pytest.mark.parametrize(
    ("model", "process", "effect"),
    [
        (None, "renewal", -np.log(2)),
        ("proportional-hazards", "renewal", 1.8 * np.log(2)),
        (None, "power-law", 1.8 * np.log(2)),
    ],
)
def test_the_reserve_follows_each_units_plant_in_a_simulation(segment_of, model, process, effect):
    end, plant, ages = fleet(renews=process == "renewal")
    segment = with_plants(segment_of, end, plant, ages)
    truth = ((ages > end[:, None]) & (ages <= COVER)).sum()
    method = Method(covariates=("plant",), covariate_model=model)
    selection = reserving.select_model(segment, method)
    found = reserving.forecast(segment, selection)
    assert found.process == process
    error = found.standard_errors["effect of plant=B"]
    assert found.parameters["effect of plant=B"] == approx(effect, abs=3 * error)
    spread = np.hypot(found.spread.chance, found.spread.parameters) / 100
    assert found.future_claims == approx(truth, abs=3 * spread)
    blind = reserving.select_model(segment, Method(process=process, family="weibull"))
    assert reserving.forecast(segment, blind).future_claims < truth - 3 * spread
    stored = json.loads(json.dumps(reserving.store_model(selection)))
    refit = reserving.refit_model(reserving.load_model(stored), segment, method)
    for form in (stored, reserving.store_model(refit)):
        assert reserving.outstanding_claims(form, segment) == approx(found.future_claims)


def test_too_few_failures_book_the_plain_model_with_a_warning(segment_of, reserve):
    segment = with_plants(segment_of, *fleet(True, size=20))
    found = reserve(segment, covariates=("plant",))
    assert found.future_claims == reserve(segment).future_claims
    assert any("does not use plant" in warning for warning in found.warnings)


def test_unused_covariates_are_named_where_no_family_fits_the_gaps(segment_of, reserve):
    rng, end = np.random.default_rng(0), np.linspace(100, 300, 40)
    ages = (rng.choice([10, 50, 90, 130], (40, 30)) + rng.uniform(0, 2, (40, 30))).cumsum(axis=1)
    units, order = np.nonzero(ages <= end[:, None])
    segment = segment_of(units, ages[units, order], end=end, cover=300)
    columns = {f"x{i}": rng.normal(size=40).round(4).astype(str) for i in range(30)}
    histories = replace(segment.histories, covariates=columns)
    segment = replace(segment, fleet=replace(segment.fleet, histories=histories), detailed=False)
    found = reserve(segment, covariates=tuple(columns), tests_fit=False)
    assert found.family == "empirical"
    assert any("does not use x0" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "name", [name for name, one in list(FAMILIES.items())[8:] if one.support is not Support.LINE]
)
def test_a_pinned_lifetime_gives_a_stored_reserve_or_says_what_stands_in(valve_seats, name):
    segment = replace(valve_seats, detailed=False)
    method = Method(process="renewal", family=name, tests_fit=False)
    selection = reserving.select_model(segment, method)
    found = reserving.forecast(segment, selection)
    if found.family != name:
        assert found.family == "weibull"
        assert any("could not be fitted" in warning for warning in found.warnings)
    # The Weibull's reference value is 9.18 claims.
    assert 9.18 / 2.5 < found.future_claims < 9.18 * 2.5
    stored = json.loads(json.dumps(reserving.store_model(selection), allow_nan=False))
    assert reserving.outstanding_claims(stored, segment) == approx(found.future_claims)


def test_an_added_candidate_leads_where_it_is_the_truth(segment_of, reserve):
    rng = np.random.default_rng(0)
    ages = np.cumsum(150 + 200 * rng.exponential(size=(400, 6)), axis=1)
    end = rng.uniform(0, COVER, 400)
    units, order = np.nonzero(ages <= end[:, None])
    segment = segment_of(units, ages[units, order], end=end, cover=COVER)
    found = reserve(segment, process="renewal", candidates=("shifted(weibull(shape=1))",))
    assert "shifted(weibull(shape=1))" in [row.family for row in found.candidates if row.aic]
    assert found.family == "shifted(weibull(shape=1))"
