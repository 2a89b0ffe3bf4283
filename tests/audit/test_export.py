"""The Parquet files, read back by PyArrow and held against the views."""

import duckdb
import pyarrow.parquet as pq

from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.export import export_views

LONG = {"gaps", "repairs", "rejected_rows", "problems"}


def export(books):
    with open_for_reading(books.warehouse) as warehouse:
        return export_views(warehouse, books.folder)


def test_each_view_has_a_file_with_its_rows_and_the_long_ones_hold_the_last_run(
    closed_july, tmp_path, sql
):
    books = closed_july.copy(tmp_path / "o'brien [x]")
    views = [row[0] for row in sql(books.folder, "SHOW TABLES")]
    sql(books.folder, "CREATE VIEW mine AS SELECT 1", write=True)
    folder = export(books)
    assert sorted(path.name for path in folder.iterdir()) == sorted(f"{v}.parquet" for v in views)
    with duckdb.connect(books.warehouse, read_only=True) as connection:
        for view in views:
            where = "WHERE run_id = '2025-07-31.1'" if view in LONG else ""
            table = pq.read_table(folder / f"{view}.parquet")
            found = [tuple(row.values()) for row in table.to_pylist()]
            expected = connection.execute(f"FROM {view} {where}").fetchall()
            assert sorted(found, key=repr) == sorted(expected, key=repr), view


def test_a_large_fleets_gaps_count_like_units_on_one_row_and_lose_none(fresh, monkeypatch):
    monkeypatch.setattr("garansi.warehouse.export._MOST_UNITS_LISTED", 100)
    batches = ["B1,pump,2025-02-01,30,500", "B2,pump,2025-02-01,5,700", "B3,pump,2025-02-01,1,500"]
    fresh.write("units-2.csv", "unit,product,sold,quantity,usage", batches)
    fresh.claims("repairs-2.csv", "X,B1,motor,2025-03-01,1", "Y,B3,motor,2025-03-01,1")
    fresh.run("2025-06-30")
    file = export(fresh) / "gaps.parquet"
    with duckdb.connect(fresh.warehouse, read_only=True) as connection:
        view, written = connection.table("gaps"), connection.read_parquet(str(file))
        assert (written.columns, written.types) == (view.columns, view.types)
        assert len(written) < len(view) / 3
        totals = "SELECT * EXCLUDE (unit, quantity), sum(quantity) FROM t GROUP BY ALL ORDER BY ALL"
        assert written.query("t", totals).fetchall() == view.query("t", totals).fetchall()


def test_a_close_updates_the_files_and_rewrites_no_long_one(june, cli):
    june.run("2025-07-31")
    folder = export(june)
    written = (folder / "gaps.parquet").stat().st_ino
    (folder / "repairs.parquet").write_text("cut short")
    assert cli("close", june.folder, "latest").status == 0
    assert pq.read_table(folder / "closes.parquet").num_rows == 2
    assert pq.read_table(folder / "repairs.parquet").num_rows == 20
    assert (folder / "gaps.parquet").stat().st_ino == written


def test_files_of_a_deleted_warehouse_do_not_pass_for_those_of_its_successor(june):
    folder = export(june)
    june.warehouse.unlink()
    june.claims("repairs-2.csv", "X,U90,seal,2025-06-01,1")
    assert june.run("2025-06-30")["run_id"] == "2025-06-30.1"
    export(june)
    assert pq.read_table(folder / "repairs.parquet").num_rows == 21


def test_a_close_whose_files_cannot_be_written_says_that_it_is_booked(june, cli):
    june.run("2025-07-31")
    (june.folder / "reports").write_text("a file, where a folder should be")
    outcome = cli("close", june.folder, "latest")
    assert outcome.status == 1
    assert (
        f"2025-07 is closed with chain hash {june.view('closes')[0]['chain_hash']}" in outcome.err
    )
