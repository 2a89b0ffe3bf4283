"""Edits to the warehouse are found and named, and a changed method is told from them."""

from dataclasses import replace

import pytest

from garansi.models import reserving
from garansi.tasks.steps import run
from garansi.tasks.steps.audit import provenance
from garansi.warehouse import chain
from garansi.warehouse.connection import open_for_writing
from garansi.warehouse.staging import RUN_TABLES

DEARER = "UPDATE store.repairs SET cost = cost + 0.01 WHERE claim = 'J2'"


def newer_release(monkeypatch, **changes):
    forecast = reserving.forecast
    monkeypatch.setattr(provenance, "code_hash", lambda: "f" * 64)
    monkeypatch.setattr(reserving, "forecast", lambda *given: replace(forecast(*given), **changes))


def test_an_intact_run_verifies_and_the_file_is_not_touched(july, cli):
    before = july.warehouse.read_bytes()
    kept = july.view("closes", "2025-06")[0]["chain_hash"]
    found = cli("verify", july.folder, "2025-06", "--head", kept.upper(), "--json")
    assert (found.status, found.json["verdict"]) == (0, "verified")
    assert found.json["provision"] == found.json["recomputed_provision"] == 6111.11
    assert (found.json["basis"], found.json["sealed_only"]) == ("refit", [])
    assert found.json["covered_by_head"] is True
    assert july.warehouse.read_bytes() == before
    assert "vouches only for earlier" in cli("verify", july.folder, "2025-07", "--head", kept).out
    assert cli("verify", july.folder, "2025-07", "--head", kept[:12]).status == 2


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (
            DEARER,
            ["the stored rows of repairs-07.csv", "repairs-07.csv, line 4", "reserve is stored"],
        ),
        (
            "UPDATE store.segments SET reserve = 1 WHERE run_id = '2025-07-31.1'",
            ["run 2025-07-31.1 was altered", "(pump, seal): reserve is stored as 1.00"],
        ),
        ("UPDATE store.closes SET closed_by = 'x' WHERE close_id = 1", ["close 1 (2025-06) was"]),
        ("UPDATE store.runs SET library_versions = '{'", ["run 2025-06-30.1 was altered"]),
        ("DROP TABLE store.chain", ["a table was altered"]),
    ],
)
def test_an_edit_makes_verify_fail_and_is_named(july, sql, cli, edit, named):
    sql(july.folder, edit, write=True)
    found = cli("verify", july.folder, "2025-07")
    assert found.status == 1
    assert ", altered:" in found.out
    assert [text for text in named if text not in found.out] == []


def test_every_table_is_sealed_and_an_edited_file_link_or_view_is_found(june):
    with open_for_writing(june.warehouse) as warehouse:
        tables = warehouse.select("FROM duckdb_tables() WHERE schema_name = 'store'")
        assert {table["table_name"] for table in tables} - set(RUN_TABLES) == {
            *("runs", "closes", "withdrawals", "chain", "migrations"),
            *("file_pieces", "loads", "repairs", "units", "readings", "rates", "load_problems"),
        }
        edits = [
            "INSERT INTO store.alerts (run_id) VALUES ('2025-06-30.1')",
            "INSERT INTO store.totals (run_id) VALUES ('2025-07-31.1')",
            "INSERT INTO store.units (load_id) VALUES (3)",
            "INSERT INTO store.withdrawals (withdrawal_id) VALUES (1)",
            "UPDATE store.file_pieces SET content = 'x'",
            "DELETE FROM store.chain WHERE position = 1",
            "CREATE OR REPLACE VIEW totals AS SELECT * REPLACE (0 AS reserve) FROM store.totals",
        ]
        missed = []
        for edit in edits:
            warehouse.start_over()
            warehouse.select(edit)
            missed += [] if chain.alterations(warehouse) else [edit]
        warehouse.start_over()
        assert (missed, chain.alterations(warehouse)) == ([], [])


def test_an_altered_warehouse_cannot_be_closed(july, sql, cli):
    sql(july.folder, DEARER, write=True)
    refused = cli("close", july.folder, "2025-07", "--restate", "Again")
    assert refused.status == 1
    assert "nothing was closed" in refused.err


def test_an_edit_that_was_sealed_again_is_not_reproduced_and_misses_the_kept_hash(july, sql, cli):
    kept = july.view("closes")[0]["chain_hash"]
    sql(july.folder, DEARER, write=True)
    july.reseal()
    found = cli("verify", july.folder, "2025-07", "--json").json
    assert (found["verdict"], found["altered"]) == ("not reproduced", [])
    assert found["differences"][0].startswith("repairs-07.csv, line 4:")
    assert cli("verify", july.folder, "2025-06", "--head", kept, "--json").json["altered"]


def test_a_chain_cut_short_is_found_only_by_the_kept_hash(july, sql, cli):
    kept = july.view("closes")[0]["chain_hash"]
    cut = "DELETE FROM store.closes WHERE close_id = 2; DELETE FROM store.chain WHERE position = 4"
    sql(july.folder, cut, write=True)
    found = cli("verify", july.folder, "2025-06", "--head", kept, "--json")
    assert found.status == 1
    assert found.json["altered"] == [
        f"the chain does not pass through {kept}: it was cut short or rebuilt"
    ]


def test_a_changed_method_is_told_from_tampering(june, sql, cli, monkeypatch):
    newer_release(monkeypatch, claim_cost=101.0)
    found = cli("verify", june.folder, "latest", "--json")
    assert (found.status, found.json["verdict"], found.json["altered"]) == (1, "method changed", [])
    assert found.json["recomputed_provision"] == 6172.22
    assert found.json["code_changes"][0].startswith("garansi changed from")
    sql(june.folder, "UPDATE store.totals SET provision = 6172.22", write=True)
    assert cli("verify", june.folder, "latest", "--json").json["verdict"] == "altered"


def test_a_release_that_only_changes_its_wording_still_verifies(june, cli, monkeypatch):
    newer_release(monkeypatch, reason="In other words.")
    assert cli("verify", june.folder, "latest").status == 0


def test_a_run_of_this_code_cannot_escape_the_refit_by_claiming_to_be_older(july, sql, cli):
    older = """
    UPDATE store.segments SET model = json_merge_patch(model, '{"format": 0}')
    WHERE run_id = '2025-07-31.1';
    UPDATE store.loads SET layout = json_merge_patch(layout, '{"reader": 1}');
    """
    sql(july.folder, older + DEARER, write=True)
    july.reseal()
    found = cli("verify", july.folder, "2025-07", "--json").json
    assert (found["verdict"], found["basis"]) == ("not reproduced", "refit")
    assert found["differences"][0].startswith("repairs-07.csv, line 4:")


def test_columns_and_tables_of_a_later_format_are_no_difference(june, sql, cli, monkeypatch):
    """As if an earlier release, which had no `cost_totals` and no `checked`, had made the run."""
    earlier = "DELETE FROM store.cost_totals;"
    sql(june.folder, earlier + "ALTER TABLE store.totals ADD checked BOOLEAN", write=True)
    june.reseal()
    roll_forward = run.roll_forward

    def with_additions(store, *given):
        store.warehouse.select("UPDATE staged_totals SET checked = true")
        store.stage({"cost_totals": [{"position": 99, "kind": "later"}]})
        return roll_forward(store, *given)

    monkeypatch.setattr(run, "roll_forward", with_additions)
    assert "checked is stored as None" in cli("verify", june.folder, "latest").out
    monkeypatch.setattr(provenance, "code_hash", lambda: "f" * 64)
    assert cli("verify", june.folder, "latest").status == 0
