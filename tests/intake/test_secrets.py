"""Each secret here holds "hunter2", which must then be found nowhere."""

import sqlite3
import tomllib
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import date

import pytest

from garansi.intake.sources import find_sources
from garansi.schemas.errors import GaransiError
from garansi.schemas.project import load_project
from garansi.schemas.secrets import settings_without_secrets
from garansi.tasks.steps import recording
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.connection import open_copy

WRITTEN = [
    "# password: hunter2",
    "# the ERP's password\n# hunter2",
    "a = 1 # PW hunter2",
    "# login svc / hunter2",
    '# database = "postgresql://me:hunter2@erp/claims"',
    "# export PGPASSWORD='hunter2'",
    "# https://hooks.example.test/T0/hunter2",
    "# AKIA00hunter2000000000",
    'database = "mssql+pyodbc:///?odbc_connect=UID%3Dme%3B+PWD%3Dhunter2"',
    'database = "mssql+pyodbc:///?odbc_connect=UID=me;+Pwd+=+{a;b\'hunter2}"',
    "database = 'trino://me@erp/claims?api_key=hunter2&a=1' # the ERP",
    'database = "bigquery://erp?credentials_base64=hunter2"',
    'database = "db://erp;apikey=hunter2"',
    'database = "postgresql://me:a#b/c@hunter2@erp/claims"',
    'query = """\nselect * from dblink(\'host=erp\n  password=hunter2\', \'select 1\')\n"""',
    'reason = "see https://me:hunter2@wiki.example.test/a"',
    'reason = "posted to https://hooks.example.test/T0/hunter2"',
    'reason = "Authorization: Bearer abcdefgh-hunter2"',
    'password_env = "hunter2!"',
]


# The view of release 1's runs, which is SQL, does not know these.
HINTED = [
    'query = "select 1 -- the password for the linked server is hunter2"',
    'query = "select 1 /* pw: hunter2 */ from claims"',
    "query = '''select 1\n-- ERP_PASS=hunter2\nfrom claims'''",
    "query = '''select 1\n-- password:\n  -- hunter2\nfrom claims'''",
    "# mysql -u reader -phunter2 erp",
    "# sqlplus reader/hunter2@erp",
    "# the ERP's password:\n\n# hunter2",
]


@pytest.mark.parametrize("text", [*WRITTEN, *HINTED])
def test_a_secret_is_hidden_and_the_rest_stays_toml(text):
    text = f"first = 1\n{text}\nlast = 2\n"
    hidden = settings_without_secrets(text)
    assert "hunter2" not in hidden
    assert tomllib.loads(hidden).keys() == tomllib.loads(text).keys()
    assert settings_without_secrets(hidden) == hidden


def test_settings_without_a_secret_stay_as_written():
    text = """# Simulated data, for the "north" plant\r
[repairs]  # one file a month
database = 'postgresql://me@erp:5432/claims'
password_env = "ERP_PASSWORD"
query = '''select part_key as "#" from claims where key = 5'''
drop = { "token=1" = ["password: reset", "# secret"] }
[[adjustments]]
product = "Token: reader"
reason = "Authorization: board minute 12. Signature: CFO"
[warranty.components."api_key=2"]
"""
    assert settings_without_secrets(text) == text


def test_the_password_in_the_environment_is_known_without_a_hint(monkeypatch):
    monkeypatch.setenv("ERP", "hunter2")
    assert "hunter2" not in settings_without_secrets('[a]\npassword_env = "ERP" # is hunter2')


@pytest.mark.parametrize(
    "log",
    [
        'database = ["postgresql://me:hunter2@erp/claims"]',
        'password = "hunter2"',
        'password_env = ["hunter2"]',
        'database = "nothing?api_key=hunter2"\nquery = "select 1"',
        'database = "sqlite:///repairs.csv;api_key=hunter2"\nquery = "select 1"',
        'database = "sqlite:///erp.db"\nquery = "select 1 password \'hunter2\'"',
        '[compute]\nrunner = "http://me:hunter2@cluster"',
    ],
)
def test_no_error_repeats_a_secret(project, log):
    folder = project("unit,age\n", log=log)
    sqlite3.connect(folder / "erp.db").close()
    with pytest.raises(GaransiError) as caught:
        find_sources(folder, "repairs", load_project(folder).settings.repairs, folder)
    assert "hunter2" not in str(caught.value)


def test_a_run_uses_its_secrets_but_stores_none_and_verifies(project, cli):
    folder = project(
        "unit,age\n",
        "unit,age\nA,400\n",
        top="# pwd hunter2\n"
        'adjustments = [{ product = "all", amount = 5, reason = "token=hunter2" }]',
        log='database = "sqlite:///erp.db?api_key=hunter2"\n'
        "query = \"select unit, age from log where secret='hunter2'\"",
    )
    with closing(sqlite3.connect(folder / "erp.db")) as connection:
        connection.execute("create table log as select 'A' unit, 9 age, 'hunter2' secret")
    with published_run(load_project(folder), date(2026, 10, 31)) as run:
        assert len(run.view("repairs")) == 1
        query = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store'"
        for table in run.warehouse.select(query):
            assert "hunter2" not in str(run.warehouse.select(f"FROM store.{table['table_name']}"))
    assert cli("verify", folder, "latest", "--json").json["verdict"] == "verified"


def test_the_view_hides_what_release_1_stored():
    # That release could not have run with a password in `password_env`.
    texts = [f"first = 1\n{text}\nlast = 2\n" for text in WRITTEN if "password_env" not in text]
    harmless = 'password_env = "ERP"\nfiles = "a.csv" # one a month\n'
    with open_copy(None) as warehouse:
        rows = [{"number": n, "settings": t, "error": t} for n, t in enumerate([*texts, harmless])]
        warehouse.insert("store.runs", [row | {"code_version": "0.1.0"} for row in rows])
        *shown, last = warehouse.select("SELECT settings, error FROM runs ORDER BY number")
    assert "hunter2" not in str(shown)
    assert [tomllib.loads(row["settings"])["last"] for row in shown] == [2] * len(texts)
    assert last["settings"] == harmless


def test_a_run_that_sealed_a_secret_verifies_and_its_files_do_not_show_it(
    project, cli, sql, monkeypatch
):
    folder = project(
        "unit,age,note\nA,9,\nA,20,token=7\n",
        "unit,age\nA,400\n",
        top="# password: hunter2",
        log='drop = { note = ["token=7"] }',
    )
    whole = replace(load_project(folder), text=(folder / "warranty.toml").read_text())
    monkeypatch.setattr(recording, "code_version", lambda: "0.1.0")
    with published_run(whole, date(2026, 10, 31)):
        pass
    assert "hunter2" in str(sql(folder, "SELECT settings FROM store.runs"))
    assert cli("verify", folder, "latest", "--json").json["verdict"] == "verified"
    assert cli("report", folder, "latest").status == 0
    (workbook,) = folder.glob("reports/*/*.xlsx")
    with zipfile.ZipFile(workbook) as archive:
        shown = [archive.read(name) for name in archive.namelist()]
    shown += [page.read_bytes() for page in folder.glob("reports/*/*.html")]
    assert sum(b"#***" in content for content in shown) >= 2
    assert not any(b"hunter2" in content for content in shown)
