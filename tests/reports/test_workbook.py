"""The workbook, read back by openpyxl and held against the warehouse."""

import io
import re
import shutil
import subprocess
from collections import Counter
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest
import xlsxwriter

from garansi.reports import sheets

OWN = "WHERE run_id = '2026-10-31.1'"


@pytest.fixture(scope="module")
def workbook(busy):
    return openpyxl.load_workbook(busy.workbook, data_only=True)


def table(sheet, *titles):
    """The rows under the header, and the total if there is one. A number comes back as Decimal."""
    header, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return [
        tuple(
            Decimal(str(value)) if isinstance(value, int | float) else value
            for value in (row[header.index(title)] for title in titles or header)
        )
        for row in rows
        if any(value is not None for value in row)
    ]


def test_the_workbook_has_what_finance_needs(workbook):
    assert workbook.sheetnames == [
        *("Summary", "Roll-forward", "Changes in estimate", "Segments", "Cash flows"),
        *("Journal entry", "Assumptions", "Rejected rows", "Findings"),
        *("Ties", "Sensitivities", "Models", "Tests"),
    ]


def test_amounts_are_numbers_and_equal_the_warehouses(workbook, busy, sql):
    summary = dict(table(workbook["Summary"], "Item", "Value"))
    items = ("Reserve", "Low end of the 90% range", "Provision", "Current", "Non-current")
    assert [tuple(summary[item] for item in items)] == sql(
        busy.folder,
        f"SELECT reserve, low, provision, current, non_current "
        f"FROM totals {OWN} AND product IS NULL",
    )
    assert summary["As of"] == datetime(2026, 10, 31)
    *products, total = table(workbook["Roll-forward"])
    assert products == sql(
        busy.folder, f"SELECT * EXCLUDE run_id FROM rollforward {OWN} ORDER BY closing DESC"
    )
    assert sum(total[1:-1]) == total[-1] == summary["Provision"]
    assert table(workbook["Changes in estimate"], "Amount")[-1] == (total[4],)
    *segments, total = table(workbook["Segments"], "Product", "Component", "Reserve", "High (90%)")
    assert segments == sql(
        busy.folder, f"SELECT product, component, reserve, high FROM reserves {OWN} ORDER BY 3 DESC"
    )
    assert total == ("Total", None, summary["Reserve"], None)
    *flows, total = table(workbook["Cash flows"], "Month", "Expected cost", "Present value")
    query = f"SELECT month::TIMESTAMP, expected_cost, present_value FROM cash_flows {OWN}"
    assert Counter(flows) == Counter(sql(busy.folder, query))
    assert total[1:] == (summary["Reserve before discounting"], summary["Reserve"])


def test_the_journal_entry_balances_and_moves_the_provision_by_the_change(workbook, busy, sql):
    *lines, (_, debits, credits) = table(workbook["Journal entry"], "Account", "Debit", "Credit")
    net = Counter()
    for account, debit, credit in lines:
        assert (debit or credit) > 0
        net[account] += (debit or 0) - (credit or 0)
    assert debits == credits
    (expected,) = sql(
        busy.folder,
        "SELECT sum(opening - closing), sum(new_warranties + estimate_change), sum(payments), "
        f"sum(unwinding) FROM rollforward {OWN}",
    )
    accounts = (
        "Warranty provision",
        "Warranty expense",
        "Warranty claims clearing",
        "Finance cost",
    )
    assert dict(net) == dict(zip(accounts, expected, strict=True))


def test_users_text_is_never_a_formula_a_link_or_markup(workbook, names, busy, sql):
    live = openpyxl.load_workbook(busy.workbook)
    cells = [cell for sheet in live for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d", "f"}
    for formula in (cell.value for cell in cells if cell.data_type == "f"):
        for name in live.sheetnames:
            formula = re.sub(f"'?{name}'?!", "", formula)
        assert re.fullmatch(r"=(SUM|ROUND|[A-Z]\d+|[-+(),:2])+", formula)
    assert not any(cell.hyperlink for cell in cells)
    assert {*names["products"], *names["components"]} <= {cell.value for cell in cells}
    assert table(workbook["Rejected rows"], "Line", "Value", "Reason", "Row as written") == sql(
        busy.folder, f"SELECT line, value, reason, raw FROM rejected_rows {OWN} ORDER BY line"
    )


def test_every_model_and_test_is_listed(workbook, busy, sql):
    for sheet, column, view in (
        ("Models", "Verdict", "status FROM fits"),
        ("Tests", "Of", "subject FROM fit_tests"),
    ):
        assert Counter(table(workbook[sheet], column)) == Counter(
            sql(busy.folder, f"SELECT {view} {OWN}")
        )


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_works_out_the_stored_values_and_an_edit_breaks_a_tie(workbook, busy, tmp_path):
    live = openpyxl.load_workbook(busy.workbook)  # which is saved without the stored values
    live.save(tmp_path / "same.xlsx")
    live["Segments"]["C5"] = live["Segments"]["C5"].value + 7
    live.save(tmp_path / "edited.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*command, "same.xlsx", "edited.xlsx"], cwd=tmp_path, check=True)
    same, edited = (
        openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx", data_only=True)
        for name in ("same", "edited")
    )
    formulas = [c for s in live for row in s.iter_rows() for c in row if c.data_type == "f"]
    assert len(formulas) > 40
    for cell in formulas:
        found, stored = (book[cell.parent.title][cell.coordinate] for book in (same, workbook))
        assert found.value == pytest.approx(stored.value, abs=1e-4)
    assert table(same["Ties"], "Difference") == [(0,)] * 8
    assert table(edited["Ties"], "Difference") == [(7,)] + [(0,)] * 7


def written(rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        columns = [
            sheets.Column("text", "Text"),
            sheets.Column("n", "N", sheets.WHOLE, summed=True),
        ]
        sheets.Sheets(book).add("Sheet", "A note", columns, rows)
    return openpyxl.load_workbook(content, data_only=True)


def test_text_that_looks_like_something_else_comes_back_as_written():
    texts = [
        "007",
        "12E3",
        "+1",
        "-1",
        "@A1",
        "{=A1}",
        "mailto:a",
        "TRUE",
        "<r>",
        " <r>a</r>",
        " a ",
    ]
    rows = table(written({"text": text, "n": 1} for text in [*texts, "x" * 40_000])["Sheet"])
    assert [text for text, _ in rows[:-1]] == [*texts, "x" * 32_767]


def test_a_table_too_long_for_one_sheet_loses_no_row(monkeypatch):
    monkeypatch.setattr(sheets, "SHEET_ROWS", 2)
    book = written({"text": "row", "n": n} for n in range(1, 6))
    assert [[n for _, n in table(sheet)] for sheet in book] == [[1, 2], [3, 4], [5, 15]]
