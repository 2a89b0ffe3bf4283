"""Expected values are those written into each test's own file."""

import json
from datetime import date

import pytest

from garansi.schemas.errors import InputError


def test_units_keep_other_columns_and_round_months_outwards(read):
    result = read(
        "serial,sold,qty,observed from,ended,price,Dealer,Note\n"
        'A,2024-01,,2024-02,2024-02,9.5,"O""Neil\\\n2",\nB,,3,,never,,,é\nC,soon,1,,,,,\n',
        "units",
    )
    assert result("sold", "sold_monthly", "quantity", "fault", of="units") == [
        (date(2024, 1, 1), True, 1, None),
        (None, False, 3, None),
        (None, False, 1, "not a date"),
    ]
    assert result("observed_from", "ended", of="units")[0] == (date(2024, 2, 1), date(2024, 2, 29))
    extras = [json.loads(text) for text in result("extra", of="units")]
    assert extras == [{"Dealer": 'O"Neil\\\n2'}, {"Note": "é"}, {}]
    assert result("line", "column", of="problems") == [(4, "ended")]


def test_sales_totals_and_claims_with_their_own_sale_date(read):
    sales = "Month,Model,Units sold\n2024-01,X,120\n2024-02,X,\nTotal,,120\n"
    assert read(sales, "units", shape="sales-totals")("unit", "quantity", "fault", of="units") == [
        (None, 120, None),
        (None, 1, "no quantity"),
    ]
    with pytest.raises(InputError, match="sales-totals"):
        read(sales, "units")
    claims = read("vin,model,sale date,repair date\nA,X,2024-01-09,2024-05-01\n")
    assert claims("sold", "product") == [(date(2024, 1, 9), "X")]


def test_readings_need_their_usage(read):
    result = read("asset,reading date,km\nA,2024-01-31,500\nA,2024-02-29,\n", "readings")
    assert result("usage", "fault", of="readings") == [(500, None), (None, "no usage")]


UNIT_ROWS = (
    "unit,sold,failure date,part,country,qty\n"
    "A,2024-01-01,2024-03-01,pump,DE,2\nB,2024-01-02,,,DE,5\n"
    "C,2024-01-03,2024-04-01,fan,FR,1\nD,2024-01-04,soon,pump,DE,1\n"
)


def test_unit_rows_give_a_repair_where_the_failure_date_is_filled(read):
    result = read(UNIT_ROWS, shape="unit-rows")
    assert result("unit", "count", "fault") == [
        ("A", 2, None),
        ("C", 1, None),
        ("D", 1, "not a date"),
    ]
    assert result("observed_until", of="units") == [date(2024, 3, 1), None, date(2024, 4, 1), None]


def test_keeping_one_component_keeps_the_survivors_but_keeping_a_country_does_not(read):
    by_part = read(UNIT_ROWS, shape="unit-rows", keep={"part": ["pump"]})
    assert (by_part("dropped"), any(by_part("dropped", of="units"))) == (
        [False, True, False],
        False,
    )
    by_country = read(UNIT_ROWS, shape="unit-rows", keep={"country": ["FR"]})
    assert by_country("dropped", of="units") == [True, True, False, True]


@pytest.mark.parametrize(("header", "failed"), [("status", "A"), ("censored", "B")])
def test_a_one_means_opposite_things_under_status_and_censored(read, header, failed):
    result = read(f"unit,age,{header}\nA,5,1\nB,6,0\n", shape="unit-rows")
    assert (result("unit"), result("age", of="units")) == ([failed], [5, 6])


def test_an_unknown_status_is_a_fault_until_the_failures_are_listed(read):
    table = "unit,age,status\nA,5,kaputt\nB,6,gut\n"
    assert all(read(table, shape="unit-rows")("fault", of="units"))
    assert read(table, shape="unit-rows", failed=["Kaputt"])("unit", "fault") == [("A", None)]
    with pytest.raises(InputError, match='no row has "kaput"'):
        read(table, shape="unit-rows", failed=["kaput"])
    with pytest.raises(InputError, match="no status column"):
        read("unit,age\nA,5\n", shape="unit-rows")


