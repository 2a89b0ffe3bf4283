"""What the charts are drawn from. The oracles are SciPy, NumPy and values worked by hand."""

import math
import warnings
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from garansi.models.lifetimes import distribution
from garansi.models.processes.power_law import PowerLaw
from garansi.models.processes.renewal import FirstFailure, Renewal
from garansi.reports import wording
from garansi.reports.charts import axes, fleet, segment
from garansi.reports.charts.usage_grid import usage_grid
from garansi.reports.charts.waterfall import waterfall
from garansi.reports.movement import LINES, Movement
from garansi.reports.terms import terms_of
from garansi.schemas.project import parse_settings
from garansi.warehouse.connection import open_for_reading

WEIBULL = distribution("weibull", scale=100, shape=2)


def reduced(folder, script, product, component, **more):
    with open_for_reading(folder / "warehouse.duckdb") as warehouse:
        names = {"products": [product], "components": [component]}
        return warehouse.rows(f"reports/{script}", run_id="2026-10-31.1", **names, **more)


@pytest.mark.parametrize("is_first", [True, False])
def test_probability_points_are_halfway_up_scipys_kaplan_meier_steps_with_its_range(
    is_first, real, sql
):
    folder = real["valve-seats"].folder
    gaps = sql(folder, f"SELECT age, censored FROM gaps WHERE (gap_order = 1) = {is_first}")
    curve = stats.ecdf(stats.CensoredData.right_censored(*zip(*gaps, strict=True))).cdf
    points = reduced(folder, "probability_points", "diesel engine", "valve seat", points=10**6)
    found = {row["age"]: row["share"] for row in points if row["is_first"] == is_first}
    ages = {age for age, censored in gaps if not censored}
    assert found == approx({t: (curve.evaluate(t - 0.5) + curve.evaluate(t)) / 2 for t in ages})
    with warnings.catch_warnings(action="ignore"):  # SciPy has no range before the first failure
        low, high = curve.confidence_interval(0.9, method="log-log")
    for row in (row for row in points if row["is_first"] == is_first):
        ends = sorted(float(end.evaluate(row["age"])) for end in (low, high))
        assert [row["low"], row["high"]] == approx(ends)


def test_probability_points_allow_for_late_entry_and_batches(project, run_plain, sql):
    units = "unit,age,observed_from_age,quantity\na,100,0,1\nb,100,0,3\nc,100,20,4\n"
    folder = project("unit,age\na,10\nb,30\n", units)
    run_plain(folder)
    points = reduced(folder, "probability_points", *sql(folder, "FROM reserves")[0][1:3], points=9)
    # One of four fails at 10; four more have entered by 30, when one of seven fails.
    assert [row["share"] for row in points] == approx([1 / 8, (1 / 4 + 1 - 3 / 4 * 6 / 7) / 2])


def test_boxes_and_runs_are_the_records_gaps_in_order_of_date(busy, records, names):
    product, component = names["products"][1], names["components"][0]
    last = {unit: sold for unit, own, sold in records[0] if own == product}
    gaps = []
    for unit, part, day, _ in records[1]:
        if unit in last and part == component:
            gaps.append((day, unit, (day - last[unit]).days))
            last[unit] = day
    lengths = [gap for *_, gap in sorted(gaps)]
    whole, *by_order = reduced(busy.folder, "gap_boxes", product, component)
    assert whole["quartiles"] == approx(np.quantile(lengths, [0, 0.25, 0.5, 0.75, 1]))
    assert sum(box["gaps"] for box in by_order) == whole["gaps"] == len(lengths)
    runs = reduced(busy.folder, "gap_runs", product, component, points=len(lengths))
    assert [(row["position"], row["age"]) for row in runs] == list(enumerate(lengths, start=1))
    sample = reduced(busy.folder, "gap_runs", product, component, points=50)
    remaining = iter(lengths)
    assert all(row["age"] in remaining for row in sample)
    assert len(sample) == approx(50, abs=3 * math.sqrt(50))


@pytest.mark.parametrize(
    ("process", "chance"),
    [
        (Renewal(WEIBULL), 1 - math.exp(-4)),
        (Renewal(distribution("exponential", rate=1), first=WEIBULL), 1 - math.exp(-4)),
        (FirstFailure(WEIBULL), 1 - math.exp(-4)),
        (PowerLaw(100, 2), 1 - math.exp(-4)),
        (PowerLaw(100, 2, frailty=0.5), stats.nbinom.sf(0, 2, 1 / 3)),
    ],
)
def test_the_chance_of_a_first_failure_matches_its_closed_form(process, chance):
    assert process.first_failure(np.array([0.0, 200.0])) == approx([0, chance])


