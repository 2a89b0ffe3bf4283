"""What a run found about vintages, the calendar and cost, and its early warnings, in words."""

from collections.abc import Callable

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .wording import Number, count, money

LARGEST_FINDINGS = 5
CAVEAT = (
    "A unit's age, its month of sale and the calendar cannot be fully told apart, so a steady "
    "trend may belong to any of them. The amounts are in the reserve already, before inflation "
    "and discounting. They overlap, and do not add up."
)
TRENDED = ", moved along its trends to the months and ages of the claims to come"

Key = tuple[str, str]


def key_of(row: Row) -> Key:
    return row["product"], row["component"]


def segments_with(run: StoredRun, kind: str) -> set[Key]:
    """The segments for which a kind of effect was fitted."""
    query = "SELECT DISTINCT product, component FROM main.effects WHERE run_id = ? AND kind = ?"
    return set(map(key_of, run.warehouse.select(query, run.run_id, kind)))


def cost_basis(logged: str, effects: list[Row]) -> str:
    """Where a segment's `claim_cost` comes from."""
    return logged + TRENDED * any(row["kind"] == "cost" for row in effects)


def findings_of(run: StoredRun) -> list[Row]:
    """The largest first, whether they raise the reserve or lower it."""
    return run.view("findings", order="abs(amount) DESC, product, component, position")


def finding_line(finding: Row) -> str:
    return f"{finding['product']} / {finding['component']}: {finding['text']}"


def finding_lines(findings: list[Row]) -> list[str]:
    """The largest few with their segments, and a count of the rest."""
    lines, rest = (
        [*map(finding_line, findings[:LARGEST_FINDINGS])],
        len(findings[LARGEST_FINDINGS:]),
    )
    return lines + [f"The workbook has {count(rest, 'smaller finding')}."] * (rest > 0)


def stake(alert: Row, written: Callable[[Number], str] = money, currency: str = "") -> str:
    """What an alert's excess will cost, and how much of that is reserved."""
    whole, held = alert["cost_at_stake"], alert["in_reserve"]
    if not held:
        reserved = "The reserve makes no separate allowance for it."
    elif held >= whole:
        reserved = "The reserve already holds all of it."
    else:
        reserved = f"The reserve already holds {written(held)} of it."
    amount = f"{written(whole)} {currency}".strip()
    return f"If that lasts, the excess still to come is {amount}. {reserved}"


def alert_line(alert: Row) -> str:
    """One of the summary's alerts, in words."""
    when = f"{alert['kind']} {alert['month']}" if alert["month"] else "recent months"
    return (
        f"Early warning ({alert['product']} / {alert['component']}, {when}): "
        f"{alert['observed']:,.0f} claims against {alert['expected']:,.1f} expected. {stake(alert)}"
    )
