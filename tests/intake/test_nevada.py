"""Each odd chart is held against a plain twin, or against the counts written into it."""

import shutil
from collections import Counter
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from garansi.intake.shapes.nevada.running_totals import evidence
from garansi.schemas.errors import InputError

CASES = Path(__file__).parent / "cases"
PLAIN = (
    "month,shipped,2025-02,2025-03,2025-04\n2025-01,100,3,4,2\n2025-02,120,,2,1\n2025-03,110,,,5\n"
)


@pytest.fixture
def chart(read):
    """The units, the returns and the warnings of a chart."""

    def chart(content, **settings):
        result = read(content, shape="nevada", **settings)
        assert not any(result("fault") + result("fault", of="units"))
        for kind in ("repairs", "units"):
            places = result("line", "part", of=kind)
            assert len(set(places)) == len(places)
        returns = sorted(row for row in result("unit", "date", "count") if row[2])
        units = result("unit", "quantity", "observed_until", of="units")
        return units, returns, list(result.layout.warnings)

    return chart


def test_blanks_inside_the_triangle_are_zeros(chart):
    blanks, zeros = (
        chart(CASES / n / "claims.csv") for n in ("nevada-blank-zeros", "nevada-zeros")
    )
    assert blanks == zeros
    assert {until for _, _, until in blanks[0]} == {date(2026, 6, 30)}


def test_a_row_that_stops_where_many_returns_are_due_is_doubted(chart):
    (warning,) = chart("month,qty,1,2,3\n2025-01,900,30,,\n2025-02,900,31,29,\n2025-03,900,28,,\n")[
        2
    ]
    assert 'line 2 is blank from "2" on' in warning


def test_running_totals_are_read_as_such_until_the_setting_says_otherwise(chart):
    plain, totals = (CASES / name / "claims.csv" for name in ("nevada", "nevada-cumulative"))
    *rows, (warning,) = chart(totals)
    assert (*rows, []) == chart(plain) == chart(totals, cumulative=True)
    assert all(said in warning for said in ("line 2", "212 returns", "cumulative = true"))
    assert sum(count for *_, count in chart(totals, cumulative=False)[1]) == 564
    with pytest.raises(InputError, match='line 2: the running total falls under "3"'):
        chart(plain, cumulative=True)


@pytest.mark.parametrize(("totals", "returns"), [((9, 4), 13), ((16, 6), 22)])
def test_a_column_of_totals_settles_it(chart, totals, returns):
    text = "month,qty,1,2,3,Total\n2025-01,90,2,5,9,{}\n2025-02,90,2,4,,{}\n".format(*totals)
    _, found, warnings = chart(text)
    assert (sum(count for *_, count in found), warnings) == (returns, [])


def test_simulated_wear_out_is_told_from_running_totals():
    random = np.random.default_rng(0)
    for _ in range(20):
        wearing = [
            random.poisson(30 * np.arange(1, n + 1) ** 1.5).tolist() for n in range(8, 0, -1)
        ]
        totals = [random.poisson(10, n).cumsum().tolist() for n in range(8, 0, -1)]
        assert not evidence(wearing)[0]
        assert evidence(totals)[1]


@pytest.mark.parametrize(
    "text",
    [
        "Return month,2025-01,2025-02,2025-03\nShipped,100,120,110\n"
        "2025-02,3,,\n2025-03,4,2,\n2025-04,2,1,5\n",
        ",Jan-25,Feb-25,Mar-25,Total\nFeb-25,3,,,3\nMar-25,4,2,,6\nApr-25,2,1,5,8\n"
        "Units sold,100,120,110,330\nTotal,9,3,5,17\n",
        "MIS,2025-01,2025-02,2025-03\nQty,100,120,110\n1,3,2,5\n2,4,1,\n3,2,,\n",
        "month,shipped,2025-01,2025-02,2025-03\n2025-01,100,,,\n2025-02,120,3,,\n"
        "2025-03,110,4,2,\n2025-04,0,2,1,5\n",
    ],
)
def test_a_transposed_chart_reads_as_its_twin(chart, text):
    assert chart(text) == chart(PLAIN)


