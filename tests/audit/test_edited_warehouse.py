"""Whatever shows a figure, or opens from one, checks the chain first."""

import pytest

from garansi.schemas.errors import CheckFailedError
from garansi.warehouse import chain
from garansi.warehouse.connection import open_for_reading, open_for_writing
from garansi.warehouse.runs import all_runs

JUNE = "UPDATE store.totals SET provision = provision + 0.01 WHERE run_id = '2025-06-30.1'"
REFUSAL = "the warehouse was edited outside garansi"


@pytest.mark.parametrize("command", ["report", "runs --json", "explain", "diff latest latest"])
def test_an_edit_of_an_earlier_close_stops_each_command(july, sql, cli, command):
    sql(july.folder, JUNE, write=True)
    name, *rest = command.split()
    done = cli(name, july.folder, *rest)
    assert (done.status, done.out) == (1, "")
    assert REFUSAL in done.err
    assert "run 2025-06-30.1 was altered" in done.err
    assert not (july.folder / "reports").exists()


def test_no_run_opens_from_an_edited_close(june, sql):
    sql(june.folder, JUNE, write=True)
    with pytest.raises(CheckFailedError, match=REFUSAL):
        june.run("2025-07-31")
    assert sql(june.folder, "SELECT count(*) FROM runs") == [(1,)]


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE store.closes SET closed_by = 'x'",
        "UPDATE store.chain SET digest = 'x' WHERE position = 1",
        "DELETE FROM store.chain WHERE position = 2",
        "DELETE FROM store.chain",
        "DROP TABLE store.chain",
        "CREATE OR REPLACE VIEW totals AS SELECT * REPLACE (0 AS reserve) FROM store.totals",
        "UPDATE store.repairs SET cost = 1",
        "DELETE FROM store.gaps",
    ],
)
def test_each_kind_of_edit_stops_the_report(june, sql, cli, edit):
    sql(june.folder, edit, write=True)
    done = cli("report", june.folder)
    assert (done.status, REFUSAL in done.err) == (1, True)


def test_nothing_is_computed_from_edited_rows(june, sql, cli):
    sql(june.folder, "UPDATE store.repairs SET cost = 10 * cost", write=True)
    for command, *options in (["check"], ["price"], ["what-if", "--months", 36], ["backtest"]):
        done = cli(command, june.folder, "--as-of", "2025-07-31", *options)
        assert (done.status, done.out) == (1, "")
        assert "the stored rows of repairs.csv were altered" in done.err
    with pytest.raises(CheckFailedError, match=REFUSAL):
        june.run("2025-07-31")


def test_a_later_link_does_not_vouch_for_an_edit(june, sql):
    sql(june.folder, JUNE, write=True)
    with open_for_writing(june.warehouse) as warehouse:
        warehouse.insert("store.withdrawals", [{"withdrawal_id": 1}])
        chain.seal(warehouse, "withdrawal", 1)
    with open_for_reading(june.warehouse) as warehouse:
        for _ in range(2):
            with pytest.raises(CheckFailedError, match=REFUSAL):
                all_runs(warehouse)


def test_an_intact_warehouse_is_listed_without_a_digest(closed_july, cli, monkeypatch):
    monkeypatch.setattr(chain, "digest_rows", None)
    assert cli("runs", closed_july.folder).status == 0


def test_a_view_of_the_teams_own_is_no_edit(june, sql, cli):
    sql(june.folder, "CREATE VIEW ours AS FROM totals", write=True)
    assert cli("runs", june.folder).status == 0
