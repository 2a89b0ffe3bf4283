"""A segment's reserve as a sum for a calculator.

Each line is worked from the numbers as they are printed. They get as few digits as will bring the
sum to the stored cents, and what twelve digits cannot close is shown as a line of its own.
"""

import math
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from ....models.accounting.money import ZERO, allocate, cents
from ....warehouse.connection import Row
from .retracing import Trace
from .stored_models import CLAIMS_WITHIN

_DIGITS = range(4, 13)
_FACTORS = {
    "age": "Effect of age, where the log departs from the age model",
    "end": "Effect of the last months of cover",
    "vintage": "Effect of the vintages",
    "period": "Effect of the calendar",
    "season": "Effect of the season",
    "refunds": "Mean share of a whole claim that is paid",
}


@dataclass
class _Sum:
    digits: int
    steps: list[Row] = field(default_factory=list)
    result: Decimal = ZERO
    unrounded: Decimal = ZERO  # as on a calculator that carries each result on
    in_cents: bool = False

    def rounded(self, number: float | Decimal) -> Decimal:
        return Decimal(f"{Decimal(f'{number:.{self.digits - 1}e}').normalize():f}")

    def start(self, step: str, figure: Decimal) -> None:
        self.result = self.unrounded = figure
        self.name(step, "")

    def times(self, step: str, factor: float | Decimal, gives_cents: bool = False) -> None:
        figure = factor if isinstance(factor, Decimal) else self.rounded(factor)
        self.in_cents |= gives_cents
        self.unrounded *= figure
        self._note("×", step, figure, self.result * figure)

    def plus(self, step: str, amount: Decimal) -> None:
        if amount:
            self.unrounded += amount
            self._note("+" if amount > 0 else "−", step, abs(amount), self.result + amount)

    def name(self, step: str, operation: str = "=") -> None:
        self.steps.append(
            {"operation": operation, "step": step, "figure": None, "result": self.result}
        )

    def _note(self, operation: str, step: str, figure: Decimal, result: Decimal) -> None:
        self.result = _to_cents(result) if self.in_cents else self.rounded(result)
        self.steps.append(
            {"operation": operation, "step": step, "figure": figure, "result": self.result}
        )


def _to_cents(amount: Decimal) -> Decimal:
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def arithmetic(segment: Row, trace: Trace) -> dict[str, list[Row]]:
    """For a segment as `derive` gives it: the `steps` from its units in cover to its reserve, the
    `age_models` behind the first of them, and the `cash_flows` behind inflation and discount."""
    inflation, discount_rate = segment["inflation"], segment["discount_rate"]
    open_claims = segment.get("open_claims") or ZERO
    undiscounted = segment["undiscounted"] - open_claims
    today = cents(segment["future_claims"] * segment["claim_cost"])
    today = today if inflation else undiscounted
    for digits in _DIGITS:
        working = _Sum(digits)
        models = _claims(working, segment, trace)
        _cost(working, segment, trace)
        if working.result == _to_cents(working.unrounded) == today:
            break
    working.plus("Rounding", today - working.result)
    working.plus(f"Inflation at {100 * inflation:g}% a year", undiscounted - today)
    discount = segment["reserve"] - segment["undiscounted"]
    working.plus(f"Discount at {100 * discount_rate:g}% a year", discount)
    working.plus("Open claims, at their expected cost", open_claims)
    working.name("Reserve")
    return {
        "steps": working.steps,
        "age_models": models,
        "cash_flows": _months(segment, today, open_claims),
    }


def _months(segment: Row, today: Decimal, open_claims: Decimal) -> list[Row]:
    """The cash flows, with the years until each month's middle and its claims to come alone.

    The stored amounts of the first month also hold the open claims, at face value.
    """
    months = segment["cash_flows"]
    days = np.array([0, *((row["month"] - segment["as_of"]).days for row in months)])
    years = (days[:-1] + days[1:]) / 2 / 365.25
    costs = [
        row["expected_claims"] * (row["claim_cost"] or segment["claim_cost"]) for row in months
    ]
    shares = allocate(today, np.array(costs))
    return [
        {
            **row,
            "years": float(years[place]),
            "before_inflation": shares[place],
            "with_inflation": row["expected_cost"] - open_claims * (place == 0),
            "discounted": row["present_value"] - open_claims * (place == 0),
        }
        for place, row in enumerate(months)
    ]


def _claims(working: _Sum, segment: Row, trace: Trace) -> list[Row]:
    stored = segment["future_claims"] - segment["unreported_claims"]
    traced = sum(one.weight * one.claims for one in trace.age_models)
    traced *= math.prod(trace.factors.values())
    # A later release's grids give slightly other claims. The stored ones are those that count.
    agrees = math.isclose(
        segment["future_claims"], trace.claims, rel_tol=CLAIMS_WITHIN, abs_tol=1e-4
    )
    scale = max(stored, 0.0) / traced if agrees and traced else 1.0
    units = segment["units_in_cover"]
    models: list[Row] = []
    for one in trace.age_models:
        weight, claims = map(working.rounded, (one.weight, scale * one.claims / (units or 1)))
        weighted = working.rounded(weight * claims)
        models.append({"model": one.name, "weight": weight, "claims": claims, "weighted": weighted})
    mean = sum((row["weighted"] for row in models), Decimal(0))
    if units:
        working.start("Units in cover", Decimal(units))
        working.times("Claims per unit in the rest of its cover, by the age model", mean)
    else:
        working.start("Claims by the age model; no unit is in cover", mean)
    for axis, factor in trace.factors.items():
        if not math.isclose(factor, 1.0, rel_tol=1e-12):
            working.times(_FACTORS[axis], factor)
    if not agrees:
        rest = working.rounded(stored - traced)
        working.plus("Not traced to the stored model: see `garansi verify`", rest)
    working.plus("Claims not yet reported", working.rounded(segment["unreported_claims"]))
    working.name("Claims to come")
    return models


def _cost(working: _Sum, segment: Row, trace: Trace) -> None:
    moves = bool(trace.cost) and not math.isclose(trace.cost, segment["claim_cost"], rel_tol=1e-12)
    working.times("Cost per claim", trace.cost, gives_cents=not moves)
    if moves:
        trend = segment["claim_cost"] / trace.cost
        working.times("Trend in the cost per claim", trend, gives_cents=True)
