"""The warehouses that earlier releases left. `frozen/freeze.py` tells how they were made."""

import json
import tarfile
from pathlib import Path

import duckdb
import pytest

from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.migrate import format_version

RELEASED_FORMATS = (1,)
PROJECTS = (
    *("restated", "usage", "refunds", "usage-refunds", "covariates", "borrowing", "bivariate"),
    *("published", "repair-process"),
)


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


@pytest.mark.parametrize("name", PROJECTS)
@pytest.mark.parametrize("number", RELEASED_FORMATS)
def test_a_frozen_warehouse_is_intact_and_the_next_month_opens_from_it(
    number, name, thaw, cli, sql
):
    books = thaw(name, number)
    run_id, provision, head = books.frozen["closes"][-1]
    with open_for_reading(books.warehouse) as warehouse:
        for view, then in books.frozen["views"].items():
            now = warehouse.connection.table(view)
            assert (now.columns[: len(then["columns"])], len(now)) == (
                then["columns"],
                then["rows"],
            )

    # Today's methods may give other cents. They must still run, and must not cry tampering.
    found = cli("verify", books.folder, run_id, "--head", head, "--json").json
    assert found["altered"] == []
    assert found["verdict"] in ("verified", "method changed")
    assert found["recomputed_provision"] is not None

    january = books.close("2026-01-31")["run_id"]
    opening = f"SELECT sum(opening)::TEXT FROM rollforward WHERE run_id = '{january}'"
    assert sql(books.folder, opening) == [(provision,)]
    closes = "SELECT run_id, provision::TEXT, chain_hash FROM closes ORDER BY close_id"
    assert [list(close) for close in sql(books.folder, closes)[:-1]] == books.frozen["closes"]
