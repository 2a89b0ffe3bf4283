"""Upgrades of the warehouse's format."""

import os
import shutil
import subprocess

import duckdb
import pytest

from garansi.schemas.errors import GaransiError, InputError
from garansi.warehouse import migrate
from garansi.warehouse.chain import alterations
from garansi.warehouse.connection import open_for_reading, open_for_writing

FORMAT = len(list(migrate.MIGRATIONS.glob("*.sql")))
ADDITION = "ALTER TABLE store.closes ADD COLUMN approved_by TEXT; CREATE TABLE store.later (x INT);"


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    def ship(*scripts):
        folder = shutil.copytree(migrate.MIGRATIONS, tmp_path / "migrations")
        for number, script in enumerate(scripts, FORMAT + 1):
            (folder / f"{number:04}_later.sql").write_text(script)
        monkeypatch.setattr(migrate, "MIGRATIONS", folder)

    return ship


def version(path):
    with duckdb.connect(path, read_only=True) as connection:
        return migrate.format_version(connection)


def test_an_upgrade_backs_up_first_and_keeps_the_chain(june, next_release):
    before = june.warehouse.read_bytes()
    next_release(ADDITION)
    with open_for_reading(june.warehouse) as warehouse:
        assert warehouse.select("FROM store.later") == []
    assert june.warehouse.read_bytes() == before
    with open_for_writing(june.warehouse) as warehouse:
        assert alterations(warehouse) == []
    assert version(june.warehouse) == FORMAT + 1
    assert (june.folder / f"warehouse.format-{FORMAT}.backup").read_bytes() == before


def test_a_migration_that_fails_is_undone_whole_and_earlier_ones_stay(june, next_release, sql):
    next_release(ADDITION, "DELETE FROM store.closes; SELECT error('no good');")
    with pytest.raises(GaransiError, match=f"stays in format {FORMAT + 1}.*no good"):
        june.run("2025-07-31")
    assert version(june.warehouse) == FORMAT + 1
    assert sql(june.folder, "SELECT count(*) FROM closes") == [(1,)]


def test_there_is_no_upgrade_without_a_backup(june, next_release):
    next_release(ADDITION)
    (june.folder / f"warehouse.format-{FORMAT}.backup").mkdir()
    with pytest.raises(GaransiError, match="could not be copied"):
        june.run("2025-07-31")
    assert version(june.warehouse) == FORMAT


def test_a_warehouse_from_a_newer_release_is_refused_untouched(june, sql, cli):
    sql(june.folder, f"INSERT INTO store.migrations VALUES ({FORMAT + 1}, 'later')", write=True)
    before = {path: path.read_bytes() for path in june.folder.iterdir()}
    with pytest.raises(InputError, match="from a newer release"):
        june.run("2025-07-31")
    for name, *rest in (["runs"], ["close", "latest"], ["verify", "latest"], ["price"]):
        outcome = cli(name, june.folder, *rest)
        assert (outcome.status, "upgrade garansi" in outcome.err) == (2, True)
    assert {path: path.read_bytes() for path in june.folder.iterdir()} == before


@pytest.mark.parametrize("content", [b"", b"not a database"])
def test_a_file_that_is_no_warehouse_is_refused_and_kept(fresh, content):
    fresh.warehouse.write_bytes(content)
    with pytest.raises(InputError, match=r"warehouse\.duckdb (is empty|cannot be opened)"):
        fresh.run("2025-06-30")
    assert fresh.warehouse.read_bytes() == content


def test_the_file_is_in_the_storage_format_of_duckdb_1_4(closed_july):
    # The header holds a checksum, "DUCK", and then this number: 67 for DuckDB 1.4.
    assert int.from_bytes(closed_july.warehouse.read_bytes()[12:20], "little") <= 67


def test_a_real_duckdb_1_4_client_reads_every_view_as_ours_does(closed_july, sql):
    if not (python := os.environ.get("GARANSI_OLD_DUCKDB")):
        pytest.skip("set GARANSI_OLD_DUCKDB to a Python that has duckdb 1.4")
    script = """
import duckdb, sys
assert duckdb.__version__.startswith("1.4.")
with duckdb.connect(sys.argv[1], read_only=True) as connection:
    for view in sys.argv[2:]:
        print(connection.execute(f"FROM {view} ORDER BY ALL").fetchall())
"""
    views = [row[0] for row in sql(closed_july.folder, "SHOW TABLES")]
    read = subprocess.check_output([python, "-c", script, closed_july.warehouse, *views], text=True)
    ours = [str(sql(closed_july.folder, f"FROM {view} ORDER BY ALL")) for view in views]
    assert read.splitlines() == ours
