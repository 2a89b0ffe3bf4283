"""`[publish]` on SQLite and on a real PostgreSQL. Expected rows are read from the warehouse."""

import json
import socket
from datetime import date, datetime
from decimal import Decimal
from itertools import count

import pyarrow as pa
import pytest
import sqlalchemy as sa

from garansi.schemas.errors import GaransiError, InputError
from garansi.schemas.project import load_project, parse_settings
from garansi.schemas.publish import PublishSettings
from garansi.tasks.steps.outputs.columns import column_for
from garansi.tasks.steps.outputs.team_database import publish_views
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.chain import links
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.export import export_views

ODD = '\'); DROP TABLE runs; -- 100% :x {a,b} \\N "=1+1" ü'
NUMBERS = count()


@pytest.fixture(scope="module")
def source(books_in, tmp_path_factory):
    """A closed month with odd names and a warning: its books, Parquet files, chain and views."""
    books = books_in(tmp_path_factory.mktemp("source") / "pumps").start()
    cell = '"' + ODD.replace('"', '""') + '"'
    books.claims("repairs-2.csv", f"X,U50,{cell},2025-06-01,1234.5678")
    books.settle(f"[costs.products.{json.dumps(ODD + '!')}]\nper_repair = 1")
    with published_run(load_project(books.folder), date(2025, 6, 30)) as run:
        close_run(run, ODD, None)
        warehouse = run.warehouse
        books.exported = export_views(warehouse, books.folder)
        books.chain = [link["hash"] for link in links(warehouse)]
    with open_for_reading(books.warehouse) as warehouse:  # without the run's temporary tables
        names = warehouse.select(
            "SELECT view_name FROM duckdb_views() WHERE NOT internal AND NOT temporary"
        )
        books.views = {n["view_name"]: warehouse.select(f"FROM {n['view_name']}") for n in names}
    return books


class Team:
    """A team's database, or a schema of one."""

    def __init__(self, source, settings, url):
        self.source, self.settings = source, settings
        self.engine = sa.create_engine(url, poolclass=sa.NullPool)
        self.schema = settings.get("schema")

    def connect(self):
        connection = self.engine.connect()
        if self.schema:
            connection.exec_driver_sql(
                "SELECT set_config('search_path', quote_ident(%s), false)", (self.schema,)
            )
        return connection

    def __call__(self, *statements):
        with self.connect() as connection:
            results = [connection.exec_driver_sql(text) for text in statements]
            rows = results[-1].all() if results[-1].returns_rows else None
            connection.commit()
            return rows

    def publish(self, chain=None, **more):
        settings, source = PublishSettings(**self.settings | more), self.source
        publish_views(settings, source.folder, source.exported, ODD, chain or source.chain)


@pytest.fixture
def on_sqlite(source, tmp_path):
    address = f"sqlite:///{tmp_path / 'team.db'}"
    return Team(source, {"database": address}, address)


@pytest.fixture
def on_postgres(source, postgres, postgres_password, monkeypatch):
    monkeypatch.setenv("TEAM_PASSWORD", postgres_password)
    settings = {"database": postgres, "password_env": "TEAM_PASSWORD"}
    settings["schema"] = f'War"ranty %s; {next(NUMBERS)}'
    return Team(source, settings, sa.make_url(postgres).set(password=postgres_password))


@pytest.fixture(params=["on_sqlite", pytest.param("on_postgres", marks=pytest.mark.server)])
def team(request):
    return request.getfixturevalue(request.param)


def as_in_the_warehouse(value, like):
    """SQLite has numbers and text alone."""
    if isinstance(like, list) and isinstance(value, str):
        return json.loads(value)
    if isinstance(like, date) and isinstance(value, str):
        return type(like).fromisoformat(value)
    return Decimal(str(value)) if isinstance(like, Decimal) else value


def test_every_view_arrives_whole_and_a_repeat_mends_but_adds_nothing(team, source):
    team.publish()
    team(
        "CREATE VIEW board AS SELECT month FROM closes",
        "UPDATE totals SET reserve = 0",
        "ALTER TABLE runs DROP COLUMN name",  # as if an earlier release had made the table
        "DROP TABLE fits",
    )
    team.publish()
    assert len(source.views) > 25
    for name, rows in source.views.items():
        columns = ", ".join(f'"{column}"' for column in rows[0]) if rows else "*"
        copied = team(f"SELECT {columns} FROM {name}")
        likes = [
            next((r[c] for r in rows if r[c] is not None), None) for c in (rows[0] if rows else ())
        ]
        copied = [
            [
                None if v is None else as_in_the_warehouse(v, x)
                for v, x in zip(row, likes, strict=True)
            ]
            for row in copied
        ]
        assert len(copied) == len(rows), name
        assert all(list(row.values()) in copied for row in rows), name
    (close,) = source.views["closes"]
    assert close["closed_by"] == ODD and any("DROP TABLE" in text for text in close["warnings"])
    assert isinstance(close["closed_at"], datetime) and len(team("SELECT * FROM board")) == 1
    assert team("SELECT count(*) FROM repairs WHERE cost > 999") == [(1,)]  # numbers, and no text


