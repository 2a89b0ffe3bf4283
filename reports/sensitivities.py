"""What the reserve would be under other assumptions, from a run's own cash flows."""

from datetime import date
from decimal import Decimal

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun

_POINT = 0.01


def sensitivities(run: StoredRun) -> list[Row]:
    """Rows with `assumption`, `reserve` and `change`. Open claims are known, and paid now."""
    total, rates = run.total, run.settings.accounting
    unsettled = float(total["open_claims"] or 0)
    flows = run.warehouse.select(
        "SELECT month, sum(present_value)::DOUBLE AS value FROM main.cash_flows WHERE run_id = ? "
        "GROUP BY month ORDER BY month",
        run.run_id,
    )
    flows[0]["value"] -= unsettled
    starts = [run.as_of, *(row["month"] for row in flows[:-1])]
    years = [_years(run.as_of, a, row["month"]) for a, row in zip(starts, flows, strict=True)]

    def growing(factor: float) -> float:
        return sum(row["value"] * (factor**t - 1) for row, t in zip(flows, years, strict=True))

    reserve, discount, prices = (
        float(total["reserve"]),
        1 + rates.discount_rate,
        1 + rates.inflation,
    )
    changes = {
        "Each claim costs 10% more": 0.1 * reserve,
        "Each claim costs 10% less": -0.1 * reserve,
        "10% more claims to come": 0.1 * (reserve - unsettled),
        "10% fewer claims to come": -0.1 * (reserve - unsettled),
        "Costs rise by a further point a year": growing((prices + _POINT) / prices),
        "The discount rate is one point higher": growing(discount / (discount + _POINT)),
    }
    rounded = {text: round(Decimal(change), 2) for text, change in changes.items()}
    return [
        {"assumption": text, "reserve": total["reserve"] + change, "change": change}
        for text, change in rounded.items()
    ]


def _years(as_of: date, start: date, end: date) -> float:
    """To the middle of a month, when its claims are paid."""
    return ((start - as_of).days + (end - as_of).days) / 2 / 365.25
