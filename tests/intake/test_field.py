"""Published and public data, read as it is.

Totals were computed independently from the files. Weibull estimates are those of Meeker, Escobar
and Pascual or of SciPy, and are checked here with SciPy's fit, so that only the reading is tested.
"""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

from garansi.intake.shapes.life_table import read_life_table


def test_excavators(read, field):
    result = read(field / "excavators.csv", columns={"date": "BscStartDate"})
    costs = result("cost")
    assert (len(costs), sum(costs), sum(cost < 0 for cost in costs)) == (
        5485,
        Decimal("17506162.76"),
        6,
    )
    assert not any(result("fault"))


def test_cincinnati(read, field):
    result = read(field / "cincinnati-work-orders.csv")
    assert (len(result.repairs), len(set(result("unit")))) == (24925, 640)
    assert (min(result("date")), max(result("date"))) == (date(2008, 1, 1), date(2023, 8, 9))
    assert sum(filter(None, result("cost"))) == Decimal("420564.278")
    assert all("open" in raw.lower() for raw, cost in result("raw", "cost") if cost is None)
    assert "03557" in result("unit")


def test_madison(read, field):
    folder = field / "madison-buses"
    repairs, units = read(folder / "repairs.csv"), read(folder / "units.csv", "units")
    readings = read(folder / "odometer.csv", "readings")
    assert (sum(repairs("date_monthly")), len(units.units)) == (124, 162)
    assert set(readings("unit", of="readings")) == set(units("unit", of="units"))
    assert not any(readings("fault", of="readings"))


def test_field_data(read, field):
    result = read(field / "field_data.csv", shape="unit-rows")
    failed = set(result("line"))
    ages, lines = np.array(result("age", "line", of="units")).T
    data = stats.CensoredData.right_censored(ages, [line not in failed for line in lines])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert (len(ages), result.problems, any(result("fault", of="units"))) == (10684, [], False)
    assert (scale, shape) == pytest.approx((2492.539, 1.83253), rel=1e-4)


def mean_cumulative(result, age, weights):
    ends = np.array(result("age", of="units"))
    pairs = zip(result("age"), weights, strict=True)
    return sum(float(weight) / (ends >= at).sum() for at, weight in pairs if at <= age)


def test_valve_seat_histories_give_nelsons_mean(read, field):
    result = read(field / "ValveSeat.csv", shape="histories")
    means = [mean_cumulative(result, age, result("count")) for age in (377, 653)]
    assert means == pytest.approx([0.659, 1.543], abs=5e-4)


def test_machine_h_histories_give_the_mean_cumulative_cost(read, field):
    settings = {"age_unit": "hours", "columns": {"cost": "Labor Cost (hours)"}}
    result = read(field / "MachineH.csv", shape="histories", **settings)
    assert mean_cumulative(result, 4000, result("cost")) == pytest.approx(57.4031, abs=5e-5)


def test_halfbeak_gives_the_closed_form_power_law(read, field):
    result = read(field / "halfbeak.csv", shape="histories", age_unit="thousand hours")
    (end,), ages = result("age", of="units"), np.array(result("age"))
    shape = len(ages) / np.log(end / ages).sum()
    assert (end / len(ages) ** (1 / shape), shape) == pytest.approx((5.447256, 2.76031), rel=1e-5)


BY_MODE = {"columns": {"status": "Failure Mode"}}


def censored(table):
    repeats = table.count.astype(int)
    bounds = np.repeat(np.stack([table.lower, table.upper], axis=1), repeats, axis=0)
    return stats.CensoredData(interval=bounds)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("BearingCage", {}, (11792.18, 2.035319)),
        ("Fan", {}, (26296.84, 1.058446)),
        ("ShockAbsorber", {}, (27718.72, 3.16047)),
        ("ShockAbsorber", {**BY_MODE, "failed": ["Mode1"]}, (31205.8, 3.383946)),
        ("ShockAbsorber", {**BY_MODE, "failed": ["Mode2"]}, (40865.86, 2.822211)),
        ("HeatExchanger", {}, (23.61992, 1.345515)),
    ],
)
def test_life_tables_give_the_published_weibull(field, name, options, expected):
    table = read_life_table(field / f"{name}.csv", **options)
    shape, _, scale = stats.weibull_min.fit(censored(table), 1.0, floc=0, scale=table.lower.max())
    assert (scale, shape) == pytest.approx(expected, rel=1e-4)


def test_device_n_gives_the_published_lognormal(field):
    from scipy.optimize import minimize

    table = read_life_table(field / "DeviceN.csv")

    def deviance(point):
        cdf = stats.lognorm(point[1], scale=np.exp(point[0])).cdf
        return -table.count @ np.log(cdf(table.upper) - cdf(table.lower))

    assert minimize(deviance, [3, 1], method="Nelder-Mead").x == pytest.approx(
        [3.7393, 0.7639], abs=2e-4
    )


def test_device_a_by_temperature(field):
    """Meeker and Escobar tested 100 units at 40 °C, of which 10 failed."""
    table = read_life_table(field / "DeviceA.csv", keep={"DegreesC": ["40"]})
    assert (table.count.sum(), table.count[np.isfinite(table.upper)].sum()) == (100, 10)
