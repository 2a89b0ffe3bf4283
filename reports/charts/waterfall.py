"""The roll-forward as horizontal bars, one for each row of a table."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import accumulate

from ..movement import LINES, Movement
from .axes import round_step


@dataclass(frozen=True)
class Bar:
    label: str
    amount: Decimal
    style: str  # "balance", "up" or "down"
    start: float  # in percent of the width
    end: float

    @property
    def is_cause(self) -> bool:
        return self.label not in LINES.values()


@dataclass(frozen=True)
class Waterfall:
    bars: list[Bar]
    origin: float  # above zero where the balances would dwarf the movements


def _style(amount: Decimal) -> str:
    return "up" if amount > 0 else "down"


def side_by_side(movement: Movement, most_causes: int | None = None) -> list[Bar]:
    """Every movement from one middle line, so that their sizes can be compared."""
    ranked = sorted(movement.causes, key=lambda cause: -abs(movement.causes[cause]))
    if most_causes and ranked[most_causes:]:
        kept = {c: x for c, x in movement.causes.items() if c in ranked[: most_causes - 1]}
        rest = sum(movement.causes.values(), Decimal(0)) - sum(kept.values())
        movement = replace(movement, causes={**kept, "other causes": rest})
    steps = movement.steps()
    reach = max(abs(amount) for _, amount in steps) or 1
    return [Bar(label, x, _style(x), 50, 50 + float(49 * x / reach)) for label, x in steps]


def waterfall(movement: Movement) -> Waterfall:
    opening, closing = movement.total["opening"], movement.total["closing"]
    steps = movement.steps()
    levels = [float(x) for x in accumulate((amount for _, amount in steps), initial=opening)]
    low, high = min(levels), max(levels)
    origin = 0.0
    if 0 < high - low < low / 2:
        step = round_step(high - low)
        origin = math.floor((low - (high - low) / 3) / step) * step
    left = min(origin, low)
    width = max(origin, high) - left or 1.0

    def bar(label: str, amount: Decimal, style: str, start: float, end: float) -> Bar:
        return Bar(
            label, amount, style, *(round(100 * (x - left) / width, 2) for x in (start, end))
        )

    moves = (
        bar(label, amount, _style(amount), *levels[place : place + 2])
        for place, (label, amount) in enumerate(steps)
    )
    bars = [
        bar(LINES["opening"], opening, "balance", origin, levels[0]),
        *moves,
        bar(LINES["closing"], closing, "balance", origin, levels[-1]),
    ]
    return Waterfall(bars, origin)
