"""The triangle, the fan and past forecasts. The oracles are the files, and a constant rate."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest

from garansi.reports import hindsight
from garansi.reports.charts.triangle import heat_map, triangle_of, vintage_curves
from garansi.tasks.steps.results import by_month
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.runs import find_figure

OWN = "run_id = '2026-10-31.1'"
TODAY = date(2026, 10, 31)


@pytest.fixture(scope="module")
def covered(records):
    """The product, the dates of sale and of repair, and the cost of each covered claim."""
    units = {unit: (product, sold) for unit, product, sold in records[0]}
    return [
        (*units[unit], day, Decimal(str(cost)))
        for unit, _, day, cost in records[1]
        if (day - units[unit][1]).days <= 500
    ]


def closes_of(folder):
    with open_for_reading(folder / "warehouse.duckdb") as warehouse:
        run = find_figure(warehouse, "latest")
        return hindsight.past_closes(run, warehouse.rows("reports/history", run_id=run.run_id))


def test_the_triangles_hold_the_covered_claims_and_all_those_to_come(busy, covered, sql):
    counted = Counter(
        (key, sold.replace(day=1), day.replace(day=1))
        for product, sold, day, _ in covered
        for key in (product, None)
    )
    query = f"SELECT product, sold_month, month, claims FROM triangles WHERE {OWN} AND claims > 0"
    assert {row[:3]: row[3] for row in sql(busy.folder, query)} == counted
    to_come = f"SELECT product, sum(to_come) FROM triangles WHERE {OWN} GROUP BY product"
    future = (
        f"SELECT product, sum(future_claims) FROM reserves WHERE {OWN} GROUP BY ROLLUP (product)"
    )
    assert dict(sql(busy.folder, to_come)) == pytest.approx(dict(sql(busy.folder, future)))


def test_at_a_constant_rate_each_cell_to_come_is_the_rate_times_its_days_in_cover(
    project, run_plain, sql, monkeypatch
):
    monkeypatch.setattr(by_month, "_PRODUCTS", 1)
    sales = {"a": date(2026, 1, 10), "b": date(2026, 6, 20)}
    units = "".join(f"{k}{n},{k},{sold}\n" for k, sold in sales.items() for n in range(100))
    repairs = "".join(f"{k}{n},2026-08-{1 + n % 28:02}\n" for k in sales for n in range(60))
    folder = project(f"unit,date\n{repairs}", f"unit,product,sold\n{units}", warranty="days = 365")
    run_plain(folder)
    expected = Counter()
    for sold in sales.values():
        for day in (sold + timedelta(age) for age in range(1, 366)):
            if day > TODAY:
                expected[sold.replace(day=1), day.replace(day=1)] += 60 / (TODAY - sold).days
    query = "SELECT sold_month, month, to_come FROM triangles WHERE product IS NULL AND to_come > 0"
    assert {row[:2]: row[2] for row in sql(folder, query)} == pytest.approx(expected, rel=1e-3)
    assert sql(folder, "SELECT DISTINCT product FROM triangles ORDER BY 1") == [("b",), (None,)]


def test_the_fan_runs_on_from_what_was_paid_into_the_cash_flows(busy, covered, sql):
    paid = Counter()
    for *_, day, cost in covered:
        paid[day.replace(day=1)] += cost
    past = f"SELECT date_trunc('month', month)::DATE, paid FROM payments WHERE {OWN} AND paid > 0"
    assert dict(sql(busy.folder, past)) == paid
    ahead = f"FROM payments WHERE {OWN} AND expected IS NOT NULL ORDER BY month"
    rows = sql(busy.folder, f"SELECT month, expected, low, high {ahead}")
    flows = f"SELECT month, sum(expected_cost) FROM cash_flows WHERE {OWN} GROUP BY 1 ORDER BY 1"
    assert [row[:2] for row in rows] == sql(busy.folder, flows)
    # Chance alone gives the next month's cost a standard deviation of √(n E[cost²]).
    _, expected, low, high = map(float, (0, *rows[0][1:]))
    costs = np.array([float(cost) for *_, cost in covered])
    by_chance = 2 * 1.645 * np.sqrt(expected / costs.mean() * np.mean(costs**2))
    assert low < expected < high
    assert 0.9 * by_chance < high - low < 1.5 * by_chance


def test_a_past_close_is_held_against_what_was_paid_on_its_own_units(busy, covered, sql):
    rows = closes_of(busy.folder)
    assert [row["as_of"] for row in rows] == [date(2026, 8, 31), date(2026, 9, 30)]
    for row in rows:
        then = row["as_of"]
        assert row["paid"] == sum(cost for _, sold, day, cost in covered if sold <= then < day)
        flows = f"FROM cash_flows WHERE run_id = '{then}.1' AND month <= '{TODAY}'"
        assert [(row["forecast"],)] == sql(busy.folder, f"SELECT sum(expected_cost) {flows}")
        held = f"SELECT sum(reserve) FROM cohorts WHERE {OWN} AND sold_month < '{then}'"
        assert [(row["hindsight"] - row["paid"],)] == sql(busy.folder, held)


def test_claims_without_a_cost_count_at_the_assumed_one_even_after_it_changes(
    project, run_plain, book
):
    units = "unit,sold\na,2026-01-01\nb,2026-02-01\nc,2026-10-02\n"
    repairs = "unit,date\na,2026-03-01\nb,2026-05-01\na,2026-10-09\nc,2026-10-20\n"
    folder = project(repairs, units)
    run_plain(folder, "2026-09-30")
    book(folder)
    run_plain(project(repairs, units, costs="per_repair = 120"))
    assert [row["paid"] for row in closes_of(folder)] == [120]


def test_the_heat_map_parts_the_past_from_the_forecast_and_the_curves_add_up_its_rows():
    months = [date(2026, month, 1) for month in (9, 10, 11)]
    cells = [
        {"sold_month": months[sold], "month": months[month], "claims": claims, "to_come": to_come}
        for sold, month, claims, to_come in ((0, 0, 1, 0), (0, 1, 3, 1), (1, 2, 0, 2))
    ]
    triangle = triangle_of(cells, [{"sold_month": m, "units": 100} for m in months[:2]], TODAY)
    # The oldest month of sale is the top row. The rates are 10, 40, 0 and 20, of a darkest 38.
    assert {mark.style: mark.path for mark in heat_map(triangle).marks} == {
        "cell past1": "M0 0 0 500 500 500 500 0Z",
        "cell past6": "M500 0 500 500 1000 500 1000 0Z",
        "cell past0": "M0 500 0 1000 500 1000 500 500Z",
        "cell ahead3": "M500 500 500 1000 1000 1000 1000 500Z",
    }
    assert [(m.label, "dashed" in m.style, m.path) for m in vintage_curves(triangle).marks] == [
        ("Sep 2026", False, "M0 800 1000 0"),
        ("Oct 2026", True, "M0 1000 1000 600"),
    ]
