"""Cost over age × usage, as a table of shaded cells that also shows each figure."""

import math
from dataclasses import dataclass

from ...warehouse.connection import Row
from .axes import compact
from .chart import SHADES

_MOST_LIMITS = 8


@dataclass(frozen=True)
class UsageGrid:
    terms: list[str]
    rows: list[tuple[str, list[tuple[str, int]]]]  # a usage limit, and each cell's text and shade


def _limits(values: set[float]) -> list[float]:
    return sorted(values, reverse=True)[:: math.ceil(len(values) / _MOST_LIMITS)][::-1]


def _label(limit: float) -> str:
    return compact(limit) if math.isfinite(limit) else "none"


def usage_grid(cells: list[Row]) -> UsageGrid | None:
    costs = {
        (row["term"] or math.inf, row["usage"] or math.inf): row["cost_per_unit"]
        for row in cells
        if row["cost_per_unit"] is not None
    }
    if not costs:
        return None
    terms, usages = _limits({t for t, _ in costs}), _limits({u for _, u in costs})
    top = max(costs.values()) or 1

    def cell(term: float, usage: float) -> tuple[str, int]:
        cost = costs.get((term, usage))
        if cost is None:
            return "", 0
        return compact(float(cost)), min(int(SHADES * cost / top), SHADES - 1)

    rows = [(_label(usage), [cell(term, usage) for term in terms]) for usage in usages[::-1]]
    return UsageGrid([_label(term) for term in terms], rows)
