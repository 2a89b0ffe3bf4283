"""However the sources change, rows that go missing must stop the run."""

import sqlite3
from contextlib import closing
from datetime import date

import pytest

from garansi.schemas.errors import CheckFailedError
from garansi.schemas.project import load_project
from garansi.tasks.steps.preparing import ingest, validate
from garansi.tasks.steps.recording import open_run

QUERY = 'database = "sqlite:///{}.db"\nquery = "select * from log{}"'


def write_sources(folder):
    for name, ages in {"old": (1, 21), "half": (1, 11), "more": (1, 22), "rest": (30, 35)}.items():
        rows = [("A", age) for age in range(*ages)]
        (folder / f"{name}.csv").write_text("unit,age\n" + "".join(f"A,{a}\n" for _, a in rows))
        with closing(sqlite3.connect(folder / f"{name}.db")) as connection, connection:
            connection.execute("create table log (unit, age)")
            connection.executemany("insert into log values (?, ?)", rows)


@pytest.mark.parametrize(
    ("first", "changes"),
    [
        (
            QUERY.format("old", ""),
            {
                QUERY.format("half", ""): r"half\.db has 10 rows, and query on .*old\.db had 20",
                QUERY.format("half", "") + '\nfiles = "more.csv"': r"half\.db has 10 rows",
                QUERY.format("old", " limit 5"): "5 rows, and the version that it replaces had 20",
                'files = "half.csv"': r"\[repairs\] has 10 rows, and had 20 .* read query on",
                QUERY.format("more", ""): None,
                'files = "old.csv"': None,
            },
        ),
        (
            'files = ["old.csv", "rest.csv"]',
            {
                'files = "old.csv"': r"has 20 rows, and had 25 .* also read rest\.csv",
                'files = ["half.csv", "rest.csv"]': r"has 15 rows, and had 25 .* old\.csv",
                'files = ["more.csv", "rest.csv"]': None,
            },
        ),
    ],
    ids=["query", "files"],
)
def test_another_address_query_or_name_is_held_against_the_last_run(
    project, run_plain, first, changes
):
    folder = project("", "unit,age\nA,400\n")
    write_sources(folder)
    file = folder / "warranty.toml"
    text = file.read_text()
    file.write_text(text.replace('files = "repairs*.csv"', first))
    run_plain(folder)
    for source, loss in changes.items():
        file.write_text(text.replace('files = "repairs*.csv"', source))
        with open_run(load_project(folder), date(2026, 10, 31)) as store:
            files = ingest(store)
            if loss is None:
                assert files.value.losses == ()
                continue
            with pytest.raises(CheckFailedError, match=f"{loss}.*--accept-loss"):
                validate(store, files)


def test_a_study_warns_of_the_loss_that_would_stop_a_run(project, run_plain, cli):
    folder = project("unit,age\nA,100\nA,200\n", "unit,age\nA,400\n")
    run_plain(folder)
    (folder / "repairs.csv").write_text("unit,age\nA,100\n")
    for command, *options in (["price"], ["what-if", "--months", 36]):
        warnings = cli(command, folder, *options, "--json").json["warnings"]
        assert any("replaces had 2. These figures may be too low" in text for text in warnings)
