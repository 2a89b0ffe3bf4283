import shutil
from datetime import date, timedelta

import pytest

from garansi.warehouse import chain, inputs
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_reading, open_for_writing
from garansi.warehouse.runs import find_run

SETTINGS = """
[repairs]
files = "repairs*.csv"
{log}
[units]
files = "units*.csv"
[warranty]
days = {days}
[model]
process = "renewal"
family = "{family}"
{more}
"""


class Books:
    """A project small enough to work by hand, with a constant rate of failure.

    100 pumps were sold on 1 January 2025 with 730 days of cover. Twenty of them failed, one every
    ninth day up to 30 June, at a cost of 100 each.
    """

    SOLD = date(2025, 1, 1)
    HEADER = "claim,unit,component,date,cost"

    def __init__(self, folder, run_plain):
        self.folder, self._run_plain = folder, run_plain
        self.warehouse = folder / "warehouse.duckdb"

    def start(self):
        self.folder.mkdir()
        self.settle()
        self.write("units.csv", "unit,product,sold", [f"U{n},pump,{self.SOLD}" for n in range(100)])
        days = [self.SOLD + timedelta(9 * n + 9) for n in range(20)]
        self.claims("repairs.csv", *(f"C{n},U{n},seal,{day},100" for n, day in enumerate(days)))
        return self

    def settle(self, more="", days=730, family="exponential", log=""):
        text = SETTINGS.format(more=more, days=days, family=family, log=log)
        (self.folder / "warranty.toml").write_text(text)

    def write(self, name, header, rows):
        (self.folder / name).write_text("\n".join([header, *rows]) + "\n")

    def claims(self, name, *rows):
        self.write(name, self.HEADER, rows)

    def run(self, as_of):
        return self._run_plain(self.folder, as_of)

    def close(self, as_of, restatement=None):
        """Run and book a month, without writing its reports."""
        summary = self.run(as_of)
        with open_for_writing(self.warehouse) as warehouse:
            close_run(find_run(warehouse, summary["run_id"]), "controller", restatement)
        return summary

    def reseal(self):
        """What someone with the code and write access can do to hide an edit."""
        with open_for_writing(self.warehouse) as warehouse:
            for load in warehouse.select("FROM store.loads"):
                digest = inputs.load_digest(warehouse, load["load_id"])
                query = "UPDATE store.loads SET digest = ? WHERE load_id = ?"
                warehouse.select(query, digest, load["load_id"])
            links = chain.links(warehouse)
            warehouse.select("DELETE FROM store.chain")
            for link in links:
                chain.seal(warehouse, link["kind"], link["subject"])

    def view(self, name, run="latest", **where):
        with open_for_reading(self.warehouse) as warehouse:
            return find_run(warehouse, run).view(name, **where)

    def causes(self, run="latest"):
        return {row["cause"]: float(row["amount"]) for row in self.view("estimate_changes", run)}

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Books(folder, self._run_plain)


@pytest.fixture(scope="session")
def books_in(run_plain):
    return lambda folder: Books(folder, run_plain)


@pytest.fixture
def fresh(books_in, tmp_path):
    """The pumps, before any run."""
    return books_in(tmp_path / "pumps").start()


@pytest.fixture(scope="session")
def closed_june(books_in, tmp_path_factory):
    books = books_in(tmp_path_factory.mktemp("june") / "pumps").start()
    books.close("2025-06-30")
    return books


@pytest.fixture
def june(closed_june, tmp_path):
    """The pumps, with June closed."""
    return closed_june.copy(tmp_path / "pumps")


@pytest.fixture(scope="session")
def closed_july(closed_june, tmp_path_factory):
    books = closed_june.copy(tmp_path_factory.mktemp("july") / "pumps")
    books.claims("repairs-07.csv", *(f"J{n},U{50 + n},seal,2025-07-1{n},160" for n in range(5)))
    books.close("2025-07-31")
    return books


@pytest.fixture
def july(closed_july, tmp_path):
    """The pumps, with June closed, and July after five more claims at 160."""
    return closed_july.copy(tmp_path / "pumps")
