"""Histories, the mean cumulative function, the power law, the trend test and the reporting lag.

Figures called "reference" were computed independently with SciPy, or printed in the data's source.
"""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.exposure import Exposure
from garansi.models.exposure.lag import LagLaw, ReportLags, lag_distribution, lag_law
from garansi.models.lifetimes import fit_life
from garansi.models.processes.gap_samples import gap_sample, thinned
from garansi.models.processes.mean_cumulative import mean_cumulative
from garansi.models.processes.power_law import PowerLaw, fit_power_law
from garansi.models.selection.gap_comparisons import laplace_trend
from garansi.models.simulation.fleet import Failures, Sales


def watched(histories, lag=None):
    return Exposure(histories, lag or LagLaw(), 1.0)


def from_log(rows, unit, age, is_end):
    names = sorted({row[unit] for row in rows})
    ends = {row[unit]: float(row[age]) for row in rows if is_end(row)}
    repairs = [row for row in rows if not is_end(row)]
    owners, ages = [names.index(r[unit]) for r in repairs], [float(r[age]) for r in repairs]
    histories = histories_from_events(owners, ages, end=[ends[name] for name in names], cover=1e4)
    return watched(histories), repairs, np.column_stack([owners, ages])


def test_gaps_match_a_history_worked_by_hand():
    found = histories_from_events(
        [2, 0, 0, 0], [40, 30, 10, 30], end=[50, 80, 40, 80], entry=[0, 0, 5, 0], cover=100
    )
    assert found.unit.tolist() == [0, 2, -1]
    assert found.count.tolist() == [1, 1, 2]
    gaps = found.gaps
    assert gaps.history.tolist() == [0, 0, 0, 1, 1, 2]
    assert gaps.order.tolist() == [1, 2, 3, 1, 2, 1]
    assert gaps.start.tolist() == [0, 10, 30, 0, 40, 0]
    assert gaps.length.tolist() == [10, 20, 20, 40, 0, 80]
    assert gaps.entry.tolist() == [0, 0, 0, 5, 0, 0]
    assert gaps.claims.tolist() == [1, 2, 0, 1, 0, 0]
    assert gaps.censored.tolist() == [False, False, True, False, True, True]


def test_a_repair_outside_its_window_is_refused():
    with pytest.raises(ValueError, match="outside the ages"):
        histories_from_events([0], [60], end=[50], cover=100)


def test_valve_seat_mean_cumulative_matches_reference(valve_seats):
    mean, error = mean_cumulative(watched(valve_seats.histories), np.array([182.0, 365, 547]))
    assert mean == approx([0.2683, 0.6098, 0.8605], abs=5e-5)
    assert error == approx([0.0773, 0.1238, 0.1553], abs=5e-5)


def test_late_entry_matches_reference():
    histories = histories_from_events([0, 1], [2, 7], end=[10, 10], entry=[0, 5], cover=10)
    assert mean_cumulative(watched(histories), np.array([2.0, 7.0]))[0] == approx([1.0, 1.5])


def test_nelsons_valve_seats_match_the_printed_values(field, read_rows):
    rows = read_rows(field / "ValveSeat.csv")
    exposure = from_log(rows, "Engine Number", "Days", lambda row: row["Event"] == "End")[0]
    mean, error = mean_cumulative(exposure, np.array([377.0, 653.0]))
    assert mean == approx([0.659, 1.543], abs=5e-4)
    assert error == approx([0.132, 0.312], abs=5e-4)


def test_machine_h_mean_cumulative_cost_matches_reference(field, read_rows):
    rows = read_rows(field / "MachineH.csv")
    exposure, repairs, keys = from_log(
        rows, "Machine Number", "Hours", lambda row: row["Event"] != "Action"
    )
    event = np.unique(keys, axis=0, return_inverse=True)[1]
    costs = np.bincount(event, [float(row["Labor Cost (hours)"]) for row in repairs])
    mean, error = mean_cumulative(exposure, np.array([4000.0]), costs)
    assert (mean[0], error[0]) == approx((57.4031, 2.6549), abs=5e-5)


def test_power_law_on_all_valve_seat_claims_matches_reference(valve_seats):
    found = fit_power_law(watched(valve_seats.histories)).parameters
    assert found == approx({"scale": 551.857, "shape": 1.405246}, rel=1e-6)


def test_power_law_on_the_copiers_visits_matches_reference_and_closed_form(example):
    model = fit_power_law(watched(example("photocopier", None, 1825.0, "visits.csv").histories))
    assert model.parameters == approx({"scale": 152.919, "shape": 1.561228}, rel=4e-6)
    # For one system, Var(shape) = shape²/n and Var(ln scale) = (1 + ln²n)/(n shape²).
    assert model.standard_errors["shape"] == approx(1.561228 / math.sqrt(41), rel=1e-4)
    of_scale = 152.919 * math.sqrt((1 + math.log(41) ** 2) / 41) / 1.561228
    assert model.standard_errors["scale"] == approx(of_scale, rel=1e-4)


