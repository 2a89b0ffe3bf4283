"""Each moving kind of simulated fleet has the feature that its name says, in its written files.

The oracle is the steady fleet's closed form: a unit has 0.35 (age / 730)^1.2 claims by each age.
"""

import csv
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from garansi.simulated import AS_OF, write_fleet

YEAR = 365.25


@pytest.fixture
def fleet(tmp_path):
    def read(name):
        with (tmp_path / name).open(newline="") as file:
            return list(csv.DictReader(file))

    def write(kind, as_of=AS_OF, **options):
        def days(rows, column):
            dates = np.array([row[column] for row in rows], "datetime64[D]")
            return (dates - np.datetime64(as_of)).astype(int)

        write_fleet(tmp_path, kind, as_of=as_of, **options)
        units, log = read("units.csv"), read("repairs.csv")
        claims, sales = log + read("future.csv"), days(units, "sold")
        sale = dict(zip((row["unit"] for row in units), sales, strict=True))
        sold, day = np.array([sale[row["unit"]] for row in claims]), days(claims, "date")
        cost = np.array([float(row["cost"]) for row in claims])
        return SimpleNamespace(
            sales=sales, sold=sold, day=day, age=day - sold, cost=cost, logged=len(log)
        )

    return write


def counts(fleet, where, cover=730):
    """The claims for which `where(sold, day, age)` holds, and those of a steady fleet."""
    sold, units = np.unique(fleet.sales, return_counts=True)
    sold, age = sold[:, None], np.arange(cover + 1)
    each = 0.35 * np.diff((np.maximum(np.arange(cover + 2) - 0.5, 0) / cover) ** 1.2)
    steady = np.sum(units[:, None] * each * where(sold, sold + age, age))
    return np.sum(where(fleet.sold, fleet.day, fleet.age)), steady


@pytest.mark.parametrize(
    ("kind", "where", "inside", "outside"),
    [
        ("steady", lambda sold, day, age: day > 0, 1, 1),
        ("bad-half-year", lambda sold, day, age: (sold >= -364) & (sold <= -184), 2.5, 1),
        ("fix", lambda sold, day, age: day >= -305, 0.5, 1),
        ("end-of-cover-rush", lambda sold, day, age: age <= 30, 3, None),
        ("end-of-cover-rush", lambda sold, day, age: (age > 30) & (age <= 700), 1, 3),
        # The mean of 0.74^t over the two years after, and before, the fleet's middle.
        ("improving", lambda sold, day, age: sold > -730, 0.751, 1.372),
    ],
)
def test_claims_are_so_many_times_a_steady_fleets(fleet, kind, where, inside, outside):
    drawn = fleet(kind)
    assert (drawn.sales.size, drawn.sales.min() // 10) == (9000, -146)
    for part, factor in ((where, inside), (lambda *x: ~where(*x), outside)):
        if factor:
            seen, steady = counts(drawn, part)
            assert seen == approx(factor * steady, abs=4 * np.sqrt(factor * steady))


@pytest.mark.parametrize("as_of", [AS_OF, date(2025, 5, 31)])
def test_sales_and_claims_peak_in_summer_whatever_the_as_of_date(fleet, as_of):
    def is_summer(days):
        return np.isin(
            (np.datetime64(as_of) + days).astype("datetime64[M]").astype(int) % 12, [5, 6, 7]
        )

    drawn = fleet("seasonal", as_of, through=as_of.replace(year=2026))
    assert drawn.age.max() == 365
    # exp(0.7 cos t) has a mean of 1.88 over the peak's quarter, and of 1.126 over the year.
    for sales in (drawn.sales[drawn.sales <= 0], drawn.sales[drawn.sales > 0]):
        assert is_summer(sales).mean() == approx(92 / 365 * 1.88 / 1.126, abs=0.035)
    assert np.sum(drawn.sales > 0) == approx(3000, abs=4 * np.sqrt(3000))
    seen, steady = counts(drawn, lambda sold, day, age: is_summer(day), cover=365)
    assert seen == approx(1.88 * steady, abs=4 * np.sqrt(seen))


@pytest.mark.parametrize("kind", ["steady", "wandering-quality", "wandering-rate"])
def test_a_wandering_fleet_varies_beyond_chance_along_its_own_axis_alone(fleet, kind):
    drawn = fleet(kind, units=3000, rate=3.5)
    sold, units = np.unique(drawn.sales, return_counts=True)
    each = np.diff((np.maximum(np.arange(732) - 0.5, 0) / 730) ** 1.2)
    steady, seen = np.zeros((2, 17, 25))  # quarters of sale × quarters of the calendar
    days = sold[:, None] + np.arange(731)
    np.add.at(steady, ((sold[:, None] + 1460) // 91, (days + 1460) // 91), units[:, None] * each)
    np.add.at(seen, ((drawn.sold + 1460) // 91, (drawn.day + 1460) // 91), 1)

    def left_over(axis):
        """Pearson's statistic per degree of freedom, once the other axis has its own factors."""
        fitted = steady * seen.sum(axis, keepdims=True) / (steady.sum(axis, keepdims=True) + 1e-9)
        due = fitted.sum(1 - axis)
        return np.mean((seen.sum(1 - axis) - due)[due > 5] ** 2 / due[due > 5])

    assert (left_over(0) > 2) == (kind == "wandering-quality")
    assert (left_over(1) > 2) == (kind == "wandering-rate")


@pytest.mark.parametrize(
    ("kind", "by_year", "by_age"), [("dearer-claims", 1.1, 1.15), ("all-at-once", 1.08, 1.1)]
)
def test_claims_grow_dearer_by_the_year_and_with_age(fleet, kind, by_year, by_age):
    drawn = fleet(kind)
    design = np.column_stack([drawn.day / YEAR, drawn.age / YEAR, np.ones(drawn.day.size)])
    slopes = np.linalg.lstsq(design, np.log(drawn.cost))[0][:2]
    errors = 0.5 * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))[:2]
    assert np.all(np.abs(slopes - np.log([by_year, by_age])) < 4 * errors)


@pytest.mark.parametrize("kind", ["no-report-dates", "all-at-once"])
def test_the_log_lacks_25_days_of_repairs(fleet, kind):
    drawn = fleet(kind, rate=2.0)
    is_late = drawn.day[drawn.logged :] <= 0
    # A gamma lag of shape 1.5 and mean 25 exceeds k days with these chances.
    due = stats.gamma(1.5, scale=25 / 1.5).sf(0.5 - drawn.day[drawn.day <= 0]).sum()
    assert is_late.sum() == approx(due, abs=4 * np.sqrt(due))
