"""A run of an earlier method, checked against its own stored models, since no refit would match.

The arithmetic is that of model format 1. It reads the stored tables and not today's costing, which
is free to change.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from ....models import reserving
from ....models.accounting.money import ZERO, allocate, cents
from ....models.accounting.time_value import Schedule
from ....schemas.names import name_key
from ....warehouse import staging
from ....warehouse.connection import Row
from ....warehouse.runs import StoredRun
from ..prepare.segmenting import Portfolio, key_of
from ..results.run_results import RunResults

# Today's grids may differ from those that made the run.
CLAIMS_WITHIN = 0.001
_FACTS = ("units", "claims", "paid", "paid_without_cost")
_ADDITIVE = ("reserve", "unreported", "undiscounted", "current", "non_current")


def has_older_models(run: StoredRun) -> bool:
    rows = staging.stored(run.warehouse, "segments", run.run_id)
    formats = [json.loads(row["model"])["format"] for row in rows]
    return bool(formats) and max(formats) < reserving.MODEL_FORMAT


def projection_differences(figures: RunResults, portfolio: Portfolio) -> Iterator[str]:
    """Where a stored model, on the gaps derived again, does not give the stored claims."""
    for segment in portfolio.segments:
        key = key_of(segment.product, segment.component)
        if row := figures.segments.get(key):
            name, stored = f"({segment.product}, {segment.component})", row["future_claims"]
            projected = reserving.outstanding_claims(json.loads(row["model"]), segment)
            # A segment at the end of its cover may have next to no claims to come.
            if not math.isclose(stored, projected, rel_tol=CLAIMS_WITHIN, abs_tol=1e-4):
                yield (
                    f"segments {name}: future_claims is stored as {stored:.6g}, "
                    f"but the stored model gives {projected:.6g}"
                )
            monthly = figures.schedules[key].claims.sum()
            if not math.isclose(stored, monthly, rel_tol=1e-6, abs_tol=1e-9):
                yield f"cash_flows {name}: the months hold {monthly:.8g} claims, not {stored:.8g}"


def rebuilt_tables(figures: RunResults, portfolio: Portfolio) -> dict[str, list[Row]]:
    """Those columns of the results that follow from the ledger and the stored monthly claims."""
    segments, cash_flows = [], []
    for segment, facts in zip(portfolio.segments, portfolio.facts, strict=True):
        key = key_of(segment.product, segment.component)
        names = {"product": segment.product, "component": segment.component}
        money, months = dict.fromkeys(_ADDITIVE, ZERO), list[Row]()
        if key in figures.segments:
            money, months = _money(figures.segments[key], figures.schedules[key])
        segments.append({**names, **{name: facts[name] for name in _FACTS}, **money})
        cash_flows += [{**names, **month} for month in months]
    adjustments = _adjustments(figures, segments)
    return {
        "totals": list(_totals(segments, adjustments)),
        "segments": segments,
        "adjustments": adjustments,
        "cash_flows": cash_flows,
        "run_off": list(_run_off(figures, cash_flows)),
    }


def _sum(rows: Iterable[Row], column: str) -> Decimal:
    return sum((row[column] for row in rows), ZERO)


def _money(row: Row, schedule: Schedule) -> tuple[Row, list[Row]]:
    reserve = cents(row["future_claims"] * schedule.value_per_claim())
    undiscounted = cents(schedule.costs().sum()) if schedule.discount_rate else reserve
    costs = allocate(undiscounted, schedule.costs())
    values = allocate(reserve, schedule.present_values())
    non_current = sum(values[12:], ZERO)
    money = {
        "reserve": reserve,
        "unreported": cents(row["unreported_claims"] * row["claim_cost"]),
        "undiscounted": undiscounted,
        "current": reserve - non_current,
        "non_current": non_current,
    }
    return money, [
        {"month": month, "expected_cost": cost, "present_value": value}
        for month, cost, value in zip(schedule.months, costs, values, strict=True)
    ]


def _adjustments(figures: RunResults, segments: list[Row]) -> list[Row]:
    names = {name_key(row["product"]): row["product"] for row in segments}
    lines = [x for x in figures.settings.adjustments if x.start <= figures.as_of <= x.end]
    return [
        {
            "position": place,
            "product": names.setdefault(name_key(line.product or ""), line.product),
            "amount": cents(line.amount),
            "reason": line.reason,
        }
        for place, line in enumerate(lines, start=1)
    ]


def _totals(segments: list[Row], adjustments: list[Row]) -> Iterator[Row]:
    for product in [*dict.fromkeys(row["product"] for row in (*segments, *adjustments)), None]:
        own = [row for row in segments if product in (None, row["product"])]
        sums = {name: _sum(own, name) for name in _ADDITIVE}
        added = _sum((row for row in adjustments if product in (None, row["product"])), "amount")
        whole = {"provision": sums["reserve"] + added, "current": sums["current"] + added}
        yield {"product": product, **sums, **whole, "adjustments": added}


def _run_off(figures: RunResults, cash_flows: list[Row]) -> Iterator[Row]:
    paid = defaultdict(Decimal, {figures.as_of: ZERO})
    for row in cash_flows:
        paid[row["month"]] += row["expected_cost"]
    remaining = sum(paid.values(), ZERO)
    for month in sorted(paid):
        remaining -= paid[month]
        yield {"month": month, "remaining": remaining}


def rollforward_differences(run: StoredRun, totals: list[Row]) -> Iterator[str]:
    """Where the stored lines do not lead from the opening run's provision to this one's."""
    since = run.record["opening_run"]
    before = StoredRun(run.warehouse, since).view("totals") if since else []
    lines = run.view("rollforward")
    tables = (lines, run.view("estimate_changes"), before, totals)
    for product in sorted({name_key(r["product"]) for t in tables for r in t if r["product"]}):
        own, causes, opening, closing = (
            [row for row in table if name_key(row["product"] or "") == product] for table in tables
        )
        moves = ("opening", "new_warranties", "payments", "estimate_change", "unwinding")
        for column, amount, source in (
            ("opening", _sum(opening, "provision"), "the opening provision is"),
            ("closing", _sum(closing, "provision"), "the provision is"),
            ("closing", sum(_sum(own, name) for name in moves), "the lines add up to"),
            ("estimate_change", _sum(causes, "amount"), "its causes add up to"),
        ):
            if (stored := _sum(own, column)) != amount:
                found = f"{column} is stored as {stored}, but {source} {amount}"
                yield f"rollforward ({product}): {found}"