def test_power_law_on_halfbeak_matches_reference(field, read_rows):
    rows = [row for row in read_rows(field / "halfbeak.csv") if row["event"] != "Start"]
    exposure = from_log(rows, "unit", "hours", lambda row: row["event"] != "report")[0]
    found = fit_power_law(exposure).parameters
    assert found == approx({"scale": 5.447256, "shape": 2.76031}, rel=2e-6)


def test_frailty_fit_matches_a_negative_binomial_likelihood_from_scipy(simulated):
    segment, _ = simulated(Failures(1.0, 1.4, repair="minimal", frailty=1.5), Sales(300), seed=3)
    exposure = watched(segment.histories)
    units, events = segment.histories, exposure.events
    assert events.age.min() > 0
    repairs = np.bincount(events.history, minlength=units.count.size)

    def minus_likelihood(free):
        scale, shape, frailty = np.exp(free)
        mean = (units.end / scale) ** shape
        counts = stats.nbinom.logpmf(repairs, 1 / frailty, 1 / (1 + frailty * mean))
        # Given their number, a unit's ages have the density shape · t^(shape − 1) / end^shape.
        ages = np.log(shape) + shape * np.log(events.age / units.end[events.history])
        return -(units.count @ counts + ages.sum())

    best = optimize.minimize(
        minus_likelihood, np.log([700, 1, 1]), method="Nelder-Mead", options={"xatol": 1e-8}
    )
    found = fit_power_law(exposure, frailty=True).parameters
    assert list(found.values()) == approx(np.exp(best.x), rel=1e-5)


def test_a_lemons_own_record_raises_its_forecast_as_the_gamma_posterior_says():
    exposure = watched(histories_from_events([0] * 3, [10, 20, 30], end=[100, 100], cover=200))
    mean, variance = PowerLaw(100.0, 1.0, frailty=0.5).future(exposure, exposure.outstanding)
    # The posteriors are gamma(2 + 3, 3) and gamma(2, 3); each unit then expects 1 × its factor.
    laws = [stats.nbinom(5, 3 / 4), stats.nbinom(2, 3 / 4)]
    assert (mean, variance) == approx((sum(x.mean() for x in laws), sum(x.var() for x in laws)))


def test_laplace_trend_matches_the_formula_for_one_system(example, examples, read_rows):
    ages = [float(row["age"]) for row in read_rows(examples / "photocopier" / "visits.csv")]
    expected = (np.mean(ages) - 825) / (1650 / math.sqrt(12 * 41))
    visits = example("photocopier", None, 1825.0, "visits.csv")
    statistic, p_value = laplace_trend(watched(visits.histories))
    assert statistic == approx(expected)
    assert p_value == approx(2 * stats.norm.sf(expected))
    assert p_value < 0.05


def test_laplace_trend_rejects_about_five_percent_of_constant_rates_reported_late(simulated):
    sales, rejected = Sales(200, mean_lag=60.0), 0
    for seed in range(400):
        segment, _ = simulated(Failures(1.0, 1.0), sales, seed)
        exposure = watched(segment.histories, lag_law(segment.lags, None))
        rejected += laplace_trend(exposure)[1] < 0.05
    low, high = stats.binom.interval(0.999, 400, 0.05)
    assert low <= rejected <= high


def test_truncated_lags_give_back_the_gamma_law_they_were_drawn_from():
    rng = np.random.default_rng(0)
    lag, horizon = np.rint(rng.gamma(2, 30, 40_000)), rng.integers(0, 400, 40_000).astype(float)
    seen = lag <= horizon
    lags = ReportLags(lag[seen], horizon[seen], np.ones(seen.sum()))
    assert lag[seen].mean() < 56
    delays, cdf = lag_distribution(lags)
    assert np.abs(cdf - stats.gamma.cdf(delays + 0.5, 2, scale=30)).max() < 0.01
    law = lag_law(lags, None)
    assert law.mean == approx(60, abs=3 * law.relative_error * 60)


def test_a_lag_from_the_settings_keeps_its_mean():
    assert lag_law(None, 45.0).mean == approx(45.0)
    assert lag_law(None, None).mean == 0


def test_thinning_the_gaps_moves_a_fit_by_far_less_than_its_standard_error(simulated):
    segment, _ = simulated(Failures(0.8, 1.7), Sales(20_000, mean_lag=40.0))
    exposure = watched(segment.histories, lag_law(segment.lags, None))
    data = gap_sample(exposure, segment.histories.gaps.order > 0)
    assert thinned(data).count.size < data.count.size / 5
    exact, quick = fit_life("weibull", data), fit_life("weibull", thinned(data))
    for name, error in exact.standard_errors.items():
        assert quick.parameters[name] == approx(exact.parameters[name], abs=0.05 * error)
