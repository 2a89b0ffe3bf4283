"""The same inputs give the same figures, with every model free to be chosen."""

import random
from datetime import date

import pytest

from garansi.simulated import write_fleet
from garansi.warehouse import connection

AS_OF = date(2025, 12, 31)
VIEWS = ("reserves", "cash_flows", "rollforward", "fits", "fit_tests", "warranty_cost")


@pytest.fixture(scope="module")
def fleet(books_in, tmp_path_factory):
    books = books_in(tmp_path_factory.mktemp("fleet"))
    write_fleet(books.folder, "late-reports", units=500, as_of=AS_OF)
    books.tables = {
        kind: (books.folder / f"{kind}.csv").read_text().splitlines()
        for kind in ("repairs", "units")
    }
    books.run(AS_OF)
    return books


@pytest.fixture
def other(fleet, books_in, tmp_path):
    (tmp_path / "warranty.toml").write_text((fleet.folder / "warranty.toml").read_text())
    return books_in(tmp_path)


def test_row_order_file_split_and_thread_count_change_nothing(fleet, other, monkeypatch):
    for kind, (header, *rows) in fleet.tables.items():
        random.Random(0).shuffle(rows)
        for part in range(3):
            other.write(f"{kind}-{part}.csv", header, rows[part::3])
    monkeypatch.setattr(connection, "_FEW_ROWS", 0)  # or so few rows would get one thread
    monkeypatch.setattr(connection.os, "cpu_count", lambda: 7)
    other.run(AS_OF)
    for view in (*VIEWS, "totals", "run_off"):
        assert other.view(view) == fleet.view(view) != []


def test_an_unrelated_product_changes_no_other_segment(fleet, other):
    for kind, (header, *rows) in fleet.tables.items():
        other.write(f"{kind}.csv", header, rows)
    # Its names sort first, so every other unit and segment gets a new number.
    other.write("units-2.csv", "unit,product,sold", [f"A{n},awl,2025-01-01" for n in range(30)])
    other.claims("repairs-2.csv", *(f"A{n},A{n},handle,2025-{n + 1:02}-09,7" for n in range(12)))
    assert len(other.run(AS_OF)["segments"]) == 2
    for view in (*VIEWS, "totals"):
        assert other.view(view, product="machine") == fleet.view(view, product="machine") != []
