"""A small seeded run of the calibration; the oracle is each simulated fleet's true cost."""

import numpy as np
import pytest
from calibration.scenarios import (
    SCENARIOS,
    draw_fleet,
    flat_rate,
    reserve,
    true_model,
)
from scipy import stats

from garansi.models.exposure.segment import Method

FLEETS = 20


@pytest.fixture(scope="module")
def results():
    """For each kind, the rows: truth, reserve, low, high, the true model's three, the flat rate."""

    def fleet(kind, number):
        scenario = SCENARIOS[kind][number % len(SCENARIOS[kind])]
        segment, truth = draw_fleet(scenario, kind, 0, number)
        told = reserve(segment, true_model(scenario.failures))
        return truth, *reserve(segment, Method()), *told, flat_rate(segment)

    return {kind: np.array([fleet(kind, n) for n in range(FLEETS)]).T for kind in SCENARIOS}


@pytest.mark.parametrize("kind", SCENARIOS)
def test_the_mean_reserve_is_within_its_target_but_for_sampling_error(results, kind):
    truth, found = results[kind][:2]
    errors = found / truth - 1
    target = 0.10 if kind.startswith("young") else 0.05
    assert abs(errors.mean()) <= target + 2 * stats.sem(errors)


@pytest.mark.parametrize("young", [False, True])
def test_at_least_nine_in_ten_intervals_hold_the_true_cost(results, young):
    chosen = [rows for kind, rows in results.items() if kind.startswith("young") == young]
    truth, _, low, high, *_ = np.hstack(chosen)
    assert np.sum((low <= truth) & (truth <= high)) >= stats.binom.ppf(0.005, truth.size, 0.9)


def test_the_true_model_has_no_allowance_for_drift_and_holds_just_nine_in_ten(results):
    truth, *_, low, high, _ = np.hstack(list(results.values()))
    least, most = stats.binom.interval(0.99, truth.size, 0.9)
    assert least <= np.sum((low <= truth) & (truth <= high)) <= most


def test_mature_fleets_are_forecast_nearly_as_well_as_by_their_true_model(results):
    mature = [rows for kind, rows in results.items() if not kind.startswith("young")]
    truth, found, _, _, told, _, _, flat = np.hstack(mature)
    own, best, naive = (np.sqrt(np.mean((x / truth - 1) ** 2)) for x in (found, told, flat))
    assert own <= 1.3 * best
    assert own < naive / 2
