"""A year of closes on a simulated fleet, held against its files."""

import csv
from datetime import date
from decimal import Decimal
from itertools import pairwise

import pytest

from garansi.models.accounting.time_value import month_ends
from garansi.simulated import write_fleet
from garansi.tasks.steps.audit.recomputing import refit
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.runs import find_run

MONTHS = month_ends(date(2024, 12, 31), 12)
CORRECTED, RESTATED = MONTHS[4], MONTHS[10]
CORRECTION = Decimal(250)
AMOUNTS = ("opening", "new_warranties", "payments", "estimate_change", "unwinding")


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def year(books_in, tmp_path_factory):
    """Each month brings a file of sales, and one of claims, which come two months late on average.

    May's file corrects a cost. November is closed on half of its file, and restated after December.
    """
    source = tmp_path_factory.mktemp("source")
    write_fleet(source, "late-reports", as_of=MONTHS[0], through=MONTHS[-1])
    books = books_in(tmp_path_factory.mktemp("year"))
    books.settle("detailed_segments = 0\n[accounting]\ndiscount_rate = 0.04", family="weibull")
    books.units, books.log = read(source / "units.csv"), read(source / "repairs.csv")

    def export(kind, month, rows):
        lines = [",".join(row.values()) for row in rows]
        books.write(f"{kind}-{month:%Y-%m}.csv", ",".join(rows[0]), lines)

    for since, month in pairwise([date.min, *MONTHS]):
        export("units", month, [u for u in books.units if str(since) < u["sold"] <= str(month)])
        claims = [row for row in books.log if str(since) < row["reported"] <= str(month)]
        if month == CORRECTED:
            first = books.log[0]
            claims.append({**first, "cost": str(Decimal(first["cost"]) + CORRECTION)})
        if month == RESTATED:
            claims, forgotten = claims[::2], claims[1::2]
        export("repairs", month, claims)
        books.close(month)
    export("repairs-forgotten", RESTATED, forgotten)
    books.close(RESTATED, "Half of November's claims were missing")
    books.close(MONTHS[-1], "November was restated")
    books.rolls = [books.view("rollforward", f"{month:%Y-%m}")[0] for month in MONTHS]
    return books


def test_each_close_ties_and_opens_at_the_one_before(year, sql):
    booked = sql(year.folder, "SELECT month, provision FROM closes WHERE in_force ORDER BY month")
    assert [month for month, _ in booked] == MONTHS
    balances = [provision for _, provision in booked]
    assert [row["opening"] for row in year.rolls] == [0, *balances[:-1]]
    assert [sum(row[name] for name in AMOUNTS) for row in year.rolls] == balances
    assert [row["closing"] for row in year.rolls] == balances


def test_payments_are_the_claims_that_reached_the_log_in_the_month(year):
    assert any(row["date"][:7] < row["reported"][:7] for row in year.log)
    for (since, month), roll in zip(pairwise([date.min, *MONTHS]), year.rolls, strict=True):
        own = [row for row in year.log if str(since) < row["reported"] <= str(month)]
        paid = sum(Decimal(row["cost"]) for row in own) + CORRECTION * (month == CORRECTED)
        assert roll["payments"] == -paid


def test_the_causes_add_up_and_only_the_correction_is_corrected_data(year, sql):
    changes = sql(
        year.folder,
        "SELECT month, cause, amount FROM estimate_changes JOIN closes USING (run_id) "
        "WHERE in_force",
    )
    for month, roll in zip(MONTHS, year.rolls, strict=True):
        assert sum(row[2] for row in changes if row[0] == month) == roll["estimate_change"]
    expected = ("actual against expected claims", "new fit", "claim cost")
    others = [row for row in changes if row[1] not in expected]
    assert others == [(CORRECTED, "corrected data", CORRECTION)]


def test_a_restatement_keeps_the_old_figure_and_gives_its_reason(year, sql):
    old, new = sql(
        year.folder,
        "SELECT provision, restatement_reason, in_force, closed_by FROM closes "
        f"WHERE month = '{RESTATED}' ORDER BY close_id",
    )
    assert old[1:] == (None, False, "controller")
    assert new[1:] == ("Half of November's claims were missing", True, "controller")
    assert old[0] < new[0]


def test_a_year_of_changes_in_estimate_is_within_the_first_forecasts_own_error(year):
    # Changes in estimate are the forecast's error, coming out month by month.
    (first,) = year.view("totals", "2025-01", product=None)
    margin = first["high"] - first["low"]  # a little over three standard deviations
    assert abs(sum(row["estimate_change"] for row in year.rolls) - CORRECTION) < margin
    # The margin is too narrow to hide a line that was put in the wrong place.
    later = year.rolls[1:]
    assert margin < sum(r["new_warranties"] for r in later)
    assert margin < -sum(r["payments"] for r in later)


def test_every_close_verifies_with_the_source_files_gone(year, cli, tmp_path):
    (tmp_path / "warehouse.duckdb").write_bytes(year.warehouse.read_bytes())
    with open_for_reading(tmp_path / "warehouse.duckdb") as warehouse:
        for month, roll in zip(MONTHS, year.rolls, strict=True):
            run = find_run(warehouse, f"{month:%Y-%m}")
            provision, found = refit(run, same_code=True, same_processor=True)
            assert (provision, found.differences) == (roll["closing"], [])
    # The command checks the whole chain too. This run is the one that was restated.
    outcome = cli("verify", tmp_path, f"{RESTATED}.1")
    assert outcome.status == 0
    assert "(since restated)" in outcome.out
