"""Published mode against the table printed by Greselda, Sasongko and Mahatma."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from garansi.models.exposure.histories import Gaps, Histories
from garansi.models.lifetimes import SMOOTHINGS, NoEstimateError
from garansi.models.selection.published import choose_published


def histories_of(repair_ages, end):
    rows = []
    for history, ages in enumerate(repair_ages):
        days, claims = np.unique(ages, return_counts=True)
        starts = np.append(0.0, days)
        lengths = np.diff(starts, append=end)
        rows += [
            (history, order + 1, starts[order], lengths[order], n)
            for order, n in enumerate([*claims, 0])
        ]
    history, order, start, length, claims = map(np.array, zip(*rows, strict=True))
    gaps = Gaps(history, order, start, length, 0 * start, claims == 0, 1.0 * claims, 0 * start)
    ones = np.ones(len(repair_ages))
    return Histories(ones, 0 * ones, end * ones, end * ones, end * ones, np.arange(ones.size), gaps)


@pytest.fixture(scope="module")
def valve_days(examples):
    repairs = pd.read_csv(examples / "valve-seats" / "repairs.csv")
    return [ages.to_numpy() for _, ages in repairs.groupby("unit").age]


@pytest.fixture(scope="module")
def choice(valve_days):
    return choose_published(histories_of([ages / 365 for ages in valve_days], 3), 1 / 365)


@pytest.mark.parametrize(
    ("family", "parameters", "distance"),
    [
        ("gamma", {"shape": 2.291, "scale": 0.3133}, 0.10187),
        ("burr-xii", {"outer": 8.1675, "inner": 1.7434, "scale": 2.5473}, 0.10209),
        ("weibull", {"scale": 0.76302, "shape": 1.5966}, 0.10836),
        ("lognormal", {"log_mean": -0.55248, "log_sd": 0.6872}, 0.13939),
        ("log-logistic", {"shape": 2.2613, "scale": 0.54809}, 0.16294),
        ("exponential", {"rate": 1.3929}, 0.21007),
        ("pareto", {"shape": 0.80862, "minimum": 0.1671}, 0.22105),
    ],
)
def test_each_family_matches_the_printed_table(choice, family, parameters, distance):
    (candidate,) = (c for c in choice.candidates if c.family == family)
    assert candidate.parameters == approx(parameters, rel=1e-3)
    assert candidate.distance == approx(distance, abs=1e-4)


def test_gamma_wins_with_the_printed_claims_and_two_sample_distances(choice):
    assert [c.family for c in choice.candidates if c.status == "chosen"] == ["gamma"]
    assert len(choice.candidates) == 8
    printed = [0.4262, 1.1055, 1.7970, 2.4887, 3.1803]
    assert choice.expected_claims([0.5, 1, 1.5, 2, 2.5]) == approx(printed, abs=5e-5)
    assert [e.statistic for e in choice.evidence] == approx([0.1122, 0.0819, 0.0245], abs=5e-5)


def test_ages_in_days_give_the_printed_claims_too(valve_days):
    in_days = choose_published(histories_of(valve_days, 1000), 1.0)
    assert in_days.expected_claims([182.5, 365]) == approx([0.4262, 1.1055], abs=5e-5)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_much_shorter_second_gaps_lead_to_the_first_gaps_own_law(smoothing):
    first = np.arange(100.0, 300.0)
    found = choose_published(histories_of([[age, age + 5] for age in first], 400), 1.0, smoothing)
    assert found.family == found.candidates[0].family == smoothing
    assert found.expected_claims(200) == approx(0.5, abs=0.02)  # half of a uniform on 100 to 300


def test_a_failure_at_zero_sets_aside_only_the_regressions():
    found = choose_published(histories_of([[0], [20], [45], [70], [200]], 400), 1.0)
    status = {c.family: c.status for c in found.candidates}
    assert status["weibull"] == "failed"
    assert status["gamma"] != "failed"


@pytest.mark.parametrize("ages", [[[]], [[5], [9]], [[5], [5], [5]]])
def test_too_few_failures_give_no_estimate(ages):
    with pytest.raises(NoEstimateError, match="needs 3 first failures"):
        choose_published(histories_of(ages, 100), 1.0)
