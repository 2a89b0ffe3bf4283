"""The note is the sum of the journals that were posted, whatever happened in the year."""

import random
from collections import Counter
from datetime import date

import openpyxl
import pytest
from pytest import approx

from garansi.models.accounting.time_value import month_ends

MONTHS = month_ends(date(2025, 3, 31), 6)
LINES = ("opening", "new_warranties", "payments", "estimate_change", "unwinding")
MARKS = "\n".join(
    f'{key} = {{ Type = ["{value}"] }}'
    for key, value in (("open", "In review"), ("recoveries", "Refund"), ("campaigns", "Recall"))
)


def disclose(cli, company, first, last, *more):
    return cli("disclose", company.folder, "--from", first, "--to", last, *more)


def test_a_quarter_stands_beside_the_one_before_with_the_trades_ratios(company, cli):
    company.settle("[opening]\ndate = 2025-03-31\nbalance = 1000")
    for month in (MONTHS[2], MONTHS[3], MONTHS[5]):
        company.close(month)
    note = disclose(cli, company, "2025-07", "2025-09", "--json").json
    paid = 100 * (company.count(MONTHS[5]) - company.count(MONTHS[2]))
    opening, closing = (approx(company.reserve(MONTHS[n]), abs=0.01) for n in (2, 5))
    assert (note["opening"], note["payments"], note["closing"]) == (opening, -paid, closing)
    assert (note["prior"]["opening"], note["prior"]["closing"]) == (1000, opening)
    assert note["current"] + note["non_current"] == note["closing"]
    unused = {"line": "Unused amounts reversed", "amount": min(note["estimate_change"], 0)}
    assert unused in note["ias_37"]
    assert note["ratios"] == approx(
        {
            "sales": 30_000,
            "claims_rate": paid / 30_000,
            "accrual_rate": note["new_warranties"] / 30_000,
            "months_in_reserve": note["closing"] / (paid / 3),
        }
    )
    shown = disclose(cli, company, "2025-07", "2025-09").out
    assert "2025-04-01 to 2025-06-30" in shown and "Exchange" not in shown
    assert "opens from the close of 2025-07-31" in disclose(cli, company, "2025-09", "2025-09").out
    assert "2025-08 is not closed" in disclose(cli, company, "2025-07", "2025-08").err

    company.log("repairs2.csv", "X,U2501-5,seal,2025-06-20,100,,")
    company.close(MONTHS[2], "a missing file")
    refused = disclose(cli, company, "2025-07", "2025-09")
    assert refused.status == 1 and "2025-07 opens from a figure" in refused.err


@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_leaves_journals_that_balance_and_a_note_that_ties(company, cli, seed):
    rng, books, closed = random.Random(seed), Counter(), []
    held = rng.randrange(500, 3000)
    settings = [f'[opening]\ndate = 2025-03-31\nbalance = {held}\n[rates]\nfiles = "rates.csv"']
    edits = [
        f"[[extensions]]\ndate = {rng.choice(MONTHS[:4])}\nmonths = {rng.randrange(13, 30)}",
        f'[[adjustments]]\namount = {rng.randrange(900)}\nreason = "Recall"\nend = {MONTHS[2]}',
        '[[adjustments]]\nproduct = "pump"\namount = -77.77\nreason = "=Lot 7"',
        "[accounting]\ndiscount_rate = 0.05\ninflation = 0.03",
    ]
    rng.shuffle(edits)
    rates = [f"EUR,{month:%Y-%m},{rng.uniform(1, 1.4):.4f}" for month in MONTHS]
    company.write("rates.csv", "currency,month,rate", *rates)

    def post(month, sign=1):
        lines = company.journal(str(month))
        assert sum(x["debit"] or 0 for x in lines) == sum(x["credit"] or 0 for x in lines)
        for line in lines:
            books[line["account"]] += sign * ((line["credit"] or 0) - (line["debit"] or 0))

    for number, month in enumerate(MONTHS[:4]):
        settings.append(edits.pop())
        company.settle("\n".join(settings), log=MARKS)
        rows = [
            f"X{(n := rng.randrange(12))},U2412-{n % 10},seal,{rng.choice(MONTHS[: number + 1])},"
            f"{rng.uniform(5, 300):.2f},{kind},{rng.choice(['EUR', 'USD'])}"
            for kind in ("Repair", "In review", "Refund", "Recall")
        ]
        company.log(f"repairs{number}.csv", *rows)
        if rng.random() < 0.2:
            company.run(month.replace(day=15))
        for earlier in closed[-1:] if rng.random() < 0.5 else ():
            post(earlier, -1)
            company.close(earlier, "corrected")
            post(earlier)
        if number == 3 or rng.random() < 0.8:
            summary = company.close(month)
            closed.append(month)
            post(month)

    note = disclose(cli, company, "2025-04", "2025-07", "--json").json
    assert (note["opening"], note["closing"]) == (held, summary["provision"])
    assert float(held + books["Warranty provision"]) == note["closing"]
    assert float(-books["Supplier recoveries receivable"]) == summary["recoverable"]
    cleared = note["payments"] - note["recoveries"]["received"]
    assert float(-books["Warranty claims clearing"]) == approx(cleared, abs=1e-6)
    assert float(-books["Finance cost"]) == note["unwinding"]
    for *lines, closing in (note["asc_460"], note["ias_37"]):
        assert sum(line["amount"] for line in lines) == approx(closing["amount"], abs=1e-6)
    assert sum(note[line] for line in LINES) == approx(note["closing"], abs=1e-6)
    ties = openpyxl.load_workbook(note["workbook"], data_only=True)["Ties"]
    assert [row[3] for row in ties.iter_rows(min_row=5, values_only=True)] == [0] * 4
    assert cli("verify", company.folder, "2025-07", "--json").json["verdict"] == "verified"
