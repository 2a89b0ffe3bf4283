"""Which files a run rests on: replaced, moved away, shrunk and withdrawn ones."""

import pytest

from garansi.schemas.errors import CheckFailedError, InputError

UNITS = "unit,age\nA,400\n"


def log(ages):
    return "unit,age\n" + "".join(f"A,{age}\n" for age in ages)


def test_a_replaced_file_may_lose_five_percent_of_its_rows_but_no_more(project, run_plain, sql):
    folder = project(log(range(1, 101)), UNITS)
    run_plain(folder)
    (folder / "repairs.csv").write_text(log(range(1, 96)))
    assert run_plain(folder)["rows"]["read"] == 95
    (folder / "repairs.csv").write_text(log(range(1, 90)))
    for _ in range(2):  # trying again is not accepting
        with pytest.raises(CheckFailedError, match=r"89 rows.*had 95.*--accept-loss"):
            run_plain(folder)
    assert run_plain(folder, accept_loss=True)["rows"]["read"] == 89
    assert run_plain(folder)["rows"]["read"] == 89
    assert sql(folder, "SELECT count(*) FROM repairs WHERE run_id LIKE '%.1'") == [(100,)]


def test_a_file_that_was_moved_away_counts_until_it_is_withdrawn(project, run_plain, cli):
    folder = project(log([1, 2]), UNITS)
    (folder / "repairs-2.csv").write_text(log([3]))
    first = run_plain(folder)
    (folder / "repairs-2.csv").unlink()
    moved = run_plain(folder)
    assert moved["reserve"] == first["reserve"]
    assert "repairs-2.csv" in moved["notes"][0]
    assert cli("withdraw", folder, "repairs-2.csv", "--reason", "another plant's").status == 0
    assert run_plain(folder)["rows"]["read"] == 2
    assert cli("verify", folder, first["run_id"]).status == 0
    assert cli("withdraw", folder, "nothing.csv").status == 2
    assert cli("withdraw", folder, "repairs-2.csv", "--undo", "--by", "Audit").status == 0
    assert run_plain(folder)["rows"]["read"] == 3
    listed = cli("runs", folder, "--json").json["withdrawals"]
    assert [(one["file"], one["withdrawn"], len(one["chain_hash"])) for one in listed] == [
        ("repairs-2.csv", True, 64),
        ("repairs-2.csv", False, 64),
    ]
    shown = cli("runs", folder).out
    assert "UTC: another plant's" in shown
    assert "was restored by Audit" in shown


def test_withdrawing_a_replacement_brings_back_what_it_replaced(project, run_plain, cli):
    folder = project(log([1, 2]), UNITS)
    run_plain(folder)
    (folder / "repairs.csv").write_text(log([7, 8, 9]))
    run_plain(folder)
    cli("withdraw", folder, "repairs.csv")
    assert run_plain(folder)["rows"]["read"] == 2


def test_a_renamed_and_then_edited_file_leaves_no_ghost(project, run_plain):
    folder = project(log([1, 2]), UNITS)
    run_plain(folder)
    (folder / "repairs.csv").rename(folder / "repairs-all.csv")
    assert run_plain(folder)["rows"]["read"] == 2
    (folder / "repairs-all.csv").write_text(log([1, 3]))
    assert run_plain(folder)["rows"] == {"read": 2, "accepted": 2, "duplicate": 0, "rejected": 0}


def test_new_reading_settings_reach_a_file_that_is_gone(project, run_plain, sql):
    units = "unit,sold\nA,2024-01-01\n"
    folder = project("unit,date\n", units, log='date_order = "day-first"')
    (folder / "repairs-2.csv").write_text("unit,date\nA,03/04/2024\n")
    run_plain(folder)
    (folder / "repairs-2.csv").unlink()
    run_plain(project("unit,date\n", units, log='date_order = "month-first"'))
    assert sql(folder, "SELECT age FROM repairs ORDER BY run_id") == [(93,), (63,)]


def test_a_file_that_only_a_failed_run_saw_is_forgotten_once_removed(project, run_plain):
    folder = project(log([1, 2]), UNITS)
    (folder / "repairs-2.csv").write_text("unit,age\nZ,1\n")
    with pytest.raises(CheckFailedError):
        run_plain(folder)
    (folder / "repairs-2.csv").unlink()
    assert run_plain(folder)["rows"]["read"] == 2


def test_bad_input_leaves_the_warehouse_byte_for_byte(project, run_plain):
    folder = project("serial number of nothing,x\n1,2\n", UNITS)
    with pytest.raises(InputError):
        run_plain(folder)
    assert sorted(path.name for path in folder.glob("warehouse*")) == []
    run_plain(project(log([1, 2]), UNITS))
    before = (folder / "warehouse.duckdb").read_bytes()
    (folder / "repairs-2.csv").write_text(log([5]))
    (folder / "repairs-3.csv").write_text("unit,colour\nA,red\n")
    with pytest.raises(InputError, match=r"repairs-3\.csv"):
        run_plain(folder)
    assert (folder / "warehouse.duckdb").read_bytes() == before


def test_a_crash_is_recorded_as_failed_and_publishes_nothing(project, run_plain, sql, monkeypatch):
    folder = project(log([1, 2]), UNITS)
    with monkeypatch.context() as patch:
        patch.setattr("garansi.tasks.steps.run.roll_forward", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run_plain(folder)
    assert sql(folder, "SELECT status, error FROM runs") == [
        ("failed", "ZeroDivisionError: division by zero")
    ]
    assert sql(folder, "FROM reserves") == []
    assert run_plain(folder)["run_id"] == "2026-10-31.2"


def test_inserted_rows_are_not_held_in_memory_until_the_commit():
    import pyarrow as pa

    from garansi.warehouse.connection import open_copy

    with open_copy(None) as warehouse, warehouse.transaction():
        before = pa.total_allocated_bytes()
        for _ in range(5):
            warehouse.insert("store.load_problems", pa.table({"line": pa.repeat(7, 100_000)}))
        assert pa.total_allocated_bytes() - before < 8 * 100_000
        assert warehouse.select("SELECT count(*) AS n FROM store.load_problems") == [{"n": 500_000}]
