"""The public API against values printed in the sources or computed with SciPy and mpmath."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from garansi import NoEstimateError, fit, ks_test, mann_test, renewal_function
from garansi.models.lifetimes import LifeData
from garansi.models.processes.renewal_curve import solve_renewal
from garansi.models.selection.gap_comparisons import two_sample_ks
from garansi.models.selection.plot_fit import index_of_fit

BASE = {"times": [12, 30, 45, 70, 90, 90, 90], "censored": [False] * 4 + [True] * 3}


def weibull(scale, shape):
    return approx({"scale": scale, "shape": shape}, rel=2e-6)


def life(failed, survived=(), **more):
    censored = [False] * len(failed) + [True] * len(survived)
    return {"times": [*failed, *survived], "censored": censored, **more}


@pytest.fixture(scope="module")
def valves(examples):
    """Each engine's repair ages, and its age when last seen."""
    repairs = pd.read_csv(examples / "valve-seats" / "repairs.csv")
    units = pd.read_csv(examples / "valve-seats" / "units.csv")
    return [
        (repairs.age[repairs.unit == row.unit].to_numpy(), row.age) for row in units.itertuples()
    ]


@pytest.fixture(scope="module")
def copier(examples):
    repairs = pd.read_csv(examples / "photocopier" / "repairs.csv")
    visits = pd.read_csv(examples / "photocopier" / "visits.csv")
    series = dict(list(repairs.groupby("component")))
    return series | {"visits": visits, "39 visits": visits[~visits.age.isin([1412, 1448])]}


@pytest.mark.parametrize(
    ("family", "parameters", "distance"),
    [
        ("gamma", {"shape": 2.41506, "scale": 0.297269}, 0.11097),
        ("weibull", {"scale": 0.806727, "shape": 1.634391}, 0.09737),
        ("lognormal", {"log_mean": -0.55248, "log_sd": 0.6872}, 0.13938),
        ("log-logistic", {"shape": 2.41536, "scale": 0.586552}, 0.13188),
        ("exponential", {"rate": 1.3929}, 0.21009),
    ],
)
def test_valve_seat_first_failures_match_scipy(valves, family, parameters, distance):
    years = [ages[0] / 365 for ages, _ in valves if ages.size]
    assert fit(family, years).parameters == approx(parameters, rel=5e-5)
    assert ks_test(family, years, replicates=19).statistic == approx(distance, abs=1e-5)


def test_valve_seat_disjoint_distances_and_mann_match_scipy(valves):
    gaps = [np.diff(ages, prepend=0) for ages, _ in valves]
    by_order = [[each[k] for each in gaps if each.size > k] for k in range(4)]
    found = [two_sample_ks(np.concatenate(by_order[:k]), by_order[k])[0] for k in (1, 2, 3)]
    assert found == approx([0.2917, 0.5385, 0.5870], abs=5e-5)
    test = mann_test(by_order[0])
    assert (test.statistic, test.p_value) == approx((1.01022, 0.48796), abs=1e-5)


def test_valve_seat_censored_fits_and_claims_to_come_match_scipy(valves):
    times = [ages[0] if ages.size else end for ages, end in valves]
    first = fit("weibull", times, censored=[not ages.size for ages, _ in valves])
    assert first.parameters == weibull(666.0067, 1.153663)
    assert first.log_likelihood == approx(-180.85603, abs=1e-5)

    done = np.concatenate([np.diff(np.unique(ages), prepend=0) for ages, _ in valves])
    part_ages = [end - ages.max(initial=0) for ages, end in valves]
    every = fit("weibull", **life(done, part_ages))
    assert every.parameters == weibull(539.4674, 1.069260)
    assert every.log_likelihood == approx(-336.04706, abs=1e-5)
    assert renewal_function(every.distribution, [365, 730]) == approx([0.64552, 1.33077], abs=1e-5)
    left = [max(730 - end, 0) for _, end in valves]
    mean, _ = solve_renewal(every.distribution, 730).in_service(part_ages, left)
    assert mean.sum() == approx(8.7982, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "days", "copies", "mann"),
    [
        ("cleaning web", (121.6201, 1.485053), (77172.70, 1.245439), (1.11967, 2.48373)),
        ("feed roller", (162.6613, 1.349386), (107530.68, 1.352403), (2.42223, 2.97824)),
        ("ozone filter", (200.8928, 0.976694), (127059.04, 0.888765), (1.55324, 3.58058)),
        ("visits", (44.83457, 1.552537), (27912.33, 1.116788), (0.96727, 1.69280)),
        ("39 visits", (47.7283, 1.730384), (30564.29, 1.273581), (1.08430, 1.71669)),
    ],
)
def test_photocopier_gaps_match_kinasih_and_scipy(copier, name, days, copies, mann):
    gaps = np.diff(copier[name].age, prepend=0)
    assert fit("weibull", gaps).parameters == weibull(*days)
    assert fit("weibull", np.diff(copier[name].usage, prepend=0)).parameters == weibull(*copies)
    test = mann_test(gaps)
    assert (test.statistic, test.critical_value) == approx(mann, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "parameters", "renewals", "to_come"),
    [
        ("cleaning web", (121.8989, 1.491102), (3.0475, 16.3053), 1.38887),
        ("feed roller", (164.1761, 1.364894), (2.2035, 11.9203), 1.03663),
        ("ozone filter", (206.1596, 0.998950), (1.7707, 8.8495), 0.84902),
    ],
)
def test_photocopier_with_its_open_gap_matches_scipy(copier, name, parameters, renewals, to_come):
    *done, open_gap = np.diff(copier[name].age, prepend=0, append=1650)
    model = fit("weibull", **life(done, [open_gap]))
    assert model.parameters == weibull(*parameters)
    assert renewal_function(model.distribution, [365, 1825]) == approx(renewals, abs=5e-5)
    mean, _ = solve_renewal(model.distribution, 1825).in_service(open_gap, 175)
    assert mean == approx(to_come, abs=1e-5)


