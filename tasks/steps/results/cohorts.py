"""Each product's months of sale: their units, sales, claims so far and share of the reserve."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

import numpy as np

from ....models.accounting.money import ZERO, allocate, cents
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger


def cohort_rows(
    ledger: Ledger, reserves: Mapping[tuple[str, date | None], Decimal], segments: Sequence[Row]
) -> list[Row]:
    """`reserves` leaves out the open claims, which are shared by their number."""
    unsettled: dict[str, Decimal] = defaultdict(Decimal)
    for segment in segments:
        unsettled[segment["product"]] += segment["open_claims"] or ZERO
    rows = []
    for product, group in groupby(ledger.rows("segments/cohorts"), lambda row: row["product"]):
        months = list(group)
        shares = allocate(unsettled[product], np.array([row.pop("open") for row in months], float))
        priced, sales = (sum(row[name] for row in months) for name in ("priced", "sales"))
        for row, share in zip(months, shares, strict=True):
            # A unit without a price has that of its terms, or else the product's mean.
            listed = ledger.settings.warranty.terms(product, None, row["sold_month"] or date.min)
            usual = Decimal(str(listed.price)) if listed.price else priced and sales / priced
            unpriced = row["units"] - row.pop("priced")
            row["sales"] = cents(row["sales"] + unpriced * usual) if usual or priced else None
            rows.append(
                {**row, "reserve": share + reserves.get((product, row["sold_month"]), ZERO)}
            )
    return rows
