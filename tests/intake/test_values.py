"""Expected values are those written into each test's own file."""

from datetime import date
from decimal import Decimal

import pytest

from garansi.schemas.errors import InputError


def dated(*dates):
    return "unit|date\n" + "".join(f"A|{text}\n" for text in dates)


def costed(*costs, header="cost"):
    return f"unit|age|{header}\n" + "".join(f"A|1|{text}\n" for text in costs)


@pytest.mark.parametrize(
    "text",
    [
        *("2023-08-27", "2023/8/27", "27/08/2023", "8/27/2023", "27.08.2023", "20230827"),
        *("27082023", "45165", "45165.99", "27-Aug-23", "August 27th, 2023", "27. August 2023"),
        *("Sun, 27 Aug 2023 23:59:00 GMT", "27 août 2023", "27AUG2023", "2023年8月27日"),
        *("2023-08-27T23:30:00-07:00", "2023-08-27 00:10:00.123+09", "8/27/2023 11:59 PM"),
        *("27AUG2023:10:00:00", "20230827T101500Z", "1693094400000", "2023-08-27+02:00"),
    ],
)
def test_dates_keep_the_day_as_written(read, text):
    assert read(dated(text))("date", "date_monthly") == [(date(2023, 8, 27), False)]


@pytest.mark.parametrize("text", ["2023-08", "08/2023", "Aug 2023", "Aug-23", "202308", "2023M08"])
def test_a_month_is_its_first_day_and_flagged(read, text):
    assert read(dated(text))("date", "date_monthly") == [(date(2023, 8, 1), True)]


def test_one_late_date_settles_the_order_for_earlier_batches(read, small_blocks):
    assert read(dated(*["03/04/2025"] * 30, "04/13/2025"))("date")[0] == date(2025, 3, 4)
    assert read(dated(*["03/04/2025"] * 30, "13/04/2025"))("date")[0] == date(2025, 4, 3)


def test_two_digit_years_are_told_from_days_by_their_spread(read):
    assert read(dated("28/03/24", "02/05/24"))("date")[0] == date(2024, 3, 28)
    assert read(dated("24-03-28", "24-05-02"))("date")[0] == date(2024, 3, 28)


@pytest.mark.parametrize(
    "dates",
    [
        ["03/04/2025", "05/06/2025"],
        ["03/04/24", "05/06/24"],
        ["25/04/24"],
        ["13/04/2025", "04/13/2025"],
        ["10-03-01", "25-03-01"],
    ],
)
def test_an_unsettled_order_stops_and_names_the_setting(read, dates):
    with pytest.raises(InputError, match=r'column "date".* on line 2.*date_order'):
        read(dated(*dates))


def test_the_date_order_setting_settles_it_unless_the_column_contradicts_it(read):
    assert read(dated("03/04/24"), date_order="month-first")("date") == [date(2024, 3, 4)]
    with pytest.raises(InputError, match="does not fit date_order"):
        read(dated("03/04/2024", "13/04/2024", "14/04/2024"), date_order="month-first")


def test_an_impossible_date_does_not_turn_a_column_year_first(read):
    """31/02/24 is a real date only as 24 February 2031."""
    result = read(dated("28/03/24", "02/05/24", "14/06/24", "31/02/24"))
    assert result("date") == [date(2024, 3, 28), date(2024, 5, 2), date(2024, 6, 14), None]


def test_a_few_bad_dates_are_faults(read):
    good = [f"{day}/01/2024" for day in range(13, 30)]
    result = read(dated("01/13/2024", "31/02/2024", "soon", "", "9999-12-31", *good))
    assert result("fault", "fault_column", "fault_value")[:6] == [
        ("not a date", "date", "01/13/2024"),
        ("not a date", "date", "31/02/2024"),
        ("not a date", "date", "soon"),
        ("no date", "date", None),
        ("not a date", "date", "9999-12-31"),
        (None, None, None),
    ]


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        *[(text, "1234.5") for text in ("1,234.50", "1.234,50", "1 234,5", "1'234.50", "+1234.5")],
        *[(text, "1234.5") for text in ("$1,234.50", "1.234,50 €", "EUR 1234,5", "1.2345E3")],
        *[(text, "-12.5") for text in ("(12.50)", "12,50-", "−12.5", "-$12.50", "$ (12.50)")],
        *[(text, "-12.5") for text in ("($12.50)", "12.50 CR", "12,50- €")],
        ("Rp. 1.250.000", "1250000"),
        ("1,23,456.00", "123456"),
        ("0,125", "0.125"),
        ("１２５０.５", "1250.5"),
        ("9999999999999.99", "9999999999999.99"),
        ("0.30000000000000004", "0.3"),
    ],
)
def test_amounts_are_exact(read, text, amount):
    assert read(costed(text))("cost") == [Decimal(amount)]


