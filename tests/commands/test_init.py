"""Expected settings follow from how each test's own files are laid out."""

import json
import shutil
import tomllib

import pytest
import xlsxwriter

from garansi.commands.init import init
from garansi.schemas.errors import InputError
from garansi.schemas.project import load_project


@pytest.fixture
def run(tmp_path, capsys):
    def run(files, **options):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        init(tmp_path, as_json=True, **options)
        written = tomllib.loads((tmp_path / "warranty.toml").read_text())
        return written, json.loads(capsys.readouterr().out)

    return run


def test_the_example_gets_settings_that_load(tmp_path, examples, capsys):
    for path in (examples / "photocopier").glob("*.csv"):
        shutil.copy(path, tmp_path)
    init(tmp_path, days=1825, per_repair=99.5, currency="EUR")
    settings = load_project(tmp_path).settings
    assert (settings.repairs.files, settings.units.files) == ("repairs*.csv", "units*.csv")
    assert (settings.warranty.days, settings.costs.per_repair) == (1825, 99.5)
    assert settings.currency == "EUR"
    printed = capsys.readouterr().out
    assert "visits.csv may hold repairs too" in printed
    assert "Still needed" not in printed


def test_no_length_cost_or_order_of_dates_is_invented(run):
    written, report = run({"log.csv": "unit,date\nA,03/04/2025\n"})
    assert (written["warranty"], written["costs"]) == ({}, {})
    assert "date_order" not in written["repairs"]
    for needed in ("date_order", "warranty's length", "never failed", "per_repair"):
        assert any(needed in need for need in report["needs"])


def test_roles_are_told_from_headers_where_names_do_not(run):
    written, _ = run(
        {
            "a-2024.csv": "VIN,Repair Date,Part,Cost\nA,2024-05-01,fan,€5\n",
            "a-2025.csv": "VIN,Repair Date,Part,Cost\nA,2025-05-01,fan,€5\n",
            "b.csv": "VIN,Sale Date\nA,2024-01-01\n",
            "c.csv": "VIN,Reading Date,Odometer\nA,2024-03-01,500\n",
            "notes.txt": "Ask the depot.\n",
        }
    )
    files = [written[role]["files"] for role in ("repairs", "units", "readings")]
    assert (files, written["currency"]) == (["a*.csv", "b*.csv", "c*.csv"], "EUR")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("unit,hours,event\nA,5,fix\nA,9,End\n", {"shape": "histories", "age_unit": "hours"}),
        ("unit,age,status\nA,5,1\nB,9,0\n", {"shape": "unit-rows"}),
        ("unit,sold,failure date\nA,2024-01-01,\n", {"shape": "unit-rows"}),
        ("month,shipped,2024-02,2024-03\n2024-01,90,1,2\n", {"shape": "nevada"}),
        ('asset,"Start\nDate ""x"""\nA,2024-01-01\n', {"columns": {"date": 'Start\nDate "x"'}}),
    ],
)
def test_shapes_and_columns_are_guessed(run, text, expected):
    written, report = run({"machines.csv": text})
    assert written["repairs"] == {"files": "machines*.csv", "covers": "warranty", **expected}
    assert report["tables"]["repairs"]["columns"]


def test_one_workbook_gives_claims_and_sales_totals(run, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "export.xlsx") as book:
        book.add_worksheet("Sales").write_row(0, 0, ["Month", "Units sold"])
        book.add_worksheet("Claims").write_row(0, 0, ["Serial", "Sale date", "Claim date"])
    written, _ = run({})
    assert written["repairs"]["sheet"] == "Claims"
    assert written["units"] == {"files": "export*.xlsx", "sheet": "Sales", "shape": "sales-totals"}


def test_nothing_is_overwritten_and_nothing_is_written_for_bad_input(tmp_path):
    for options, message in [
        ({}, "no table of repairs"),
        ({"months": 1, "days": 1}, "not both"),
        ({"per_repair": float("nan")}, "not a cost"),
    ]:
        with pytest.raises(InputError, match=message):
            init(tmp_path, **options)
    assert not any(tmp_path.iterdir())
    (tmp_path / "repairs.csv").write_text("unit,age\nA,1\n")
    (tmp_path / "warranty.toml").write_text("# mine")
    with pytest.raises(InputError, match="exists"):
        init(tmp_path)
    assert (tmp_path / "warranty.toml").read_text() == "# mine"


