"""What was paid, and how earlier forecasts turned out."""

from datetime import timedelta
from decimal import Decimal

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .charts.fleet import chance_range

_PERIODS = 12


def _month_ends(history: list[Row]) -> list[Row]:
    """Forecasts are by calendar month, so only runs at month ends can be held against them."""
    return [run for run in history if (run["as_of"] + timedelta(days=1)).day == 1]


def _valued(run: StoredRun, rows: list[Row]) -> list[Row]:
    """With the claims that have no cost in the log added to `paid`, at the cost per claim."""
    (found,) = run.warehouse.select(
        "SELECT sum(claim_cost * paid_without_cost) / nullif(sum(paid_without_cost), 0) AS own, "
        "avg(claim_cost) AS mean FROM store.segments WHERE run_id = ?",
        run.run_id,
    )
    price = Decimal(found["own"] or found["mean"] or 0)
    for row in rows:
        if row["without_cost"]:
            row["paid"] += round(row["without_cost"] * price, 2)
    return rows


def payments_of(run: StoredRun) -> list[Row]:
    """Each month's `paid`, or else its `expected` cost with a range."""
    return _valued(run, run.view("payments", order="month"))


def claim_periods(run: StoredRun, history: list[Row]) -> list[Row]:
    """Each period's claims, against the number that the run before it expected."""
    ends = [past["run_id"] for past in _month_ends(history)][-_PERIODS - 1 :]
    periods = run.warehouse.rows("reports/actual_expected", runs=ends) if ends[1:] else []
    for period in periods:
        period["low"], period["high"] = chance_range(period["expected"])
    return periods


def past_closes(run: StoredRun, history: list[Row]) -> list[Row]:
    """Each earlier close's forecast, against what has since been paid on the same units.

    There are none without sale dates, as the units sold since a close cannot then be set apart.
    """
    ends = _month_ends(history)
    closes = [past["run_id"] for past in ends[:-1] if past["booked"]][-_PERIODS:]
    if not closes:
        return []
    latest = ends[-1]
    judge = StoredRun(run.warehouse, latest["run_id"])
    sold = {row["sold_month"] for row in judge.view("cohorts")}
    if not sold or None in sold:
        return []
    rows = run.warehouse.rows("reports/past_closes", run_id=judge.run_id, closes=closes)
    return [
        {
            **row,
            "until": latest["as_of"],
            "error": row["paid"] / row["forecast"] - 1 if row["forecast"] else None,
            "hindsight": (hindsight := row["paid"] + row["still_held"]),
            "held": row["low"] <= hindsight <= row["high"],
        }
        for row in _valued(judge, rows)
    ]
