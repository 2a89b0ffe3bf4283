"""Expected values are those written into each test's own file."""

import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from garansi.schemas.errors import InputError

LOG = [["unit", "age"], ["A", 1]]


def xlsx(corner=(1, 1), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                if value is not None:
                    sheet.cell(corner[0] + down, corner[1] + across, value)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def test_workbook_rows_keep_their_numbers_and_stored_values_need_no_setting(read):
    rows = [
        ["Repairs"],
        ["unit", "date", "usage", "cost"],
        [71, datetime(2024, 3, 4, 23, 59), 60.152, "1.234,50"],
        [],
        ["0071", date(2024, 3, 5), 1.382, 1.125],
        ["B", 45357, "=RAND()", "#REF!"],
        ["Total", None, None, 1235.625],
    ]
    result = read(xlsx(corner=(3, 2), Notes=[["read me"]], Log=rows))
    assert result("line", "unit", "date", "usage", "cost") == [
        (5, "71", date(2024, 3, 4), 60.152, Decimal("1234.5")),
        (7, "0071", date(2024, 3, 5), 1.382, Decimal("1.125")),
        (8, "B", date(2024, 3, 6), None, None),
    ]
    assert sorted(result("value", of="problems")) == ["#REF!", "#UNCALCULATED"]


def test_a_sheet_is_chosen_by_setting_or_by_role_and_never_by_luck(read):
    other = [["unit", "age"], ["B", 2]]
    book = xlsx(North=LOG, South=other)
    assert read(book, sheet="south")("unit") == read(book, sheet=2)("unit") == ["B"]
    assert read(xlsx(Units=other, Repairs=LOG))("unit") == ["A"]
    for settings in ({}, {"sheet": "East"}):
        with pytest.raises(InputError, match='`sheet` to "North" or "South"'):
            read(book, **settings)


@pytest.mark.parametrize("from_1904", [False, True])
def test_xls_date_cells(read, from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("log")
    for column, (header, value) in enumerate({"unit": "0071", "cost": 1.382}.items()):
        sheet.write(1, column, header)
        sheet.write(2, column, value)
    sheet.write(1, 2, "date")
    sheet.write(2, 2, date(2024, 3, 4), xlwt.easyxf(num_format_str="DD/MM/YY"))
    book.save(stream := io.BytesIO())
    assert read(stream.getvalue())("line", "unit", "date", "cost") == [
        (3, "0071", date(2024, 3, 4), Decimal("1.382"))
    ]
    with pytest.raises(InputError, match="truncated"):
        read(stream.getvalue()[:1500])


def test_workbooks_past_the_limits_are_refused_before_they_are_loaded(read, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ALL1000000"] = "unit", "stray"
    book.save(stream := io.BytesIO())
    with pytest.raises(InputError, match="spans 1,000,000 rows by 1,000 columns"):
        read(stream.getvalue())
    monkeypatch.setattr("garansi.intake.limits.WORKBOOK_BYTES", 2**20)
    with pytest.raises(InputError, match="the limit is 1 MiB"):
        read(xlsx(Log=[[f"{index:030000}"] for index in range(50)]))


def test_damaged_and_foreign_files_are_refused(read):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", "unit,age\n")
    for content, message in [
        (xlsx(Log=LOG)[:-200], "truncated"),
        (xlsx(Log=[]), "empty"),
        (stream.getvalue(), "zip archive"),
        (parquet(unit=["A"], age=[1])[:-20], "truncated"),
        ('{"unit": "A", "age": 1}\n{"unit": "B", "a', "line 2: .*truncated"),
        ('{\n"unit": "A"\n}\n', "one whole object a line"),
    ]:
        with pytest.raises(InputError, match=message):
            read(content)


def test_parquet_types(read):
    content = parquet(
        unit=[12345678901.0, 7.0],
        date=pa.array([datetime(2024, 3, 4, 20, tzinfo=UTC)] * 2, pa.timestamp("ns", "+07:00")),
        usage=[60.152, float("nan")],
        cost=[Decimal("1.250"), None],
        part=pa.array(["fan", None]).dictionary_encode(),
        tags=[[1], []],
    )
    result = read(content)
    assert result("line", "unit", "date", "usage", "cost", "component") == [
        (1, "12345678901", date(2024, 3, 5), 60.152, Decimal("1.25"), "fan"),
        (2, "7", date(2024, 3, 5), None, None, None),
    ]
    assert result.problems == []


def test_json_lines_with_late_keys_and_a_bad_line(read):
    result = read('{"unit": 12E3, "age": 1.382}\n\noops\n{"age": "2", "unit": "B", "cost": 5}\n')
    assert result("line", "unit", "age", "cost", "fault") == [
        (1, "12E3", 1.382, None, None),
        (3, None, None, None, "the line is not a JSON object"),
        (4, "B", 2, 5, None),
    ]
