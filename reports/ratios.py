"""The ratios by which the trade compares warranty costs."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ..schemas.cover import DAYS_PER_MONTH
from ..warehouse.runs import StoredRun

# Each one's title and format.
RATIOS = {
    "claims_rate": ("Claims rate: payments over sales", ".2%"),
    "accrual_rate": ("Accrual rate: warranties issued over sales", ".2%"),
    "months_in_reserve": ("Months of claims in reserve", ",.1f"),
}


@dataclass(frozen=True)
class Ratios:
    """Each is None where it cannot be worked out."""

    sales: Decimal | None  # what the period's units were sold for, if every product has prices
    claims_rate: float | None  # payments over sales
    accrual_rate: float | None  # warranties issued over sales
    months_in_reserve: float | None  # the closing provision over the mean month's payments

    def lines(self) -> list[tuple[str, str]]:
        """Those that are known, in words."""
        known = ((getattr(self, name), *shown) for name, shown in RATIOS.items())
        return [(title, format(value, form)) for value, title, form in known if value is not None]


def ratios_of(run: StoredRun, opened: date | None, total: dict[str, Decimal]) -> Ratios:
    """Of a roll-forward that ends with this run, and opens on that date or at the first sale."""
    cohorts = [row for row in run.view("cohorts") if row["sold_month"]]
    sold = [row["sales"] for row in cohorts if opened is None or row["sold_month"] > opened]
    sales = None if None in sold or not sold else sum(sold, Decimal(0))
    start = opened or min((row["sold_month"] for row in cohorts), default=run.as_of)
    months, paid = round((run.as_of - start).days / DAYS_PER_MONTH), -total["payments"]
    return Ratios(
        sales,
        float(paid / sales) if sales else None,
        float(total["new_warranties"] / sales) if sales else None,
        float(total["closing"] * months / paid) if paid > 0 and months else None,
    )
