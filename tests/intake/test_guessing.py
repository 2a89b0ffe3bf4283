"""`init` on simulated exports, whose right mapping follows from how they were written."""

import csv
import shutil
import tomllib
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

from garansi.commands.init import init
from garansi.intake.guessing.guess import guess_folder

from .simulated_exports import SETS, fleet, score

CASES = Path(__file__).parent / "cases"
ASKED = {
    *("salesforce-cases", "salesforce-service-cloud", "odoo-repairs", "odoo-helpdesk"),
    *("servicenow", "unnamed-columns"),
}
CLAIMS, UNITS = fleet()


@pytest.fixture
def guess(tmp_path):
    """Each table is its rows and header → a field's name, or a function of the row."""

    def guess(**tables):
        for name, (rows, columns) in tables.items():
            with (tmp_path / f"{name}.csv").open("w", newline="") as stream:
                cells = ([f(r) if callable(f) else r[f] for f in columns.values()] for r in rows)
                csv.writer(stream).writerows([columns, *cells])
        return {table.role: table for table in guess_folder(tmp_path).tables}

    return guess


@pytest.mark.parametrize("name", SETS)
def test_a_header_set_is_mapped_or_asked_about_and_never_guessed_wrongly(name, tmp_path):
    verdict, reasons = score(name, tmp_path)
    assert verdict == ("asked" if name in ASKED else "right"), reasons


def test_the_dealers_export_is_mapped_unaided(tmp_path, capsys):
    folder = shutil.copytree(CASES / "dealer-export", tmp_path / "project")
    init(folder, months=24, currency="USD")
    assert "Still needed" not in capsys.readouterr().out
    written = tomllib.loads((folder / "warranty.toml").read_text(encoding="utf-8"))
    assert written["repairs"]["drop"] == {"Claim Status": ["Denied"]}
    assert (
        written["repairs"]["columns"].items()
        >= {
            "unit": "Machine S/N",
            "date": "Fail Dt",
            "reported": "Submit Dt",
            "component": "Causal Part Desc",
            "cost": "Total Approved $",
        }.items()
    )
    assert written["units"]["columns"] == {"sold": "Retail Date", "product": "Model Desc"}
    assert (written["units"]["sheet"], written["units"]["pad_units"]) == ("Retail Sales", 7)


def test_the_unit_is_the_column_whose_repairs_follow_their_sales(guess):
    def number(row):
        return (int(row["unit"][2:]) - 41000) // 7 + 1

    log = {"P": lambda row: row["meter"] % 150 + 1, "Q": number, "R": "date", "S": "sold"}
    found = guess(a=(CLAIMS, log), b=(UNITS, {"T": number, "U": "sold"}))
    assert found["repairs"].settings["columns"] == {"unit": "Q", "date": "R"}


@pytest.mark.parametrize(
    ("amounts", "cost"),
    [
        (
            {"Labor $": "labour", "Parts $": "parts", "Other $": "travel", "Amount": "total"},
            "Amount",
        ),
        ({"Total Claimed": "claimed", "Allowed": "total", "Labor Rate": 85.5}, "Allowed"),
        ({"Lbr Hrs": "hours", "Lbr Amt": "labour", "Pts Amt": "parts"}, ["Lbr Amt", "Pts Amt"]),
        (
            {"Part Cost": "parts", "Lbr Cost": "labour", "Deductible Amt": 25.5},
            ["Part Cost", "Lbr Cost"],
        ),
        ({"Net Amt": "total", "VAT": 9.5, "Total": lambda row: round(row["total"] + 9.5, 2)}, None),
        ({"Amount LC": "total", "Amount DC": "claimed"}, None),
        ({"Labour": "hours", "Parts $": "parts"}, None),
        ({"Lbr Amt": "labour", "Pts Amt": "parts", "Xyz": "travel"}, None),
    ],
)
def test_the_cost_is_what_was_paid_in_all_or_else_is_asked(guess, amounts, cost):
    columns = {h: (lambda _, f=f: f) if isinstance(f, float) else f for h, f in amounts.items()}
    log = guess(claims=(CLAIMS, {"VIN": "unit", "Date": "date", **columns}))["repairs"]
    if cost:
        read = [column.header for column in log.layout.columns if column.meaning == "cost"]
        assert (read, log.needs) == ([cost] if isinstance(cost, str) else cost, [])
    else:
        assert any("--column" in need and "cost=" in need for need in log.needs)


def test_sales_totals_and_the_claims_own_sale_dates(guess):
    sales = Counter((f"{unit['sold']:%Y-%m}", unit["model"]) for unit in UNITS)
    totals = {
        "Inv Period": lambda r: r[0][0],
        "Mdl Cd": lambda r: r[0][1],
        "Sls Qty": lambda r: r[1],
    }
    log = {"Ser No": "unit", "Mdl": "model", "Purch Dt": "sold", "Rpr Dt": "date"}
    found = guess(claims=(CLAIMS, log), volumes=(sales.items(), totals))
    assert found["repairs"].settings["columns"] == {
        "unit": "Ser No",
        "date": "Rpr Dt",
        "sold": "Purch Dt",
        "product": "Mdl",
    }
    assert found["units"].settings["shape"] == "sales-totals"
    assert found["units"].settings["columns"] == {
        "sold": "Inv Period",
        "product": "Mdl Cd",
        "quantity": "Sls Qty",
    }


def test_a_claim_of_several_lines_is_not_taken_by_its_lines_id(guess):
    lines = [row | {"n": n} for row in CLAIMS for n in (1, 2, 3)]
    log = {"Claim Line ID": lambda row: f"{row['claim']}-{row['n']}", "Clm Nbr": "claim"}
    found = guess(claims=(lines, log | {"VIN": "unit", "Date": "date"}))
    assert found["repairs"].settings["columns"] == {"claim": "Clm Nbr"}


def test_a_sheet_for_each_year_is_listed_and_a_summary_is_not(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Summary"
    book.active.append(["Part", "Total Cost"])
    for title in ("2024", "2025", "2026"):
        book.create_sheet(title).append(["Serial", "Fail Dt", "Amt Pd"])
    for row in (row for row in CLAIMS if row["date"].year < 2027):
        book[str(row["date"].year)].append([row["unit"], row["date"], row["total"]])
    book.create_sheet("Fleet").append(["Serial", "Dlv Dt"])
    for row in UNITS:
        book["Fleet"].append([row["unit"], row["sold"]])
    book.save(tmp_path / "warranty claims.xlsx")
    log, units = guess_folder(tmp_path).tables
    assert (log.settings["sheet"], units.settings["sheet"]) == (["2024", "2025", "2026"], "Fleet")
    assert log.needs == units.needs == []
    assert log.layout.warnings == units.layout.warnings == ()
