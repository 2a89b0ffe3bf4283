"""Early warning. The oracles are the simulation's own truth, and counts worked by hand."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from calibration.watch import Line, trial
from pytest import approx
from scipy import stats

from garansi.models.effects.early_warning import holm

ALERTS = "SELECT kind, month, units, observed, expected, p_value, cost_at_stake FROM alerts"


def test_a_month_with_three_times_the_rate_is_flagged_within_three_months():
    rng = np.random.default_rng(0)
    assert np.mean([trial(Line(process="power-law"), 3.0, rng)[0] for _ in range(60)]) >= 0.8


@pytest.mark.parametrize("line", [Line(), Line(12, 300, 0.5, 0.6, frailty=4.0, mean_lag=60.0)])
def test_at_most_one_healthy_run_in_twenty_raises_a_flag(line):
    rng = np.random.default_rng(0)
    assert (
        np.mean([trial(replace(line, process="power-law"), 1.0, rng)[1] for _ in range(100)])
        <= 0.05
    )


def test_holm_p_values_match_a_hand_worked_example():
    found = holm(np.array([0.04, 0.01, 0.03]))
    assert found == approx([0.06, 0.03, 0.06])


def files(claims, made):
    """Each month's 200 units are sold on its first day, and `claims` of them fail at 20 days."""
    units, repairs = ["unit,sold" + ",made" * made], ["unit,date"]
    for month, failed in enumerate(claims, 1):
        sold = date(2026, month, 1)
        units += [f"{month}-{n},{sold}" + f",{sold - timedelta(9)}" * made for n in range(200)]
        repairs += [f"{month}-{n},{sold + timedelta(20)}" for n in range(failed)]
    return "\n".join(repairs) + "\n", "\n".join(units) + "\n"


@pytest.mark.parametrize(
    ("made", "kind", "month"), [(False, "sale month", 3), (True, "production month", 2)]
)
def test_a_run_flags_the_bad_month_with_its_binomial_p_value(
    project, run_plain, sql, made, kind, month
):
    folder = project(*files([4, 4, 24, 4, 4, 4, 4, 4], made))
    (segment,) = run_plain(folder)["segments"]
    ((*names, units, observed, expected, p_value, at_stake),) = sql(folder, ALERTS)
    # Each claim falls in its month of sale, of which March's units saw 30 days, and the others 205.
    assert (*names, units, observed) == (kind, date(2026, month, 1), 200, 24)
    assert expected == approx(28 * 30 / 205)
    # Nine tests were run: eight months, and the latest months' service.
    assert p_value == approx(9 * stats.binom.sf(23, 52, 1.1 * 30 / (1.1 * 30 + 205)), rel=1e-4)
    # The excess over the healthy rate, over the 486 days of cover left, at 100 a claim.
    healthy = segment["claims_per_unit"] / 730 * (28 + expected) / 52
    assert float(at_stake) == approx((24 / expected - 1) * healthy * 486 * 200 * 100, rel=1e-4)


def test_a_run_flags_a_component_whose_claims_rose_lately(project, run_plain, sql):
    folder = project(*files([6] * 7 + [16, 15, 17], made=False))
    run_plain(folder)
    ((kind, month, _, observed, expected, *_),) = sql(folder, ALERTS)
    assert (kind, month, observed, expected) == ("component", None, 48, approx(42 * 89 / 205))


def test_a_healthy_run_has_no_alerts(project, run_plain, sql):
    folder = project(*files([4, 6, 3, 7, 4, 2, 5, 6], made=True))
    run_plain(folder)
    assert sql(folder, ALERTS) == []
