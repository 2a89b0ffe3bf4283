"""Expected values are those inserted by each test."""

import socket
import sqlite3
import tempfile
import threading
import time
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from garansi.intake.sources import find_sources, is_wanted
from garansi.schemas.errors import DatabaseAwayError, GaransiError, InputError
from garansi.schemas.sources import RepairsSettings

PASSWORD = "p@ss/w:rd%41"  # that of the fixture `postgres`


def fetch(folder, database, query, **more):
    settings = RepairsSettings(database=database, query=query, **more)
    (source,) = find_sources(folder, "repairs", settings, folder / "scratch")
    assert is_wanted(source.name, settings)
    return source


@pytest.fixture
def erp(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp #1.db")) as connection, connection:
        connection.execute("create table log (unit text, date text, cost real)")
        rows = [
            ("B", "2024-01-02", 1.382),
            ("0071", "2024-01-01", None),
            ("B", "2024-01-02", 1.382),
        ]
        connection.executemany("insert into log values (?, ?, ?)", rows)
    return lambda query, **more: fetch(tmp_path, "sqlite:///erp #1.db", query, **more)


def test_sqlite_rows_are_read_like_a_file(erp, read):
    assert read(erp("select * from log").path)("unit", "cost") == [
        ("0071", None),
        *[("B", Decimal("1.382"))] * 2,
    ]
    assert read(erp("select * from log where unit like '%:x'").path).repairs == []


def test_the_hash_follows_the_rows_and_not_their_order(erp, monkeypatch):
    rising = erp("select * from log order by unit").sha256
    monkeypatch.setattr("garansi.intake.formats.database._ROWS_IN_MEMORY", 2)
    assert erp("select * from log order by unit desc").sha256 == rising
    assert erp("select distinct * from log").sha256 != rising


def test_a_query_changes_nothing_and_its_errors_are_plain(erp, tmp_path):
    for query, message in [("drop table log", "readonly"), ("select * from lg", "no such table")]:
        with pytest.raises(InputError, match=message):
            erp(query)
    with pytest.raises(InputError, match="there is no file"):
        fetch(tmp_path, "sqlite:///missing.db", "select 1")
    assert not (tmp_path / "missing.db").exists()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@localhost/erp",
        "postgresql://me@localhost/erp?password=hunter2",
        "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Dhunter2",
    ],
)
def test_a_url_with_a_password_is_refused_without_repeating_it(url):
    with pytest.raises(GaransiError, match="password_env") as caught:
        RepairsSettings(database=url, query="select 1")
    assert "hunter2" not in str(caught.value)
    assert caught.value.exit_status == 2


def test_postgres_types_with_the_password_from_the_environment(
    postgres, tmp_path, read, monkeypatch
):
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    query = (
        "select '0071' as unit, timestamp '2024-03-04 23:30' as date, 1.250::numeric as cost, "
        "60.152::float8 as usage, '5%: a' as part"
    )
    source = fetch(tmp_path, postgres, query, password_env="ERP_PASSWORD")
    assert read(source.path)("unit", "date", "cost", "usage", "component") == [
        ("0071", date(2024, 3, 4), Decimal("1.25"), 60.152, "5%: a")
    ]
    assert PASSWORD not in source.name + source.path.read_text()


def test_postgres_refusals_never_show_the_password(postgres, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="is not set"):
        fetch(tmp_path, postgres, "select 1", password_env="ERP_PASSWORD")
    monkeypatch.setenv("ERP_PASSWORD", "wrong-secret")
    with pytest.raises(InputError, match="authentication failed") as caught:
        fetch(tmp_path, postgres, "select 1", password_env="ERP_PASSWORD")
    assert "wrong-secret" not in str(caught.value)


def test_a_server_that_is_away_is_told_from_a_wrong_query(postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    with socket.socket() as silent:  # holds a port, and listens to nobody
        silent.bind(("127.0.0.1", 0))
        away = f"postgresql+psycopg://tester@127.0.0.1:{silent.getsockname()[1]}/postgres"
        with pytest.raises(DatabaseAwayError):
            fetch(tmp_path, away, "select 1", password_env="ERP_PASSWORD")
    hang_up = "select pg_terminate_backend(pg_backend_pid())"
    with pytest.raises(DatabaseAwayError):
        fetch(tmp_path, postgres, hang_up, password_env="ERP_PASSWORD")
    with pytest.raises(InputError, match="does not exist"):
        fetch(tmp_path, postgres, "select * from nothing", password_env="ERP_PASSWORD")


def test_a_query_feeds_a_run_and_its_password_is_stored_nowhere(
    postgres, project, run_plain, monkeypatch
):
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    query = "select 'A' as unit, age from generate_series(1, 3) as age"
    settings = f'database = "{postgres}"\nquery = "{query}"\npassword_env = "ERP_PASSWORD"'
    folder = project("unit,age\n", "unit,age\nA,400\n", log=settings)
    assert run_plain(folder)["rows"]["accepted"] == 3
    stored = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    assert not any(PASSWORD.encode() in content for content in stored)


def given_up(query):
    """The query must end as a passing trouble, well before any driver's own limit."""
    start = time.monotonic()
    with pytest.raises(DatabaseAwayError, match="timeout_seconds"):
        query()
    assert time.monotonic() - start < 4.5


def test_an_endless_or_blocked_sqlite_query_is_given_up(erp, tmp_path):
    threads = set(threading.enumerate())
    endless = "with recursive n(i) as (select 1 union all select i + 1 from n) select max(i) from n"
    given_up(lambda: erp(endless, timeout_seconds=0.3))
    assert set(threading.enumerate()) <= threads
    with closing(sqlite3.connect(tmp_path / "erp #1.db")) as writer:
        writer.execute("begin exclusive")
        given_up(lambda: erp("select * from log", timeout_seconds=0.3))


def test_a_query_on_a_locked_table_is_given_up_on_the_server_too(postgres, tmp_path, monkeypatch):
    import psycopg

    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    more = {"password_env": "ERP_PASSWORD", "timeout_seconds": 1}
    with psycopg.connect(postgres.replace("+psycopg", ""), password=PASSWORD) as other:
        other.execute("create table held as select 'A' as unit, 1 as age")
        other.commit()
        other.execute("lock table held")
        given_up(lambda: fetch(tmp_path, postgres, "select * from held", **more))
        assert other.execute("select pid from pg_locks where not granted").fetchall() == []
    with pytest.raises(InputError, match="read-only"):
        fetch(tmp_path, postgres, "select * from held for update", password_env="ERP_PASSWORD")


def test_a_silent_server_and_an_absent_socket_are_passing_troubles(tmp_path):
    pytest.importorskip("psycopg")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"postgresql+psycopg://me@127.0.0.1:{silent.getsockname()[1]}/erp"
        given_up(lambda: fetch(tmp_path, address, "select 1", timeout_seconds=0.3))
    with tempfile.TemporaryDirectory() as empty, pytest.raises(DatabaseAwayError, match="socket"):
        fetch(tmp_path, f"postgresql+psycopg://me@/erp?host={empty}", "select 1")
