"""How closely a run's recomputed results must agree with its stored ones."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from ....warehouse.connection import Row

# Of these, the columns that a table has identify a row of it.
_KEYS = (
    *("table", "product", "component", "other", "kind", "cause", "position"),
    *("sold_month", "month", "term", "usage", "age", "adjustment", "campaign", "date", "currency"),
)
_MOST_COLUMNS = 2

# Another processor or library rounds otherwise, so that a fit ends at a slightly different point.
# Money may then move by this share of the reserve that it belongs to, or by a few cents.
_MONEY_WITHIN, _FEW_CENTS = Decimal("0.00001"), Decimal("0.05")
# Standard errors, and all that follows from them, rest on second differences and move further.
_NUMBERS_WITHIN = 0.01
# Nearly equal draws may swap ranks, which pairs all the draws of a sum anew.
_BOUNDS_WITHIN = Decimal("0.05")  # of the range's width
# No model has a say in these amounts.
_LOGGED = ("cost", "paid", "sales", "rate", "adjustments", "recovered", "received")


@dataclass
class Comparison:
    ignored: tuple[str, ...] = ()  # columns
    # The stored rows of segments and totals, where rounding is allowed for.
    reserves: list[Row] | None = None
    differences: list[str] = field(default_factory=list)
    rounding: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._reserves = {_owner(row): row["reserve"] for row in self.reserves or ()}

    def add(self, table: str, stored: list[Row], recomputed: list[Row]) -> None:
        old, new = _by_identity(stored), _by_identity(recomputed)
        for key in dict.fromkeys([*old, *new]):
            name = f"{table} ({_name(old.get(key) or new[key])})"
            if key not in old or key not in new:
                self.differences.append(f"{name}: only {'stored' if key in old else 'recomputed'}")
                continue
            then, now = old[key], new[key]
            moved = [c for c in now if c not in self.ignored and not _agree(then[c], now[c])]
            slight = [c for c in moved if self._is_rounding(table, c, then, now[c])]
            self.rounding += _line(name, slight, then, now)
            self.differences += _line(name, [c for c in moved if c not in slight], then, now)

    def _is_rounding(self, table: str, column: str, row: Row, now: object) -> bool:
        stored = row[column]
        if self.reserves is None or table == "adjustments" or column in _LOGGED:
            return False
        if isinstance(stored, float) and isinstance(now, float):
            return math.isclose(stored, now, rel_tol=_NUMBERS_WITHIN, abs_tol=1e-6)
        if not (isinstance(stored, Decimal) and isinstance(now, Decimal)):
            return False
        reserve = 0 if column == "cost_per_unit" else self._reserves.get(_owner(row), 0)
        allowed = _MONEY_WITHIN * max(abs(stored), reserve)
        if column.startswith("sd_"):
            allowed += Decimal(_NUMBERS_WITHIN) * abs(stored)
        elif column in ("low", "high"):
            allowed += _BOUNDS_WITHIN * (row["high"] - row["low"])
        return bool(abs(stored - now) <= max(allowed, _FEW_CENTS))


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


def _line(name: str, columns: list[str], stored: Row, recomputed: Row) -> Iterator[str]:
    parts = [f"{c} is stored as {stored[c]}, recomputed as {recomputed[c]}" for c in columns]
    if len(parts) > _MOST_COLUMNS:
        parts[_MOST_COLUMNS:] = [f"and {len(parts) - _MOST_COLUMNS} more"]
    if parts:
        yield f"{name}: {'; '.join(parts)}"
