"""A company whose pumps fail at a constant rate, so that every figure is plain arithmetic."""

from datetime import date, timedelta

import pytest

from garansi.reports.movement import journal, movement_of
from garansi.schemas.project import load_project
from garansi.tasks.steps.preparing import derive_gaps, ingest, validate
from garansi.tasks.steps.studies.trial import trial_run
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_reading, open_for_writing
from garansi.warehouse.runs import find_run

SETTINGS = """{top}
[repairs]
files = "repairs*.csv"
{log}
[units]
files = "units*.csv"
[warranty]
{warranty}
[model]
process = "renewal"
family = "exponential"
detailed_segments = 0
{more}
"""


class Company:
    """Ten pumps are sold on the 10th of each month from 2023 on, at 1,000, with 365 days of cover.

    The first two of each month fail once, after 100 and after 300 days, at a cost of 100.
    """

    COVER = 365
    HEADER = "claim,unit,component,date,cost,Type,currency"

    def __init__(self, folder, run_plain):
        self.folder, self._run_plain = folder, run_plain
        months = [date(year, month, 10) for year in (2023, 2024, 2025) for month in range(1, 13)]
        self.sold = {f"U{day:%y%m}-{n}": day for day in months for n in range(10)}
        self.claims = [
            (unit, day + timedelta(age))
            for unit, day in self.sold.items()
            if (age := {"0": 100, "1": 300}.get(unit[-1]))
        ]
        folder.mkdir()
        rows = [f"{unit},pump,{day},1000" for unit, day in self.sold.items()]
        self.write("units.csv", "unit,product,sold,price", *rows)
        self.log("repairs.csv", *(f"C{u},{u},seal,{day},100,Repair," for u, day in self.claims))
        self.settle()

    def settle(self, more="", log="", warranty=f"days = {COVER}", top=""):
        text = SETTINGS.format(more=more, log=log, warranty=warranty, top=top)
        (self.folder / "warranty.toml").write_text(text)

    def write(self, name, *lines):
        (self.folder / name).write_text("\n".join(lines) + "\n")

    def log(self, name, *rows):
        self.write(name, self.HEADER, *rows)

    def ages(self, as_of, since=date.min):
        as_of = date.fromisoformat(str(as_of))
        return [(as_of - day).days for day in self.sold.values() if since < day <= as_of]

    def count(self, as_of):
        return sum(day <= date.fromisoformat(str(as_of)) for _, day in self.claims)

    def rate(self, as_of, more=0):
        """Claims a day: their number over the days that the log observed."""
        return (self.count(as_of) + more) / sum(min(age, self.COVER) for age in self.ages(as_of))

    def days_left(self, as_of, cover=COVER, since=date.min):
        return sum(max(cover - age, 0) for age in self.ages(as_of, since))

    def reserve(self, as_of):
        return 100 * self.rate(as_of) * self.days_left(as_of)

    def run(self, as_of):
        return self._run_plain(self.folder, as_of)

    def close(self, as_of, restatement=None):
        summary = self.run(as_of)
        with open_for_writing(self.folder / "warehouse.duckdb") as warehouse:
            close_run(find_run(warehouse, summary["run_id"]), "controller", restatement)
        return summary

    def books(self, as_of):
        """What is paid, open, paid on campaigns and recovered; and the warnings."""
        with trial_run(load_project(self.folder), date.fromisoformat(as_of)) as store:
            gaps = derive_gaps(store, validate(store, ingest(store)))
            ledger, warnings = gaps.value, [n.text for n in gaps.notes if n.level == "warning"]
            (facts,) = ledger.rows("segments/facts", earlier_only=False)
            recoveries = ledger.rows("segments/recoveries")
            found = {
                "paid": facts["paid"] - 100 * self.count(as_of),
                "open": facts["open_repairs"],
                "campaigns": sum(row["cost"] for row in ledger.rows("segments/campaigns")),
                **{key: sum(row[key] for row in recoveries) for key in ("recovered", "on_claims")},
            }
            return {name: amount for name, amount in found.items() if amount}, " ".join(warnings)

    def read(self, what, run="latest"):
        with open_for_reading(self.folder / "warehouse.duckdb") as warehouse:
            return what(find_run(warehouse, run))

    def view(self, name):
        return self.read(lambda run: run.view(name))

    def causes(self):
        return {name: float(x) for name, x in self.read(movement_of).causes.items() if x}

    def moved(self):
        return {name: float(x) for name, x in self.read(movement_of).total.items()}

    def journal(self, run="latest"):
        return self.read(lambda own: list(journal(movement_of(own), own.settings.accounting)), run)

    def posted(self, account):
        """The latest run's credits to an account, by their description."""
        lines = (line for line in self.journal() if line["account"] == account)
        return {x["description"]: float((x["credit"] or 0) - (x["debit"] or 0)) for x in lines}


@pytest.fixture
def company(tmp_path, run_plain):
    return Company(tmp_path / "pumps", run_plain)
