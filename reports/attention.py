"""What the first screen asks a controller to look at, the gravest first."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from ..warehouse.connection import Row
from .effects import stake
from .wording import count, percent, shortened, tenths, whole

_ALERTS = 2
_SEGMENTS = 2
_SHORT_NAME = 48
_ASSUMED = "the cost per repair in the settings"


@dataclass(frozen=True)
class Item:
    is_grave: bool
    subject: str
    text: str
    anchor: str = ""
    size: str = ""  # how much of the reserve it concerns


def name_of(row: Row) -> str:
    names = (row["product"], row["component"])
    return ", ".join(shortened(name, _SHORT_NAME) for name in names)


def attention(
    notes: list[Row], alerts: list[Row], segments: list[Row], currency: str
) -> list[Item]:
    """`alerts` and `segments` come largest first."""
    return [
        *(Item(True, "", note["text"]) for note in notes if note["level"] == "warning"),
        *_early_warnings(alerts, currency),
        *_flagged(segments, currency),
        *_assumed_costs(segments, currency),
    ]


def _early_warnings(alerts: list[Row], currency: str) -> Iterator[Item]:
    for alert in alerts[:_ALERTS]:
        verb = "made" if alert["kind"] == "production month" else "sold"
        which = f"Units {verb} in {alert['month']:%B %Y}" if alert["month"] else "Recent months"
        text = (
            f"{which} have had {count(alert['observed'], 'claim')}, against "
            f"{tenths(alert['expected'])} expected. {stake(alert, whole, currency)}"
        )
        yield Item(True, name_of(alert), text, "early-warning")
    if rest := alerts[_ALERTS:]:
        yield Item(True, count(len(rest), "more early warning"), "", "early-warning")


def _flagged(segments: list[Row], currency: str) -> Iterator[Item]:
    flagged = [row for row in segments if row["warnings"]]
    shown = len(flagged) if len(flagged) <= _SEGMENTS + 1 else _SEGMENTS
    for row in flagged[:shown]:
        first, *others = row["warnings"]
        more = f" And {count(len(others), 'more warning')}." if others else ""
        yield Item(
            False, name_of(row), f"{first}{more}", row["anchor"], _size([row], segments, currency)
        )
    if rest := flagged[shown:]:
        subject = f"{count(len(rest), 'smaller segment')} with warnings"
        yield Item(False, subject, "", "segments", _size(rest, segments, currency))


def _assumed_costs(segments: list[Row], currency: str) -> Iterator[Item]:
    assumed = [row for row in segments if row["cost_basis"] == _ASSUMED and row["reserve"]]
    if assumed:
        text = (
            f"The log has no costs for {count(len(assumed), 'segment')}, so the cost per repair "
            "comes from the settings. The range takes it as exact."
        )
        yield Item(False, "Assumed costs", text, "audit", _size(assumed, segments, currency))


def _size(rows: list[Row], segments: list[Row], currency: str) -> str:
    held, total = (sum((row["reserve"] for row in own), Decimal(0)) for own in (rows, segments))
    share = f", {percent(held / total)} of the total" if total else ""
    return f"{whole(held)} {currency}{share}"