def test_a_weibull_law_is_straight_on_the_probability_plot():
    ages = [3.0, 20.0, 50.0, 170.0]
    shares = stats.weibull_min.cdf(ages, 2, scale=100)
    x, y = axes.logarithmic("", ages), axes.weibull_paper("", list(shares))
    slopes = np.diff([y.place(s) for s in shares]) / np.diff([x.place(t) for t in ages])
    assert slopes == approx(slopes[0])


def test_the_fitted_curve_is_dashed_past_the_oldest_observed_age():
    curve = [
        {"age": age, "expected": age / 100, "observed": seen, "observed_low": None}
        for age, seen in ((0, 0), (40, 0.5), (100, None))
    ]
    paths = {mark.label: mark.path for mark in segment.cumulative_claims(curve, 100, "days").marks}
    assert paths["Observed"] == "M0 1000 400 500"
    assert paths["Fitted"] == "M0 1000 400 600"
    assert paths["Extrapolated"] == "M400 600 1000 0"


@given(st.floats(1e-9, 1e15), st.booleans(), st.booleans())
def test_an_axis_holds_its_values_under_a_few_short_distinct_labels(top, snug, whole):
    axis = axes.linear("", [top], snug, whole)
    labels = [label for _, label in axis.ticks]
    assert 0 < axis.place(top) <= 1 + 1e-6
    assert len(set(labels)) == len(labels) <= 7
    assert max(map(len, labels)) <= 7


@pytest.mark.parametrize("expected", [0.01, 0.7, 4, 46.7, 80_000])
def test_the_range_by_chance_is_scipys_poisson_interval(expected):
    assert fleet.chance_range(expected) == stats.poisson.interval(0.9, expected)


def test_each_bar_of_the_waterfall_starts_where_the_last_one_ended():
    total = dict(zip(LINES, map(Decimal, (100, 100, -150, -100, 0, -50)), strict=True))
    bars = waterfall(Movement(None, [], total, [], {"new fit": Decimal(-100)}, False, [])).bars
    assert [(bar.start, bar.end) for bar in bars] == [
        (20, 60),
        (60, 100),
        (100, 40),
        (40, 0),
        (20, 0),
    ]


def test_the_usage_grid_darkens_with_cost_and_has_the_highest_usage_on_top():
    cells = [
        {"term": term, "usage": usage, "cost_per_unit": Decimal(term * usage) / 100_000}
        for term in (100, 700)
        for usage in (10_000, 20_000)
    ]
    found = usage_grid(cells)
    assert found.terms == ["100", "700"]
    assert found.rows == [("20k", [("20", 1), ("140", 6)]), ("10k", [("10", 0), ("70", 3)])]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("months = 24", "free repairs for 24 months"),
        (
            'months = [12, 36]\nusage = [20000, 60000]\nregion = "steps"',
            "free repairs for 12 months up to a usage of 60,000, "
            "and 36 months up to a usage of 20,000",
        ),
        (
            'days = 730\npolicy = "combined"\nprice = 80\nfree_days = 90',
            "a pro-rata refund of 80.00 for 730 days, in full up to 90 days",
        ),
        (
            "months = 12\n[[warranty.changes]]\nsold_from = 2026-03-01\nmonths = 24",
            "free repairs for 12 months; if sold from 1 March 2026, free repairs for 24 months",
        ),
        (
            "months = 12\n[[extensions]]\ndate = 2026-03-01\nmonths = 18",
            "free repairs for 12 months; extended on 1 March 2026 to 18 months for the units sold "
            "by then",
        ),
    ],
)
def test_terms_are_put_in_words(terms, words):
    settings = parse_settings(f'[repairs]\nfiles = "r.csv"\n[warranty]\n{terms}', "settings")
    assert terms_of(settings, {"product": "p", "component": "c"}) == words


def test_figures_are_rounded_as_an_accountant_expects():
    assert wording.whole(Decimal("2.50")) == "3"
    assert wording.money(-0.001) == "0.00"
    assert wording.signed(Decimal("-1234.5")) == "−1,234.50"
    assert wording.percent(0.001) == "<1%"
    assert [wording.figure(x) for x in (1200.4, 0.012345, 100, math.nan)] == [
        "1,200",
        "0.0123",
        "100",
        "–",
    ]
