"""From the rows of a plan to each product's planned units."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches

import numpy as np

from ....models.exposure.calendar import first_day, month_number
from ....models.exposure.planned import PlannedSales
from ....models.exposure.segment import Segment
from ....schemas.errors import InputError
from ....schemas.names import name_key
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ..prepare.fleets import LONGEST_DAYS
from ..prepare.notes import Note, count
from ..prepare.planned_sales import PlannedSale


@dataclass(frozen=True)
class Lot:
    """Units of one product, which are taken to be sold in the middle of their month."""

    month: date
    quantity: float
    price: float | None  # by default, that of the product's latest sales


def lots_by_product(
    rows: Sequence[PlannedSale], cohorts: Sequence[Row], as_of: date, notes: list[Note]
) -> dict[str, list[Lot]]:
    """`cohorts` are the months of sale so far. What was assumed is added to `notes`."""
    ahead = [row for row in rows if row.month > as_of]
    if not any(row.quantity for row in ahead):
        raise InputError(f"the plan has no sales in any month after {as_of:%Y-%m}")
    if past := len(rows) - len(ahead):
        text = f"{count(past, 'row')} of the plan left out, being for {as_of:%Y-%m} or earlier."
        notes.append(Note("note", text))
    planned = {month_number(row.month) for row in ahead}
    if gaps := sorted(set(range(month_number(as_of) + 1, max(planned))) - planned):
        text = (
            f"The plan has no row for {count(len(gaps), 'month')}, from "
            f"{first_day(gaps[0]):%Y-%m}. They count as months without sales, which lowers later "
            "payments and balances. Add them, with a quantity of 0 if that is right."
        )
        notes.append(Note("warning", text))
    known = {name_key(row["product"]): row["product"] for row in cohorts}
    latest = {row["product"]: row for row in cohorts if row["sales"]}
    usual = {product: float(row["sales"] / row["units"]) for product, row in latest.items()}
    mix, lots = _recent_mix(cohorts), defaultdict(list)
    for row in (row for row in ahead if row.quantity):
        if row.product and name_key(row.product) not in known:
            near = get_close_matches(row.product, list(known.values()), n=1)
            raise InputError(
                f"{row.file}, line {row.line}: no unit of {row.product!r} has been sold, so there "
                "is no model of its claims. "
                + (f"Did you mean {near[0]!r}?" if near else "Plan it as the product most like it.")
            )
        shares = {known[name_key(row.product)]: 1.0} if row.product else mix
        for product, share in shares.items():
            price = float(row.price) if row.price else usual.get(product)
            lots[product].append(Lot(row.month, row.quantity * share, price))
    if len(mix) > 1 and not all(row.product for row in ahead):
        text = "Planned sales without a product are shared as the last twelve months' sales were."
        notes.append(Note("note", text))
    return dict(lots)


def _recent_mix(cohorts: Sequence[Row]) -> dict[str, float]:
    months = [month_number(row["sold_month"] or date.min) for row in cohorts]
    units: dict[str, float] = defaultdict(float)
    last = max(months)
    for month, row in zip(months, cohorts, strict=True):
        if month > last - 12:
            units[row["product"]] += row["units"]
    return {product: own / sum(units.values()) for product, own in units.items()}


def planned_sales(segment: Segment, lots: Sequence[Lot], settings: Settings) -> PlannedSales:
    """Under the terms of their own day of sale."""
    covers, day = settings.warranty.covers(segment.product, segment.component), segment.day
    sold = [lot.month.replace(day=15) for lot in lots]
    periods = [sum(cover.sold_from <= when for cover in covers) - 1 for when in sold]
    prices = [
        covers[period].price or lot.price or segment.fleet.new_price
        for lot, period in zip(lots, periods, strict=True)
    ]
    if any(
        covers[n].policy != "free" and math.isnan(x) for n, x in zip(periods, prices, strict=True)
    ):
        raise InputError(
            f"planned units of {segment.product!r} are refunded a share of their price, and have "
            "none. Add a price column to the plan, or set price in [warranty]."
        )
    return PlannedSales(
        month=np.array([month_number(when) for when in sold]),
        wait=np.array([(when - segment.as_of).days * day for when in sold]),
        count=np.array([lot.quantity for lot in lots]),
        period=np.array(periods),
        cover=np.array([min(covers[period].length(day), LONGEST_DAYS * day) for period in periods]),
        price=np.array(prices),
    )
