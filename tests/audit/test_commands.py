"""`close`, `runs`, `explain` and `diff`, as a controller uses them."""

import hashlib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from pytest import approx

from garansi.schemas.errors import InputError
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_writing
from garansi.warehouse.runs import find_run


def refusal(books, run, restatement=None):
    with open_for_writing(books.warehouse) as warehouse, pytest.raises(InputError) as refused:
        close_run(find_run(warehouse, run), "controller", restatement)
    return str(refused.value)


def test_a_closed_month_changes_only_by_a_restatement_and_later_months_follow(july, cli):
    july.claims("repairs-08.csv", "C3,U3,seal,2025-02-06,500")
    july.run("2025-06-30")
    refused = cli("close", july.folder, "2025-06")
    assert refused.status == 2
    assert "already closed with run 2025-06-30.1" in refused.err
    assert cli("close", july.folder, "2025-06", "--restate", " ").status == 2

    reason = "C3 cost 500; [bold]'); DROP TABLE x; --"
    done = cli("close", july.folder, "2025-06", "--restate", reason, "--by", "ann", "--json").json
    assert (done["run_id"], done["closed_by"]) == ("2025-06-30.2", "ann")
    assert (done["provision"], done["replaces"]["provision"]) == (7333.33, 6111.11)
    assert done["to_restate"] == "2025-07-31"
    when = datetime.fromisoformat(done["closed_at"]).replace(tzinfo=UTC)
    assert abs(datetime.now(UTC) - when) < timedelta(minutes=10)
    assert Path(done["report"]).is_file()

    assert any("later restated" in text for text in july.run("2025-08-31")["warnings"])
    assert "restate it before closing 2025-08" in refusal(july, "latest")
    assert july.close("2025-07-31", "June was restated")["rollforward"][0]["opening"] == 7333.33
    assert "opens from the wrong balance" in refusal(july, "2025-08")

    history = cli("runs", july.folder, "--json").json["runs"]
    assert [run["close"] for run in history] == ["restated", "restated", "closed", None, "closed"]
    assert f"UTC: {reason}" in cli("runs", july.folder).out

    same_month = cli("diff", july.folder, "2025-06-30.1", "2025-06", "--json").json
    assert {cause: amount for cause, amount in same_month["causes"].items() if amount} == {
        "payments": -400,
        "corrected data": 400,
        "claim cost": 1222.22,
    }


def test_only_a_month_end_after_the_last_close_can_be_closed(june, cli):
    june.run("2025-07-15")
    assert "not the end of a month" in refusal(june, "latest")
    june.run("2025-05-31")
    assert "2025-06 is closed, so 2025-05 can no longer be" in refusal(june, "latest")
    assert "nothing to restate" in refusal(june, "latest", "Why not")
    assert "already closed with run 2025-06-30.1" in refusal(june, "2025-06", "Once more")


@pytest.mark.parametrize(
    "command", ["close latest", "verify latest", "runs", "explain", "diff a b"]
)
def test_a_project_without_a_warehouse_is_told_to_run_first(fresh, cli, command):
    name, *rest = command.split()
    outcome = cli(name, fresh.folder, *rest)
    assert outcome.status == 2
    assert "`garansi run` creates it" in outcome.err
    assert not fresh.warehouse.exists()


def test_a_run_records_what_made_it(closed_june):
    (record,), files = closed_june.view("runs"), closed_june.view("input_files")
    assert record["settings"] == (closed_june.folder / "warranty.toml").read_text()
    assert (record["seed"], record["status"]) == (0, "succeeded")
    assert {"duckdb", "numpy", "scipy", "python"} <= set(record["library_versions"])
    assert {row["file"]: row["file_hash"] for row in files} == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in closed_june.folder.glob("*.csv")
    }


def test_explain_leads_from_source_lines_to_the_reserve(closed_july, cli):
    found = cli("explain", closed_july.folder, "2025-07", "--component", "SEAL", "--json").json
    assert {row["file"]: (row["lines"], row["cost"]) for row in found["sources"]} == {
        "repairs.csv": (list(range(2, 22)), 2000),
        "repairs-07.csv": ([2, 3, 4, 5, 6], 800),
    }
    assert [(row["failures"], row["censored"]) for row in found["gaps"]] == [(25, 75), (0, 25)]
    assert sum(row["exposure"] for row in found["gaps"]) == 100 * 211
    assert found["claim_cost"] == 112
    assert found["reserve"] == approx(25 / 211 * 519 * 112, abs=0.005)
    assert f"{found['reserve']:,.2f}" in cli("explain", closed_july.folder).out
    missing = cli("explain", closed_july.folder, "--component", "motor")
    assert missing.status == 2
    assert "pump / seal" in missing.err


def test_diff_of_two_closes_gives_the_booked_causes(closed_july, cli):
    found = cli("diff", closed_july.folder, "2025-06", "2025-07", "--json").json
    assert sum(found["causes"].values()) == approx(found["change"])
    causes = {cause: amount for cause, amount in found["causes"].items() if amount}
    assert causes == {"payments": -800, **closed_july.causes()}
    assert (found["files"], found["settings"]) == (["repairs-07.csv is new"], [])
    assert cli("diff", closed_july.folder, "2025-07", "2025-06").status == 2
