from datetime import date
from decimal import Decimal

import pytest

from garansi.schemas.errors import InputError
from garansi.schemas.project import load_project
from garansi.tasks.steps.prepare.planned_sales import PlannedSale, read_plan
from garansi.tasks.steps.preparing import ingest
from garansi.tasks.steps.studies.trial import trial_run

STATUSES = ["In review", "Field action", "Chargeback", "Paid", "Paid", "Code 7"]
MARKS = (
    'open = { Status = ["in review"] }\ncampaigns = { Status = ["Field action"] }\n'
    'recoveries = { Status = ["Chargeback"] }'
)


def with_statuses(exports, statuses):
    return exports.log("Cost,Status", lambda c: [f"{c.cost},{statuses[c.n % len(statuses)]}"])


def test_warnings_give_the_settings_that_end_them(exports):
    log = with_statuses(exports, STATUSES)
    said = " ".join(exports.see(log).warnings)
    for setting, value in zip(("open", "campaigns", "recoveries"), STATUSES, strict=False):
        assert f'{setting} = {{ "Status" = ["{value}"] }}' in said
    assert [w for w in exports.see(log, log=MARKS).warnings if "Status" in w] == []


def test_a_marked_column_still_shows_refused_claims_and_misspelt_values(exports):
    log = with_statuses(exports, ["Paid", "Paid", "Paid", "Rejected"])
    refused, misspelt = exports.see(log, log='open = { Status = ["In reveiw"] }').warnings
    assert 'no row has "In reveiw" under "Status". Check its spelling in `open`' in misspelt
    assert refused.startswith('Rows with "Rejected"')


def stored(folder, query):
    with trial_run(load_project(folder), date(2026, 6, 30), with_history=False) as store:
        ingest(store)
        return [tuple(row.values()) for row in store.warehouse.select(query)]


def test_foreign_costs_are_read_only_with_rates(exports):
    log = exports.log("Cost,Currency", lambda c: [f"{c.cost},EUR"])
    with pytest.raises(InputError, match=r"claims\.csv has amounts in EUR.*\[rates\]"):
        stored(exports.write(log), "SELECT 1")
    folder = exports.write(log, terms='months = 24\n[rates]\nfiles = "fx.csv"')
    (folder / "fx.csv").write_text("currency,month,rate\nEUR,2026-01,1.25\nUSD,2026-01,1\n")
    query = "SELECT count(*), min(rate) FROM store.repairs JOIN store.rates USING (currency)"
    assert stored(folder, query) == [(96, Decimal("1.25"))]
    (folder / "fx.csv").write_text("currency,month,rate\nEUR,2026-01,1\nUSD,2026-01,0.8\n")
    with pytest.raises(InputError, match=r"fx\.csv, line 3: the rate of USD, the project's own"):
        stored(folder, query)


def test_a_file_that_lost_its_currency_column_is_flagged(exports, tmp_path):
    header, *rows = exports.log("Cost,Currency", lambda c: [f"{c.cost},USD"]).splitlines()
    files = {"1": [header, *rows[:50]], "2": [header.replace("Currency", "F7"), *rows[50:]]}
    (tmp_path / "fx.csv").write_text("currency,month,rate\nEUR,2026-01,1.25\n")
    seen = exports.see(
        {name: "\n".join(lines) for name, lines in files.items()},
        terms='months = 24\n[rates]\nfiles = "../fx.csv"',
    )
    seen.warning("No currency column was found in claims2.csv")


def test_the_plan_is_read_apart_from_a_run(exports):
    folder = exports.write(
        terms='months = 24\n[plan]\nfiles = "plan.csv"\ndrop = { Model = ["X"] }'
    )
    assert stored(folder, "SELECT role FROM store.loads ORDER BY 1") == [("repairs",), ("units",)]
    (folder / "plan.csv").write_text("Month,Model,Units,Unit Price\nJan 2027,P1,40,$99.50\n")
    notes = []
    assert read_plan(load_project(folder), notes) == [
        PlannedSale("plan.csv", 2, date(2027, 1, 1), 40, "P1", Decimal("99.5"))
    ]
    assert ['no row has "X"' in note.text for note in notes] == [True]
    (folder / "plan.csv").write_text("Month,Model,Units,Unit Price\nJan 2027,P1,40,€99.50\n")
    with pytest.raises(InputError, match=r"plan\.csv has prices in EUR"):
        read_plan(load_project(folder))
