"""The warehouses that earlier releases left. `frozen/freeze.py` tells how they were made."""

import json
import tarfile
from pathlib import Path

import duckdb
import pytest

from garansi.models import reserving
from garansi.tasks.steps.audit import recomputing
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.migrate import format_version

PROJECTS = (
    *("restated", "usage", "refunds", "usage-refunds", "covariates", "borrowing", "bivariate"),
    *("published", "repair-process"),
)
FROZEN = [*((1, name) for name in PROJECTS), (2, "year")]
# Each format's release, and how today's verifies its closes.
RELEASES = {1: ("0.1.0", "stored model"), 2: ("0.2.0", "refit")}
# Their settings fix the model and so leave out the effects: a later method must give their figure.
PINNED = ("refunds", "usage-refunds", "published", "repair-process", "year")


@pytest.fixture
def thaw(books_in, tmp_path):
    """A frozen project, with what its release recorded of it as `frozen`."""

    def unpack(name, number=1):
        path = Path(__file__).parent / "frozen" / f"format-{number}-{name}.tar.xz"
        with tarfile.open(path) as archive:
            archive.extractall(tmp_path, filter="data")
        books = books_in(tmp_path)
        books.frozen = json.loads((tmp_path / "contents.json").read_text())
        with duckdb.connect(books.warehouse, read_only=True) as connection:
            assert format_version(connection) == number
        return books

    return unpack


@pytest.mark.parametrize(("number", "name"), FROZEN)
def test_a_frozen_warehouse_is_intact_and_the_next_month_opens_from_it(
    number, name, thaw, cli, sql
):
    books, (release, basis) = thaw(name, number), RELEASES[number]
    _, provision, head = books.frozen["closes"][-1]
    with open_for_reading(books.warehouse) as warehouse:
        for view, then in books.frozen["views"].items():
            now = warehouse.connection.table(view)
            assert (now.columns[: len(then["columns"])], len(now)) == (
                then["columns"],
                then["rows"],
            )

    def verify(closed, amount, _):
        done = cli("verify", books.folder, closed, "--head", head, "--json")
        found = done.json
        assert (found["altered"], found["differences"]) == ([], [])
        assert (done.status, found["verdict"], found["basis"]) == (0, "verified", basis)
        assert (found["recomputed_provision"], found["release"]) == (float(amount), release)

    first, *later = books.frozen["closes"]
    verify(*first)
    january = books.close("2026-01-31")["run_id"]  # which upgrades, and parses the files again
    for close in later:
        verify(*close)
    if name == "restated":
        found = cli("verify", books.folder, january, "--json").json
        assert (found["verdict"], found["basis"]) == ("verified", "refit")

    opening = f"SELECT sum(opening)::TEXT FROM rollforward WHERE run_id = '{january}'"
    assert sql(books.folder, opening) == [(provision,)]
    moved = (
        "SELECT coalesce(sum(amount), 0)::DOUBLE FROM estimate_changes "
        f"WHERE run_id = '{january}' AND cause = 'changed method'"
    )
    share = abs(sql(books.folder, moved)[0][0]) / float(provision)
    assert share < 0.001 if name in PINNED else share > 0
    closes = "SELECT run_id, provision::TEXT, chain_hash FROM closes ORDER BY close_id"
    assert [list(close) for close in sql(books.folder, closes)[:-1]] == books.frozen["closes"]


def test_verify_says_what_it_recomputed_and_what_is_only_sealed(thaw, cli, monkeypatch):
    books = thaw("restated")
    before = books.warehouse.read_bytes()
    monkeypatch.setattr(reserving, "select_model", None)
    monkeypatch.setattr(recomputing, "read_source", None)
    done = cli("verify", books.folder, "2025-12")
    recomputed, sealed = done.out.split("Recomputed:")[1].split("Sealed, but not recomputed:")
    assert (done.status, "garansi 0.1.0 made it" in done.out) == (0, True)
    assert "to the cent" in recomputed
    for words in ("choice of each model", "ranges", "repairs.csv", "--head"):
        assert words in sealed
    assert books.warehouse.read_bytes() == before


LAST = "run_id = '2025-12-31.2'"
A_CLAIM = "line = (SELECT min(line) FROM store.run_repairs WHERE covered)"
# Each edit of the last close, and words of the difference that it must cause.
EDITS = {
    "a claim's cost": (f"UPDATE store.repairs SET cost = cost + 0.01 WHERE {A_CLAIM}", "paid is"),
    "a claim's date": (f"UPDATE store.repairs SET date = date - 1 WHERE {A_CLAIM}", "gaps: "),
    "the gaps": (f"DELETE FROM store.gaps WHERE {LAST}", "gaps: "),
    "a total": (
        f"UPDATE store.totals SET provision = provision - 0.01 WHERE {LAST} AND product IS NULL",
        "totals (all products): provision is",
    ),
    "a cash flow": (
        f"UPDATE store.cash_flows SET present_value = present_value + 0.01 WHERE {LAST}",
        "present_value is",
    ),
    "the claims of a month": (
        f"UPDATE store.cash_flows SET expected_claims = 0 WHERE {LAST} AND month = '2026-03-31'",
        "the months hold",
    ),
    "claims up and their cost down, for the same money": (
        f"UPDATE store.cash_flows SET expected_claims = expected_claims * 1.003 WHERE {LAST};"
        "UPDATE store.segments SET future_claims = future_claims * 1.003, claim_cost = "
        f"claim_cost / 1.003, unreported_claims = unreported_claims * 1.003 WHERE {LAST}",
        "but the stored model gives",
    ),
    "the model": (
        """UPDATE store.segments SET model = replace(model, '"scale": ', '"scale": 1')""",
        "but the stored model gives",
    ),
    "the segment": (
        f"UPDATE store.segments SET component = 'other' WHERE {LAST}",
        "segments (machine, part): only recomputed",
    ),
    "the discount rate": (
        f"UPDATE store.runs SET settings = replace(settings, '0.04', '0.05') WHERE {LAST}",
        "reserve is",
    ),
    "an adjustment": (f"DELETE FROM store.adjustments WHERE {LAST}", "adjustments (machine, 1)"),
    "the roll-forward": (
        f"UPDATE store.rollforward SET opening = opening + 9, payments = payments - 9 WHERE {LAST}",
        "but the opening provision is",
    ),
}


@pytest.mark.parametrize("what", EDITS)
def test_an_edit_is_found_though_the_chain_is_built_again(what, thaw, cli, sql):
    books, (edit, named) = thaw("restated"), EDITS[what]
    sql(books.folder, edit, write=True)
    books.reseal()
    done = cli("verify", books.folder, "2025-12", "--json")
    assert (done.status, done.json["verdict"], done.json["altered"]) == (1, "not reproduced", [])
    assert named in "\n".join(done.json["differences"])


def test_an_edit_of_what_is_only_sealed_is_found_by_the_chain_and_then_by_the_kept_hash(
    thaw, cli, sql
):
    books = thaw("restated")

    def verdict(*head):
        return cli("verify", books.folder, "2025-12", *head, "--json").json["verdict"]

    sql(books.folder, f"UPDATE store.totals SET high = high - 1 WHERE {LAST}", write=True)
    assert verdict() == "altered"
    books.reseal()
    assert (verdict(), verdict("--head", books.frozen["closes"][-1][2])) == ("verified", "altered")
