"""What the first screen asks a controller to look at, the gravest first."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from ..warehouse.connection import Row
from .wording import count, figure, percent, shortened, whole

_ALERTS = 2
_SEGMENTS = 2
_SHORT_NAME = 48


@dataclass(frozen=True)
class Item:
    is_grave: bool
    subject: str
    text: str
    anchor: str = ""


def name_of(row: Row) -> str:
    names = (row["product"], row["component"])
    return ", ".join(shortened(name, _SHORT_NAME) for name in names if name) or "All products"


def attention(
    notes: list[Row], alerts: list[Row], segments: list[Row], currency: str
) -> list[Item]:
    """`alerts` and `segments` come largest first."""
    return [
        *(Item(True, "", note["text"]) for note in notes if note["level"] == "warning"),
        *_early_warnings(alerts, currency),
        *_flagged(segments, currency),
    ]


def _early_warnings(alerts: list[Row], currency: str) -> Iterator[Item]:
    for alert in alerts[:_ALERTS]:
        verb = "made" if alert["kind"] == "production month" else "sold"
        dated = alert["month"] and alert["kind"] != "component"
        which = f"Units {verb} in {alert['month']:%B %Y} have" if dated else "It has"
        text = (
            f"{which} had {count(alert['observed'], 'claim')} where {figure(alert['expected'], 2)} "
            f"were expected. At stake: {whole(alert['cost_at_stake'])} {currency}."
        )
        yield Item(True, name_of(alert), text, "early-warning")
    if rest := alerts[_ALERTS:]:
        yield Item(True, count(len(rest), "more early warning"), "", "early-warning")


def _flagged(segments: list[Row], currency: str) -> Iterator[Item]:
    flagged = [row for row in segments if row["warnings"]]
    total = sum(row["reserve"] for row in segments)

    def holding(rows: list[Row]) -> str:
        held = sum((row["reserve"] for row in rows), Decimal(0))
        share = f", {percent(held / total)} of the reserve" if total else ""
        return f"{whole(held)} {currency}{share}"

    for row in flagged[:_SEGMENTS]:
        first, *others = row["warnings"]
        more = f" It has {count(len(others), 'more warning')}." if others else ""
        yield Item(False, name_of(row), f"{holding([row])}. {first}{more}", row["anchor"])
    if rest := flagged[_SEGMENTS:]:
        subject = f"{count(len(rest), 'smaller segment')} with warnings"
        yield Item(False, subject, f"{holding(rest)}.", "segments")