def test_cleaning_web_index_of_fit_matches_scipy(copier):
    data = LifeData.of(np.diff(copier["cleaning web"].age, prepend=0))
    found = [index_of_fit(name, data) for name in ("weibull", "lognormal")]
    assert found == approx([0.963546, 0.981082], abs=1e-6)


def test_monthly_returns_match_minitabs_manual():
    failed = [7, 5, 7, 10, 12, 4, 8, 6, 5, 5]
    alive = np.array([998, 999, 998, 999, 994, 994, 988, 989, 993, 979, 1000, 1000])
    ages = np.arange(1, 13)
    upper = [*range(1, 11), *[np.inf] * 12]
    model = fit("weibull", [*range(10), *ages], upper=upper, counts=[*failed, *alive])
    assert model.parameters == weibull(398.062, 1.264937)
    law = model.distribution
    sold = np.array([alive @ (1 - law.sf(ages + k) / law.sf(ages)) for k in range(1, 6)])
    assert sold == approx([12.5931, 25.7436, 39.3683, 53.4119, 67.8331], abs=1e-4)
    new = 1000 * np.cumsum(law.cdf(np.arange(1, 6)))
    assert sold + new == approx([13.1073, 27.4930, 43.1798, 60.1892, 78.5416], abs=1e-4)


@pytest.mark.parametrize(
    ("data", "scale", "shape"),
    [
        (BASE, 98.928996, 1.237119),
        (BASE | {"times": np.array(BASE["times"]) * 1e9}, 98.928996e9, 1.237119),
        (BASE | {"times": np.array(BASE["times"]) * 1e-9}, 98.928996e-9, 1.237119),
        (life([12, 30, 45, 70], [90, 90, 90, 0]), 98.928996, 1.237119),
        (BASE | {"entry": [10] * 7}, 69.572205, 0.589033),
        (life([0, 12, 30, 45, 70], [90] * 3), 101.83255, 0.601777),
        (life([0, 12, 30, 45, 70], [90] * 3, resolution=1), 101.83255, 0.601777),
        (life([3, 8, 14, 21], [24], counts=[1, 1, 1, 1, 5000]), 22959.696, 1.039023),
        (life([30], [60], counts=[4, 6]), 84.267381, 1.7321906),
        (life([150], [100, 200, 300]), 382.66742, 2.2101822),
        (life([1000, 1001, 1002, 1004]), 1002.5157, 688.03087),
        ({"times": [2, 20, 200], "upper": [20, 200, 2000]}, 146.78627, 0.653056),
    ],
)
def test_awkward_small_inputs_match_mpmath(data, scale, shape):
    assert fit("weibull", **data).parameters == weibull(scale, shape)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (life([12, -3], [90]), r"times\[1\] is -3"),
        (life([12, np.nan], [90]), r"times\[1\] is nan"),
        ({"times": [12, None]}, r"times\[1\] is nan"),
        ({"times": ["12", "soon"]}, "soon"),
        ({"times": [1, 2], "censored": [0, 2]}, r"censored\[1\] is 2"),
        ({"times": [1, 2], "censored": [True]}, "1 values, but there are 2"),
        ({"times": [1, 2], "counts": [1, -1]}, r"counts\[1\] is -1"),
        ({"times": [1, 2], "entry": [0, 5]}, r"entry\[1\] is 5"),
        ({"times": [4, 5], "upper": [3, 6]}, r"upper\[0\] is 3"),
        ({"times": [1, 2], "resolution": 0}, "resolution"),
        ({"times": [[1, 2], [3, 4]]}, "one column"),
        ({"times": pd.to_timedelta([1, 2], "D")}, "plain numbers"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(ValueError, match=message):
        fit("weibull", **data)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "log-logistic", "burr-xii"])
def test_data_without_an_estimate_say_why(family):
    with pytest.raises(NoEstimateError, match="no finite estimate"):
        fit(family, **life([400], [100, 200, 300]))
    with pytest.raises(NoEstimateError, match=r"below 0\.0029957 with 95%"):
        fit(family, **life([], [100, 200, 300, 400]))
    with pytest.raises(NoEstimateError, match="no failure"):
        fit(family, [])


def test_survival_bounds_match_the_log_log_delta_method():
    model = fit("weibull", **life([3, 8, 14, 21], [24] * 50))
    assert model.distribution.sf(120) == approx(0.653959, abs=1e-6)
    assert model.survival_bounds(120) == approx((0.052191, 0.940742), abs=1e-6)
    assert model.survival_bounds(0) == (1, 1)


def test_series_with_any_index_are_read_by_position():
    table = pd.DataFrame(BASE, index=[9, 3, 5, 1, 0, 7, 2]).convert_dtypes()
    model = fit("weibull", table.times, censored=table.censored)
    assert model.parameters == weibull(98.928996, 1.237119)


def test_importing_the_package_loads_no_numpy():
    code = "import sys, garansi; assert 'numpy' not in sys.modules; assert 'fit' in dir(garansi)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_bearing_cage_failures_in_the_next_300_hours_match_scipy(field):
    hours, status, count = (x for _, x in pd.read_csv(field / "BearingCage.csv").items())
    alive = status == "Censored"
    law = fit("weibull", hours, censored=alive, counts=count).distribution
    chances = 1 - law.sf(hours[alive] + 300) / law.sf(hours[alive])
    assert count[alive] @ chances == approx(5.0582, abs=1e-4)
