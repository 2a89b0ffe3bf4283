"""What the headline figure is made of, and its ratios. A line that does not apply is left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .movement import Movement, movement_of
from .ratios import ratios_of
from .wording import MISSING, money


@dataclass(frozen=True)
class Line:
    title: str
    amount: Decimal
    kind: Literal["part", "total", "aside"] = "part"


def make_up(total: Row) -> Iterator[Line]:
    """The parts add up to the total. What follows it is no part of the sum."""
    known = {"Claims not yet reported": total["unreported"], "Open claims": total["open_claims"]}
    parts = {title: amount for title, amount in known.items() if amount}
    future = total["reserve"] - sum(parts.values())
    if total["adjustments"]:
        parts["Management adjustments"] = total["adjustments"]
    if parts:
        yield Line("Claims that have yet to happen", future)
        yield from (Line(title, amount) for title, amount in parts.items())
    yield Line("Provision" if total["adjustments"] else "Reserve", total["provision"], "total")
    yield Line("Due within a year", total["current"], "aside")
    yield Line("Due later", total["non_current"], "aside")
    if total["recoverable"] is not None:
        yield Line("Recoverable from suppliers, an asset", total["recoverable"], "aside")


def _ratios(run: StoredRun, movement: Movement) -> dict[str, str]:
    lines = dict(ratios_of(run, movement.opened, movement.total).lines())
    (sums,) = run.warehouse.select(
        "SELECT sum(units) AS units, sum(claims) AS claims, sum(cost) AS cost FROM ("
        "SELECT max(units_in_cover) AS units, sum(future_claims) AS claims, "
        "sum(future_claims * claim_cost) AS cost FROM main.reserves WHERE run_id = ? "
        "GROUP BY product)",
        run.run_id,
    )
    if sums["units"]:
        lines["Reserve for each unit in cover"] = money(run.total["reserve"] / sums["units"])
    if sums["claims"]:
        lines["Cost per claim to come"] = money(sums["cost"] / sums["claims"])
    return lines


def ratio_table(run: StoredRun, movement: Movement) -> list[tuple[str, ...]]:
    """Each ratio with its value, and with that of the close which the run opens from."""
    now = _ratios(run, movement)
    if not run.record["opening_run"]:
        return list(now.items())
    opening = StoredRun(run.warehouse, run.record["opening_run"])
    then = _ratios(opening, movement_of(opening))
    return [(title, value, then.get(title, MISSING)) for title, value in now.items()]
