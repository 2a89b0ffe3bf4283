"""How closely a run's recomputed results must agree with its stored ones."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ....warehouse.connection import Row

# Of these, the columns that a table has identify a row of it.
_KEYS = (
    *("table", "product", "component", "other", "kind", "cause", "position"),
    *("sold_month", "month", "term", "usage", "age", "adjustment", "campaign", "date", "currency"),
)
WORDING = ("reason", "warnings", "note", "subject", "text", "cost_basis", "lag_basis")
_MOST_COLUMNS = 2

# Another processor or library rounds otherwise, so that a fit ends at a slightly different point.
# Money may then move by this share of the reserve that it belongs to, or in its last digit.
_MONEY_WITHIN, _FEW_CENTS = 0.00001, 0.05
_PRICES = ("cost_per_unit", "claim_cost")  # these have two more digits, and belong to no reserve
# Standard errors, and all that follows from them, rest on second differences and move further.
_NUMBERS_WITHIN = 0.01
# Nearly equal draws may swap ranks, which pairs all the draws of a sum anew.
_BOUNDS_WITHIN = 0.05  # of the range's width
# No model has a say in these amounts.
_LOGGED = ("cost", "paid", "sales", "rate", "adjustments", "recovered", "received")
_FIGURE = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")


@dataclass
class Comparison:
    ignored: tuple[str, ...] = ()  # columns
    # The stored rows of segments and totals, where rounding is allowed for.
    reserves: list[Row] | None = None
    differences: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._reserves = {_owner(row): row["reserve"] or 0 for row in self.reserves or ()}
        self._rounding: list[tuple[float, str]] = []

    @property
    def rounding(self) -> list[str]:
        """Every difference that was allowed, with the largest amounts first."""
        return [line for _, line in sorted(self._rounding, key=lambda one: -one[0])]

    def add(self, table: str, stored: list[Row], recomputed: list[Row]) -> None:
        old, new = _by_identity(stored), _by_identity(recomputed)
        for key in dict.fromkeys([*old, *new]):
            name = f"{table} ({_name(old.get(key) or new[key])})"
            if key not in old or key not in new:
                self.differences.append(f"{name}: only {'stored' if key in old else 'recomputed'}")
                continue
            differing = []
            for column, now in new[key].items():
                if column in self.ignored or _agree(then := old[key][column], now):
                    continue
                text = f"{column} is stored as {then}, recomputed as {now}"
                if self.reserves is not None and self._is_rounding(table, column, then, new[key]):
                    money = float(abs(then - now)) if isinstance(now, Decimal) else 0.0
                    self._rounding.append((money, f"{name}: {text}"))
                else:
                    differing.append(text)
            if len(differing) > _MOST_COLUMNS:
                differing[_MOST_COLUMNS:] = [f"and {len(differing) - _MOST_COLUMNS} more"]
            if differing:
                self.differences.append(f"{name}: {'; '.join(differing)}")

    def _is_rounding(self, table: str, column: str, stored: Any, row: Row) -> bool:
        """`row` is the recomputed one."""
        now = row[column]
        if table == "adjustments" or column in _LOGGED or type(stored) is not type(now):
            return False
        if (table, column) == ("fits", "note") and row["status"] == "failed":
            return True  # a climb that finds no summit may give up anywhere
        if column in WORDING:
            return _read_alike(str(stored), str(now))
        if not isinstance(now, float | Decimal):
            return False
        size = abs(float(now))
        if column in _PRICES:
            allowed = max(_MONEY_WITHIN * size, _FEW_CENTS / 100)
        elif isinstance(now, float):
            allowed = max(_NUMBERS_WITHIN * size, 1e-6)
        else:
            reserve = float(self._reserves.get(_owner(row), 0))
            allowed = max(_MONEY_WITHIN * max(size, reserve), _FEW_CENTS)
            if column.startswith("sd_"):
                allowed += _NUMBERS_WITHIN * size
            elif column in ("low", "high"):
                allowed += _BOUNDS_WITHIN * float(row["high"] - row["low"])
        return bool(float(abs(stored - now)) <= allowed)


def _read_alike(stored: str, recomputed: str) -> bool:
    """The same words, around figures that were rounded to the next step."""
    then, now = (
        [float(figure.replace(",", "")) for figure in _FIGURE.findall(text)]
        for text in (stored, recomputed)
    )
    return _FIGURE.split(stored) == _FIGURE.split(recomputed) and all(
        math.isclose(*pair, rel_tol=0.1, abs_tol=0.11) for pair in zip(then, now, strict=True)
    )


def _owner(row: Row) -> tuple[str | None, str | None]:
    return row.get("product"), row.get("component")


def _by_identity(rows: list[Row]) -> dict[tuple[str, int], Row]:
    """Each row under its keys and its place among its like, since a fit may move an age."""
    found, seen = {}, Counter[str]()
    for row in sorted(rows, key=lambda row: [x for x in _keys(row) if isinstance(x, float)]):
        exact = repr([key for key in _keys(row) if not isinstance(key, float)])
        seen[exact] += 1
        found[exact, seen[exact]] = row
    return found


def _keys(row: Row) -> list[object]:
    return [row[key] for key in _KEYS if row.get(key) is not None]


def _name(row: Row) -> str:
    words = (f"{key:.10g}" if isinstance(key, float) else str(key) for key in _keys(row))
    return ", ".join(words) or "all products"


def _agree(stored: object, recomputed: object) -> bool:
    if isinstance(stored, float) and isinstance(recomputed, float):
        return math.isclose(stored, recomputed, rel_tol=1e-6, abs_tol=1e-9)
    return stored == recomputed