def test_a_failure_date_against_a_survivors_status_is_a_fault(read):
    result = read(
        "unit,sold,failure date,status\nA,2024-01-01,2024-02-01,active\n", shape="unit-rows"
    )
    assert "yet the status" in result("fault", of="units")[0]


def test_histories_join_starts_and_ends_across_batches(read, small_blocks):
    result = read(
        "unit,age,event\nB,5,Start\n" + "A,2,fix\n" * 9 + "A,10,End\nB,7,fix\nB,10,end\n"
        "C,3,fix\nD,0,Start\n",
        shape="histories",
    )
    unended = "no end-of-observation row for this unit"
    assert result("unit", "observed_from_age", "age", "fault", of="units") == [
        ("A", None, 10, None),
        ("B", 5, 10, None),
        ("D", 0, 0, unended),
    ]
    assert result("unit", "fault")[-2:] == [("B", None), ("C", unended)]


def test_dated_histories_begin_at_their_start_row_and_survive_a_filter(read):
    result = read(
        "unit,date,event,part\nA,2024-01-05,in,\nA,2024-02-01,fix,fan\nA,2024-06,out,\n",
        shape="histories",
        starts=["in"],
        ends=["out"],
        keep={"part": ["pump"]},
    )
    assert result("sold", "observed_until", "dropped", of="units") == [
        (date(2024, 1, 5), date(2024, 6, 30), False)
    ]
    assert result("dropped") == [True]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("A,1,fix\nA,2,done\n", "ends = "), ("A,0,start\nA,3,start\nA,4,end\n", "line 3: a second")],
)
def test_histories_that_cannot_be_followed_stop(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("unit,age,event\n" + rows, shape="histories")


def test_a_nevada_chart_by_calendar_month(read):
    result = read(
        "Returns\nShip month,Shipped,Jan-24,Feb-24,Mar-24,Apr-24,Total\n"
        "Dec-23,100,1,0,2,,3\nJan-24,200,-,3,x,,3\nFeb-24,50,0,,,,0\nTotal,350,1,3,2,,6\n",
        shape="nevada",
    )
    assert result("unit", "quantity", "observed_until", of="units") == [
        (unit, quantity, date(2024, 3, 31))
        for unit, quantity in [("2023-12", 100), ("2024-01", 200), ("2024-02", 50)]
    ]
    assert result("line", "part", "date", "count", "fault") == [
        (3, 3, date(2024, 1, 1), 1, None),
        (3, 4, date(2024, 2, 1), 0, None),
        (3, 5, date(2024, 3, 1), 2, None),
        (4, 4, date(2024, 2, 1), 3, None),
        (4, 5, date(2024, 3, 1), None, "not a whole number"),
    ]


def test_a_nevada_chart_by_month_in_service(read):
    result = read(
        "model,month,qty,1,2\nX,2023-12,100,1,0\nX,2024-01,200,4,\nY,2024-02,50,,\n", shape="nevada"
    )
    assert result("unit", "observed_until", of="units") == [
        (unit, date(2024, 2, 29)) for unit in ("X 2023-12", "X 2024-01", "Y 2024-02")
    ]
    assert [(day.month, count) for day, count in result("date", "count")] == [
        (1, 1),
        (2, 0),
        (2, 4),
    ]


def test_a_nevada_chart_ships_once_for_all_its_components(read):
    result = read("month,part,qty,1\n2024-01,fan,9,1\n2024-01,pump,9,2\n", shape="nevada")
    assert (result("quantity", of="units"), result("component")) == ([9], ["fan", "pump"])


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        ("month,qty,2024-02,2024-04\n", '"2024-04" is not the month after'),
        ("month,qty,2024-02,March\n2024-01,9,1,2\n", '"March" is not a month'),
        ("month,qty,Feb,Mar\n", "no column of returns"),
        ("month,qty,1\n2024-01-01,5,1\n2024-01-08,5,1\n", "line 3: .* on line 2 too"),
    ],
)
def test_a_chart_with_unclear_months_stops(read, chart, message):
    with pytest.raises(InputError, match=message):
        read(chart, shape="nevada")