def test_a_transposed_charts_fault_is_on_its_own_line(read):
    result = read("month,2025-01,2025-02\nShipped,9,9\n2025-02,1,\n2025-03,x,2\n", shape="nevada")
    assert [row for row in result("line", "fault_value") if row[1]] == [(4, "x")]


@pytest.mark.parametrize(
    "text",
    [
        "quarter,shipped,2025-Q2,2025-Q3\n2025-Q1,300,6,3\n2025-Q2,90,,9\n",
        "Period,shipped,2Q25,3Q25\nQ1 2025,3.000e+02,6,3\nQ2'25,90,,9\n",
        "Year,Qtr,shipped,Q1,Q2\n2025,1,300,6,3\n2025,2,90,9,\n",
        "quarter,shipped,1,2\n2025Q1,300,6,3\n2025Q2,90,9,\n",
        "Quarter,Q1 2025,Q2 2025\nShipped,300,90\nQ2 2025,6,\nQ3 2025,3,9\n",
    ],
)
def test_quarters_read_as_the_months_that_they_span(chart, text):
    twin = "month,shipped,1,2,3,4,5,6\n2025-03,300,2,2,2,1,1,1\n2025-06,90,3,3,3,,,\n"
    assert chart(text) == chart(twin)


def test_returns_within_the_quarter_of_shipment_spread_its_units(chart):
    units, returns, _ = chart("quarter,shipped,2025-Q1,2025-Q2\n2025-Q1,301,4,11\n")
    assert [row[:2] for row in units] == [("2025-01", 100), ("2025-02", 101), ("2025-03", 100)]
    by_quarter = Counter()
    for unit, day, count in returns:
        assert unit < f"{day:%Y-%m}"
        by_quarter[(day.month + 2) // 3] += count
    assert by_quarter == {1: 4, 2: 11}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("quarter,qty,FY25 Q2\nFY25 Q1,9,1\n", "fiscal quarter"),
        ("Fiscal Quarter,qty,Q1\n2025-Q1,9,1\n", "line 2, .* fiscal quarter"),
        ("month,qty,1,2,3\n2025-01,9,1,1,1\n2025-04,9,1,1,\n2025-07,9,1,,\n", "longer than months"),
        ("quarter,qty,1,2\n2025-Q1,9,1,1\n", "months or quarters in service"),
        ("month,qty,1,2,3\n2025-01,9,1,1,1\n2025-02,9,,1,1\n2025-03,9,,,1\n", "calendar periods"),
    ],
)
def test_periods_that_the_chart_does_not_settle_stop(chart, text, message):
    with pytest.raises(InputError, match=message):
        chart(text)


@pytest.mark.parametrize(
    "row", ["2025-Q2", "Q2 2025", "2Q25", "2025q2", "Qtr 2, 2025", "2. Quartal 2025", "CY25 Q2"]
)
def test_a_quarters_sales_are_spread_over_its_months(read, row):
    result = read(f'Quarter,Units sold\n"{row}",101\n', "units", shape="sales-totals")
    assert result("sold", "quantity", of="units") == [
        (date(2025, month, 1), quantity) for month, quantity in ((4, 34), (5, 33), (6, 34))
    ]


def test_a_quarterly_chart_runs_to_its_monthly_twins_reserve(tmp_path, run_plain):
    """Four returns a month from each month's 1,000 units, summed by quarter."""
    months = [f"2025-{month:02}" for month in range(1, 10)]
    monthly = [f"{m},1000," + ",".join("4" * (n > m) for n in months) for m in months]
    charts = {
        "monthly": "\n".join(["month,shipped," + ",".join(months), *monthly]),
        "quarterly": "quarter,shipped,2025-Q1,2025-Q2,2025-Q3\n"
        "2025-Q1,3000,12,36,36\n2025-Q2,3000,,12,36\n2025-Q3,3000,,,12\n",
    }
    reserves = []
    for name, text in charts.items():
        folder = shutil.copytree(CASES / "nevada", tmp_path / name)
        (folder / "claims.csv").write_text(text)
        with (folder / "warranty.toml").open("a") as file:
            file.write('[model]\nfamily = "exponential"\nprocess = "renewal"\n')
        reserves.append(run_plain(folder, "2025-09-30")["reserve"])
    assert reserves[1] == pytest.approx(reserves[0], rel=0.01)
