"""The claims so far and those to come, month by month: the views `triangles` and `payments`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ....models.accounting.money import ZERO, cents
from ....models.arrays import Floats
from ....models.exposure.calendar import first_day
from ....models.results import RunOff
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from .estimating import Estimates

_PRODUCTS = 6  # so many get a triangle of their own, which keeps the table small for any fleet
_LOGGED = ("claims", "cost", "without_cost")
_FEWEST_CLAIMS = 1e-6

Cell = tuple[str | None, date | None, date | None]  # product, month of sale, month of repair


def monthly_tables(
    ledger: Ledger, estimates: Estimates, tables: Mapping[str, list[Row]], ahead: RunOff
) -> dict[str, list[Row]]:
    """`tables` has the run's segments and cash flows, and `ahead` each later month's cost."""
    products = _largest(tables["segments"])
    logged = ledger.rows("reports/logged_claims", products=products)
    return {
        "triangles": _triangles(logged, estimates, products),
        "payments": [*_paid(logged), *_to_pay(tables["cash_flows"], ahead)],
    }


def _largest(segments: Sequence[Row]) -> list[str]:
    """By what they have cost and will cost. One product alone is the whole."""
    sizes: dict[str, Decimal] = defaultdict(Decimal)
    for row in segments:
        sizes[row["product"]] += row["reserve"] + row["paid"]
    ranked = sorted(sizes, key=lambda product: (-sizes[product], product))
    return ranked[:_PRODUCTS] if ranked[1:] else []


def _triangles(logged: Sequence[Row], estimates: Estimates, products: list[str]) -> list[Row]:
    """The rows without a product are those of the whole."""
    cells: dict[Cell, Row] = defaultdict(lambda: dict.fromkeys((*_LOGGED, "to_come"), 0))
    for row in logged:
        for product in dict.fromkeys((None, row["product"])):
            cell = cells[product, row["sold_month"], row["month"]]
            cell.update({name: cell[name] + row[name] for name in _LOGGED})
    for (product, sold), claims in _to_come(estimates, products).items():
        for age in np.flatnonzero(claims > _FEWEST_CLAIMS).tolist():
            cells[product, first_day(sold), first_day(sold + age)]["to_come"] = claims[age]
    return [
        {"product": product, "sold_month": sold, "month": month}
        | {**cell, "cost": ZERO + cell["cost"], "to_come": float(cell["to_come"])}
        for (product, sold, month), cell in cells.items()
    ]


def _to_come(estimates: Estimates, products: list[str]) -> dict[tuple[str | None, int], Floats]:
    own = [
        (segment.product, forecast.claims_by_sale)
        for segment, forecast in zip(estimates.portfolio.segments, estimates.forecasts, strict=True)
        if segment.has_calendar
    ]
    ages = max((claims.size for _, months in own for claims in months.values()), default=0)
    sums: dict[tuple[str | None, int], Floats] = defaultdict(lambda: np.zeros(ages))
    for product, months in own:
        for key in (None, product) if product in products else (None,):
            for sold, claims in months.items():
                sums[key, sold][: claims.size] += claims
    return sums


def _sums(rows: Iterable[Row], by: str, name: str) -> dict[date, Any]:
    sums: Counter[date] = Counter()
    for row in rows:
        sums[row[by]] += row[name]
    return sums


def _paid(logged: Sequence[Row]) -> list[Row]:
    dated = [row for row in logged if row["arrived"]]
    uncosted = _sums(dated, "arrived", "without_cost")
    return [
        {"month": month, "paid": cents(cost), "without_cost": uncosted[month]}
        | dict.fromkeys(("expected", "low", "high"))
        for month, cost in _sums(dated, "arrived", "cost").items()
    ]


def _to_pay(cash_flows: Sequence[Row], ahead: RunOff) -> list[Row]:
    """The range is scaled to the cash flows, which inflate."""
    rows = []
    costs = sorted(_sums(cash_flows, "month", "expected_cost").items())
    for (month, cost), expected, low, high in zip(costs, *vars(ahead).values(), strict=True):
        scale = float(cost) / expected if expected > 0 else 0.0
        ends = {"low": min(cents(low * scale), cost), "high": max(cents(high * scale), cost)}
        rows.append({"month": month, "paid": None, "without_cost": None, "expected": cost, **ends})
    return rows
