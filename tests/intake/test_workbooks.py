"""Expected values are those written into each test's own workbook, or its plain twin's."""

import io
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt

from garansi.intake.formats.formulas import work_out
from garansi.schemas.errors import InputError

CASES = Path(__file__).parent / "cases"
HEADER = ["Serial", "Repair Date", "Cost"]
YEARS = {
    "2025": [HEADER, ["A", date(2025, 3, 1), 10]],
    "2026": [
        ["Claims"],
        ["Cost", "VIN", "Repair Date"],
        [20, "B", date(2026, 3, 1)],
        [5, "Z", 45999],
    ],
}


def xlsx(sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(rows, settings=""):
    """As LibreOffice writes it, from the XML of each row's cells."""
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(
        row if "table-row" in row else f"<table:table-row>{row}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content{spaces}><office:body><office:spreadsheet>{settings}"
            f'<table:table table:name="Log">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def cell(value, more=""):
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    text = f"<text:p>{value}</text:p>"
    return f"<table:table-cell office:value-type={kind} {more}>{text}</table:table-cell>"


def test_listed_sheets_are_all_read_and_a_rows_place_names_its_sheet(project, run_plain, sql):
    units = "unit,sold\nA,2025-01-01\nB,2025-01-01\n"
    folder = project("", units, log='sheet = ["2025", "2026"]\nmax_rejected = 0.5')
    (folder / "repairs.csv").write_bytes(xlsx(YEARS))
    first = run_plain(folder)
    assert sql(folder, "SELECT file, line, cost FROM repairs WHERE unit < 'Z' ORDER BY file") == [
        ('repairs.csv, sheet "2025"', 2, 10),
        ('repairs.csv, sheet "2026"', 3, 20),
    ]
    assert sql(folder, "SELECT file, line FROM rejected_rows") == [('repairs.csv, sheet "2026"', 4)]
    (folder / "repairs.csv").unlink()
    (folder / "repairs-2.csv").write_text("unit,date,cost\n")
    assert run_plain(folder)["reserve"] == first["reserve"]


@pytest.mark.parametrize(
    ("settings", "hidden"), [({"sheet": "2025"}, ()), ({"sheet": ["2025"]}, ()), ({}, ["2026"])]
)
def test_another_years_sheet_is_never_left_out_in_silence(read, settings, hidden):
    book = xlsx(YEARS, hidden=hidden)
    (warning,) = read(book, **settings).layout.warnings
    for said in ('sheet "2026"', "2 rows from row 3 on", '25.00 under "Cost"', '["2025", "2026"]'):
        assert said in warning
    assert read(book, sheet=["2025", "!2026"]).layout.warnings == ()


def test_a_sheet_that_runs_on_without_a_header_is_not_left_out_in_silence(read):
    book = xlsx({"Sheet1": YEARS["2025"], "Sheet2": [["B", date(2025, 4, 1), 7]]})
    (warning,) = read(book).layout.warnings
    assert '1 row from row 1 on, with 7.00 under "Cost"' in warning


def test_sheets_of_other_kinds_and_copies_raise_no_doubt(read):
    claims = [["Serial", "Model", "Sale Date", "Repair Date"], ["A", "X", 45000, 45100]]
    units = [["Serial", "Model", "Sale Date"], ["A", "X", 45000]]
    book = xlsx({"Repairs": claims, "Units": units, "Copy": claims, "Pivot": [["Model", "Count"]]})
    assert read(book).layout.warnings == read(book, "units").layout.warnings == ()
    with pytest.raises(InputError, match=r'sheet = \["2025", "2026"\]'):
        read(xlsx(YEARS))


def test_merged_cells_hold_for_all_their_rows_but_a_cost_counts_once(read):
    rows = [
        ["Claim", "Serial", "Repair Date", "Part", "Cost"],
        [7, 1001, date(2025, 3, 1), "fan", 300],
        [None, None, None, "belt", None],
        [8, 1002, date(2025, 4, 1), "fan", 50],
        [None, None, None, None, None],
    ]
    merged = ["A2:A3", "B2:B3", "C2:C3", "E2:E3", *(f"{c}4:{c}5" for c in "ABCDE")]
    assert read(xlsx({"Log": rows}, merged))("line", "claim", "unit", "cost") == [
        (2, "7", "1001", 300),
        (3, "7", "1001", 0),
        (4, "8", "1002", 50),
    ]


@pytest.mark.parametrize(
    ("upper", "lower", "merged"),
    [
        (["Serial", "Repair Date", "Cost"], [None, None, "Parts", "Total"], "A1:A2 B1:B2 C1:D1"),
        (["Repair", None, "Cost"], ["Serial", "Date", "Parts", "Total"], "A1:B1 C1:D1"),
        (["Claims of 2025"], ["Serial", "Date", "Parts", "Total Cost"], "A1:D1"),
    ],
)
def test_a_header_of_two_rows(read, upper, lower, merged):
    result = read(xlsx({"Log": [upper, lower, ["A", date(2025, 3, 1), 4, 10]]}, merged.split()))
    assert result("line", "unit", "date", "cost") == [(3, "A", date(2025, 3, 1), 10)]


def test_a_charts_years_merged_above_its_months(read):
    rows = [["Month", "Shipped", 2025, None, 2026], [None, None, "Nov", "Dec", "Jan"]]
    book = xlsx({"Chart": [*rows, ["2025-10", 90, 1, 2, 1]]}, ["A1:A2", "B1:B2", "C1:D1"])
    days = read(book, shape="nevada")("date")
    assert days == [date(2025, 11, 1), date(2025, 12, 1), date(2026, 1, 1)]


def test_bare_dates_count_from_1904_where_the_workbook_does(read):
    odd = read(CASES / "workbook-1904" / "units.xlsx", "units")
    plain = read(CASES / "clean" / "units.csv", "units")
    assert odd("unit", "sold", of="units") == plain("unit", "sold", of="units")
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("log")
    for column, (header, value) in enumerate({"unit": "A", "date": 44012}.items()):
        sheet.write(0, column, header)
        sheet.write(1, column, value)
    book.save(stream := io.BytesIO())
    day_zero = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/>'
        "</table:calculation-settings>"
    )
    calc = ods([cell("unit") + cell("date"), cell("A") + cell(44012)], day_zero)
    expected = [date(1904, 1, 1) + timedelta(44012)]
    assert read(stream.getvalue())("date") == read(calc)("date") == expected


def test_merged_and_uncalculated_cells_of_an_opendocument_sheet(read):
    result = read(
        ods(
            [
                cell("unit") + cell("age") + cell("cost"),
                cell("A", 'table:number-rows-spanned="2"') + cell(5) + cell(9),
                f'<table:covered-table-cell/>{cell(6)}<table:table-cell table:formula="=RAND()"/>',
                cell("B") + cell(7) + cell(0, 'table:formula="of:=SUM([.B3:.B4];2)"'),
            ]
        )
    )
    assert result("unit", "cost") == [("A", 9), ("A", None), ("B", 15)]
    assert "never calculated" in result.layout.warnings[0]


def test_formulas_written_with_the_result_zero_are_worked_out(read):
    path = CASES / "uncalculated-formulas" / "repairs.xlsx"
    rows = list(openpyxl.load_workbook(path).active.values)[1:]
    result = read(path)
    assert [float(cost) for cost in result("cost")] == pytest.approx([r[4] * r[5] for r in rows])
    assert (result.layout.warnings, result.problems) == ((), [])


@pytest.mark.parametrize(("results", "costs"), [((0, 0), [None, None]), ((0, 7), [0, 7])])
def test_other_formulas_are_unknown_unless_their_column_was_calculated(read, results, costs):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit", "age", "cost", "Dealer"])
        for row, value in enumerate(results, 1):
            sheet.write_row(row, 0, ["A", row, None, "=VLOOKUP(A2,Z:Z,1)"])
            sheet.write_formula(row, 2, "=VLOOKUP(A2,Z:Z,2)", None, value)
    result = read(stream.getvalue())
    assert result("cost") == costs
    assert ['"cost"' in text and "row 2" in text for text in result.layout.warnings] == [True] * (
        None in costs
    )


@pytest.mark.parametrize(
    ("formula", "result"),
    [
        ("A1*$B$1+-1", 4),
        ("ROUND(B1,0)", 3),
        ("sum(A1:C1,10)/2", 7.25),
        ("PRODUCT(A1:C1)", 5),
        *[
            (text, None)
            for text in ("A2", "A1/C1", "D1+1", "Rates!A1", "2**9", "A1(3)", "SUM(A:A)")
        ],
    ],
)
def test_only_plain_arithmetic_is_worked_out(formula, result):
    values = {(0, 0): 2.0, (0, 1): 2.5, (0, 3): "text"}
    assert work_out({(1, 0): formula}, values).get((1, 0)) == result


def test_durations_are_read_in_their_columns_unit(read):
    rows = [["unit", "age", "hour meter"], ["A", timedelta(days=3), timedelta(hours=30.5)]]
    book = xlsx({"Log": [*rows, ["B", time(12), time(1, 15)]]})
    assert read(book)("age", "usage") == [(3, 30.5), (0.5, 1.25)]
    assert read(book, age_unit="hours")("age") == [72, 12]
    stored = '<table:table-cell office:value-type="time" office:time-value="PT84H00M00S"/>'
    assert read(ods([cell("unit") + cell("age"), cell("A") + stored]))("age") == [3.5]


def test_the_limit_on_cells_covers_all_sheets_of_every_format(read):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet(), book.create_sheet()):
        sheet["A1"], sheet["D1000000"] = "unit", "stray"
    book.save(stream := io.BytesIO())
    old = xlwt.Workbook()
    for number in range(4):
        sheet = old.add_sheet(str(number))
        sheet.write(0, 0, "unit")
        sheet.write(65535, 255, "stray")
    old.save(older := io.BytesIO())
    wide = cell(1, 'table:number-columns-repeated="1000"')
    calc = ods([f'<table:table-row table:number-rows-repeated="90000">{wide}</table:table-row>'])
    for content in (stream.getvalue(), older.getvalue(), calc):
        with pytest.raises(InputError, match="cells for all sheets together"):
            read(content)