def test_unknown_headers_are_guessed_from_their_cells_and_said_so(run):
    written, report = run(
        {
            "a.csv": "Nr,Gerät,Wann,Labor Cost,Parts Cost\n"
            "1,X7,25.03.2024,5,6\n2,X7,01.04.2024,5,6\n",
            "b.csv": "Kennung,Ab\nX7,2024-01-01\nX8,2024-01-01\n",
        }
    )
    cost = ["Labor Cost", "Parts Cost"]
    assert written["repairs"]["columns"] == {"unit": "Gerät", "date": "Wann", "cost": cost}
    assert written["units"]["columns"] == {"unit": "Kennung", "sold": "Ab"}
    assert sum("change `columns`" in assumed for assumed in report["assumed"]) == 5


def test_what_one_months_file_proves_is_set_for_the_others(run):
    written, report = run(
        {
            "claims-jan.csv": "unit;date;cost\nA;25/01/2024;1,5\n",
            "claims-feb.csv": "unit;date;cost\nA;03/02/2024;1.200\n",
        }
    )
    repairs = written["repairs"]
    assert (repairs["files"], repairs["date_order"], repairs["decimal"]) == (
        "claims*.csv",
        "day-first",
        ",",
    )
    assert not any("claims-feb" in need for need in report["needs"])


def test_columns_that_were_not_understood_are_shown_with_what_follows_from_that(run):
    claims = "".join(f"T{n},U{n},2024-03-25,{'XY'[n % 2]},5,6\n" for n in range(6))
    units = "".join(f"U{n},2024-01-01,K{n % 2}\n" for n in range(6))
    written, report = run(
        {
            "claims.csv": "Ticket,unit,date,Order,Labour EUR,Material EUR\n" + claims,
            "units.csv": "unit,sold,Sorte\n" + units,
        }
    )
    assert written["repairs"]["columns"] == {
        "cost": ["Labour EUR", "Material EUR"],
        "claim": "Ticket",
    }
    assert written["currency"] == "EUR"
    assumed = " ".join(report["assumed"])
    assert 'whatever "Order" (X, Y) says' in assumed
    (question,) = (need for need in report["needs"] if "--column" in need)
    assert 'Is "Sorte" (K0, K1) the product?' in question
    written, report = run({}, column=["units.product=Sorte"])
    assert written["units"]["columns"] == {"product": "Sorte"}
    assert not any("--column" in need for need in report["needs"])


def test_running_again_adds_the_flags_that_were_asked_for(run):
    files = {"claims.csv": "unit,date\nA,2024-03-25\n", "units.csv": "unit,sold\nA,2024-01-01\n"}
    _, report = run(files)
    assert all(
        flag in " ".join(report["needs"]) for flag in ("--months", "--per-repair", "--currency")
    )
    run({}, days=700)
    run({}, months=24, per_repair=90)
    written, report = run({}, currency="EUR")
    assert (written["warranty"], written["costs"]) == ({"months": 24}, {"per_repair": 90})
    assert (written["currency"], report["needs"]) == ("EUR", [])


def test_running_again_keeps_what_was_edited_by_hand(run, tmp_path):
    run({"claims.csv": "unit,date\nA,2024-03-25\n"})
    path = tmp_path / "warranty.toml"
    path.write_text(path.read_text().replace('covers = "warranty"', 'covers = "all"'))
    written, _ = run({}, months=24)
    assert (written["repairs"]["covers"], written["warranty"]) == ("all", {"months": 24})
    for options in ({"months": 12}, {"days": 30}, {"column": ["cost=unit"]}, {}):
        with pytest.raises(InputError, match="exists"):
            run({}, **options)
    assert tomllib.loads(path.read_text()) == written