def test_tables_of_the_team_or_of_another_warehouse_are_never_touched(team, source):
    team.publish()
    with pytest.raises(InputError, match="that this warehouse lacks"):
        team.publish(chain=[source.chain[0], "a copy that went its own way"])
    team("DELETE FROM garansi_published", "DELETE FROM runs")
    team("ALTER TABLE totals RENAME TO kept", "CREATE TABLE totals AS SELECT * FROM kept")
    with pytest.raises(InputError, match=r"garansi did not make \(totals\)"):
        team.publish()
    assert team("SELECT count(*) FROM totals UNION ALL SELECT count(*) FROM runs") == [(2,), (0,)]
    team("DROP TABLE totals")
    team.publish(chain=["another warehouse, now that the receipt is gone"])
    assert team("SELECT count(*) FROM runs UNION ALL SELECT count(*) FROM kept") == [(1,), (2,)]


def test_a_copy_that_fails_on_its_way_changes_nothing(team, source):
    team.publish()
    team("DELETE FROM totals", "DROP TABLE closes", "CREATE UNIQUE INDEX one ON totals (run_id)")
    with pytest.raises(InputError, match=r"(?i)unique"):
        team.publish(chain=[*source.chain, "later"])
    assert team("SELECT chain_hash FROM garansi_published") == [(source.chain[-1],)]
    assert not sa.inspect(team.engine).has_table("closes", team.schema)
    assert len(team("SELECT * FROM runs")) == 1


def test_postgres_readers_go_on_and_a_lock_is_given_up(on_postgres, monkeypatch):
    on_postgres.publish()
    with on_postgres.connect() as other:
        other.exec_driver_sql("SELECT * FROM totals")  # a dashboard, in an open transaction
        on_postgres.publish(timeout_seconds=60.0)
        other.exec_driver_sql("LOCK TABLE totals")
        with pytest.raises(GaransiError, match="timeout_seconds"):
            on_postgres.publish(timeout_seconds=1.0)
    monkeypatch.setenv("TEAM_PASSWORD", "wrong-secret")
    with pytest.raises(InputError, match="authentication failed") as caught:
        on_postgres.publish()
    assert "wrong-secret" not in str(caught.value)


def test_a_close_stands_though_its_copy_fails_and_its_repeat_finishes_it(fresh, on_sqlite, cli):
    pytest.importorskip("psycopg")
    fresh.run("2025-06-30")
    with socket.socket() as deaf:  # bound, but not listening
        deaf.bind(("127.0.0.1", 0))
        away = f"postgresql+psycopg://me@127.0.0.1:{deaf.getsockname()[1]}/finance"
        fresh.settle(f'[publish]\ndatabase = "{away}"')
        failed = cli("close", fresh.folder, "latest")
    assert failed.status == 1 and "2025-06 is closed with chain hash" in failed.err
    assert list(fresh.folder.glob("reports/*/*.xlsx"))
    fresh.settle('[publish]\ndatabase = "sqlite:///../team.db"')
    closed = cli("close", fresh.folder, "latest", "--json").json
    assert closed["chain_hash"] in failed.err and closed["replaces"] is None
    assert on_sqlite("SELECT provision FROM closes") == [(closed["provision"],)]
    assert "already closed" in cli("close", fresh.folder, "latest").err
    assert not list(fresh.folder.glob(".pending*"))


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"database": "sqlite://"}, "a file of its own"),
        ({"database": "sqlite:///warehouse.duckdb"}, "a file of its own"),
        ({"database": "sqlite:///units.csv"}, "not a database"),
        ({"database": "finance"}, "parse"),
        ({"schema": "finance"}, "no schemas"),
        ({"password_env": "NOT_SET_ANYWHERE"}, "is not set"),
    ],
)
def test_a_place_that_cannot_be_used_is_named(on_sqlite, settings, told):
    with pytest.raises(InputError, match=told):
        on_sqlite.publish(**settings)


def test_a_password_in_the_address_is_refused():
    text = '[publish]\ndatabase = "postgresql://me:hunter2@db/finance"'
    with pytest.raises(GaransiError, match="password_env") as caught:
        parse_settings(text)
    assert "hunter2" not in str(caught.value)


def test_an_amount_that_sqlite_would_round_is_refused():
    convert = column_for(pa.field("reserve", pa.decimal128(18, 2)), "sqlite").convert
    assert convert(Decimal("9999999999999.99")) == Decimal("9999999999999.99")
    with pytest.raises(InputError, match="would round"):
        convert(Decimal("9999999999999999.99"))