@pytest.mark.parametrize(
    "text",
    ["n/a", "12 34", "1,2,3", "(5", "--5", "5%", "NaN", "inf", "1e400", "1e20", "12 parts", "٣"],
)
def test_a_cost_that_is_no_number_is_a_problem_and_its_repair_is_kept(read, text):
    result = read(costed("1.5", text))
    assert result("cost", "fault") == [(Decimal("1.5"), None), (None, None)]
    assert result.problems == [
        {"line": 3, "column": "cost", "value": text, "reason": "not a number"}
    ]


def test_the_whole_column_decides_the_decimal_mark(read, small_blocks):
    assert read(costed(*["1.382"] * 30, "2.99"))("cost")[0] == Decimal("1.382")
    assert read(costed(*["1.382"] * 30, "2,99"))("cost")[0] == 1382
    assert read(costed("60.152"), decimal=",")("cost") == [60152]


@pytest.mark.parametrize(
    "costs", [["60.152", "500"], ["1,234"], ["1.5", "2,5"], ["1.250"] * 50 + ["1.5", "2.5", "2,5"]]
)
def test_an_unsettled_decimal_mark_stops_and_names_the_setting(read, costs):
    with pytest.raises(InputError, match=r'column "cost".* on line.*decimal = '):
        read(costed(*costs))


def test_a_form_that_rests_on_one_cell_gets_a_warning(read):
    (note,) = read(costed(*["60,152"] * 20, "60,15")).layout.warnings
    assert '"60,15" on line 22 alone' in note
    (note,) = read(dated(*[f"01/{month}/2024" for month in range(1, 14)])).layout.warnings
    assert '"01/13/2024" on line 14 alone' in note


def test_a_count_has_no_fraction(read):
    result = read(costed("1,250", "", "-2", header="count"))
    assert result("count") == [1250, 1, -2]
    assert read(costed("2.0", "1.5", header="count"))("fault") == [None, "not a whole number"]


@pytest.mark.parametrize(
    "content",
    [
        costed("$5", "€6"),
        costed("5 USD", "$5", "CAD 6"),
        costed("$5", header="Cost (EUR)"),
        "unit,age,cost,currency\nA,1,5,USD\nB,1,5,EUR\n",
        "unit,age,cost,currency\nA,1,£5,USD\n",
    ],
)
def test_mixed_currencies_stop(read, content):
    with pytest.raises(InputError, match="mixes currencies"):
        read(content)


def test_one_currency_is_reported_and_dropped_rows_have_no_say(read):
    assert read(costed("$5", "6 usd")).layout.currency == "USD"
    assert read(costed("$5")).layout.currency == "$"
    mixed = "unit,age,cost,currency\nA,1,5,USD\nB,1,x,EUR\n"
    result = read(mixed, keep={"currency": ["usd"]})
    assert (result.layout.currency, result("dropped"), result.problems) == (
        "USD",
        [False, True],
        [],
    )


def test_ids_stay_text(read):
    result = read("unit,age\n0071,1\n12E3,1\nNA,1\n null ,1\n,-1\n")
    assert result("unit") == ["0071", "12E3", "NA", "null", None]
    assert result("age", "fault")[-1] == (-1, None)


def test_a_sound_age_carries_a_row_whose_date_is_bad(read):
    result = read("unit,date,age\nA,2024-01-01,5\nB,oops,6\nC,,\n")
    assert result("age", "fault") == [(5, None), (6, None), (None, "no date or age")]
    assert result("line", "reason", of="problems") == [(3, "not a date")]


def test_synonyms_in_any_case_and_spacing(read):
    result = read(
        " SERIAL  No. ,RepairDate,Part Name,Odometer (km),Labor Cost,total_cost\n"
        "A,2024-01-02,pump,7,1,9\n"
    )
    assert result("unit", "component", "usage", "cost") == [("A", "pump", 7, 9)]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("serial,vin,age\n", {}, 'both "serial" and "vin".*columns = { unit = "serial" }'),
        ("unit,age,cost,cost\n", {}, "Rename one"),
        ("unit,when\n", {}, 'no date or age column among "unit", "when"'),
        ("unit,age\n", {"columns": {"cost": "Paid"}}, '"Paid", which is not there'),
        ("unit,age\n", {"columns": {"unti": "unit"}}, 'Did you mean "unit"'),
        ("unit,age\n", {"drop": {"type": ["PM"]}}, '`drop` names the column "type"'),
        ("unit,hours\n", {}, 'age_unit = "hours"'),
        ("unit,age,event\nA,1,fix\nA,2,End\n", {}, 'line 3.*shape = "histories"'),
        ("unit,age,status\nA,1,1\nB,2,0\n", {}, 'line 3.*shape = "unit-rows"'),
    ],
)
def test_doubt_about_a_column_stops_and_names_the_fix(read, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(content, **settings)


def test_keep_and_drop_mark_rows_by_header_or_meaning(read):
    log = "unit,age,Job Type,part\nA,1,repair,x\nB,?, PM ,x\nC,3,,x\nD,4,repair,y\n"
    result = read(log, drop={"job type": ["pm", ""]}, keep={"component": ["X"]})
    assert result("dropped", "fault") == [(False, None), *[(True, None)] * 3]
