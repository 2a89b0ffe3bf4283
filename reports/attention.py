"""What a controller should look at, ranked by the money at stake.

Warnings are stored as sentences, so a warning's stake is read off the share or amount that it
names. It serves to rank, and is shown rounded.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from ..warehouse.connection import Row
from .effects import Key, key_of, stake
from .wording import count, listed, month, shortened, whole

_SHORT_NAME = 48
_MONTHS_NAMED = 3
_ASSUMED = "the cost per repair in the settings"
_SMALL_SHARE = Decimal("0.05")  # a warning about less is left to its segment's page
_MATERIAL = Decimal("0.02")  # of the reserve
_SHARE = re.compile(r"(?<!\S)(\d[\d,]*)% (?:of|more|fewer) ")
_COST = re.compile(r"\bcost\b")
_Z90 = Decimal("1.645")
_REJECTED = re.compile(r"(\d[\d,]*) of (\d[\d,]*) rows? ")


@dataclass(frozen=True)
class Item:
    kind: str  # "data", "claims" or "estimate"
    subject: str
    text: str
    stake: Decimal | None  # None where it cannot be sized
    question: str  # what there is to decide
    anchor: str = ""


def _number(text: str) -> Decimal:
    return Decimal(text.replace(",", ""))


def _share_named(warning: str) -> Decimal | None:
    found = _SHARE.search(warning)
    return _number(found[1]) / 100 if found else None


def warnings_of(segment: Row) -> list[str]:
    """Its warnings, the largest stake first. One about 0% is no warning."""
    kept = (warning for warning in segment["warnings"] if _share_named(warning) != 0)
    return sorted(kept, key=lambda warning: -_warning_stake(warning, segment))


def _warning_stake(warning: str, segment: Row) -> Decimal:
    """The share of the reserve that it names, or else the way to the top of the segment's range.

    A warning about costs answers only for their part of that range.
    """
    reserve: Decimal = segment["reserve"]
    if (share := _share_named(warning)) is not None:
        return share * reserve
    reach: Decimal = segment["high"] - reserve
    return min(reach, _Z90 * segment["sd_cost"]) if _COST.search(warning) else reach


def name_of(row: Row) -> str:
    return " / ".join(shortened(name, _SHORT_NAME) for name in key_of(row))


def attention(
    notes: list[Row], alerts: list[Row], segments: list[Row], currency: str
) -> list[Item]:
    """What cannot be sized comes first, since it may concern the whole figure."""
    reserve = sum((row["reserve"] for row in segments), Decimal(0))
    items = [
        *(_data(note["text"], reserve, currency) for note in notes if note["level"] == "warning"),
        *_early_warnings(alerts, currency),
        *_estimates(segments, reserve),
        *_assumed_costs(segments),
    ]
    return sorted(items, key=_rank)


def decisions(items: list[Item], reserve: Decimal) -> list[Item]:
    """The items that are large enough to ask for one. Small ones may be so together."""
    least = _MATERIAL * reserve
    small = [i for i in items if i.kind != "data" and i.stake is not None and i.stake < least]
    found = [i for i in items if i.kind == "data" or i.stake is None or i.stake >= least]
    together = sum((item.stake for item in small if item.stake), Decimal(0))
    if small and together >= least:
        text = f"Each of {len(small):,} warnings is small, but they add up. The report lists them."
        found.append(Item("estimate", "", text, together, "Accept the smaller warnings?"))
    return sorted(found, key=_rank)


def _rank(item: Item) -> tuple[bool, Decimal]:
    return item.stake is not None, -(item.stake or Decimal(0))


def _data(text: str, reserve: Decimal, currency: str) -> Item:
    amounts = re.findall(rf"(\d[\d,]*(?:\.\d+)?) {re.escape(currency)}(?!\w)", text)
    at_stake = max(map(_number, amounts), default=None)
    if at_stake is None and (rows := _REJECTED.match(text)):
        at_stake = reserve * _number(rows[1]) / _number(rows[2])
    return Item("data", "The data", text, at_stake, "Mend the data first?", "audit")


def _early_warnings(alerts: list[Row], currency: str) -> Iterator[Item]:
    """One for each segment. Its months add up, but may overlap with its recent claims."""
    groups: dict[Key, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for alert in alerts:
        groups[key_of(alert)][alert["kind"]].append(alert)
    for kinds in groups.values():
        own = max(kinds.values(), key=lambda rows: sum(row["cost_at_stake"] for row in rows))
        names = ("observed", "expected", "cost_at_stake", "in_reserve")
        sums = {name: sum(row[name] or 0 for row in own) for name in names}
        text = (
            f"{_group(own)} have had {count(sums['observed'], 'claim')}, against "
            f"{whole(sums['expected'])} expected. {stake(sums, whole, currency)}"
        )
        name, at_stake = name_of(own[0]), Decimal(sums["cost_at_stake"])
        yield Item("claims", name, text, at_stake, f"Act on the claims of {name}?", "early-warning")


def _group(alerts: list[Row]) -> str:
    if not alerts[0]["month"]:
        return "Recent months"
    months = [month(when) for when in sorted(alert["month"] for alert in alerts)]
    many = f"{len(months)} months from {months[0]} to {months[-1]}"
    verb = "made" if alerts[0]["kind"] == "production month" else "sold"
    return f"Units {verb} in {many if months[_MONTHS_NAMED:] else listed(months)}"


def _estimates(segments: list[Row], reserve: Decimal) -> Iterator[Item]:
    covered = sum(row["units_in_cover"] for row in segments)
    for row in segments:
        warnings = [w for w in warnings_of(row) if (_share_named(w) or 1) >= _SMALL_SHARE]
        if not warnings or not (row["reserve"] or row["units_in_cover"]):
            continue
        at_stake: Decimal | None = _warning_stake(warnings[0], row)
        if not row["reserve"]:  # which is itself in doubt, so its units count as the others do
            at_stake = reserve * row["units_in_cover"] / covered or None
        more = f" And {count(len(warnings) - 1, 'more warning')}." if warnings[1:] else ""
        name = name_of(row)
        question = f"Accept the reserve for {name}?"
        yield Item("estimate", name, warnings[0] + more, at_stake, question, row["anchor"])


def _assumed_costs(segments: list[Row]) -> Iterator[Item]:
    assumed = [row for row in segments if row["cost_basis"] == _ASSUMED and row["reserve"]]
    if assumed:
        text = (
            f"The log has no costs for {count(len(assumed), 'segment')}, so the cost per repair "
            "comes from the settings. The range takes it as exact."
        )
        at_stake = sum((row["reserve"] for row in assumed), Decimal(0))
        yield Item(
            "estimate", "Assumed costs", text, at_stake, "Accept the assumed costs?", "audit"
        )
