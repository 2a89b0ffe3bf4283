"""What a segment's cells show to people: its effects, in numbers and in words, and early warnings.

All of them rest on the evidence that the reserve rests on, so they cannot disagree with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..effects.axes import Effects
from ..effects.early_warning import RECENT_MONTHS, Comparison, compare_recent, compare_vintages
from ..effects.findings import Finding, findings
from ..exposure.exposure import Exposure
from ..exposure.factors import Factors
from .model import SegmentModel
from .projection import Projection, expected_in_log


@dataclass(frozen=True)
class Band:
    """The factors on one axis, each against the axis's mean, with their 90% bounds."""

    kind: str  # "vintage", "period", "season" or "cost"
    months: Floats  # month numbers
    factors: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Explanation:
    bands: tuple[Band, ...] = ()
    findings: tuple[Finding, ...] = ()
    comparisons: tuple[Comparison, ...] = ()


def explain(projections: list[Projection], model: SegmentModel) -> Explanation:
    """For a segment with a calendar."""
    exposure, part = projections[0].exposure, projections[0].part
    expected = expected_in_log(part.selection, exposure)
    if not expected.any():
        return Explanation()
    money, effects = np.sum([one.money for one in projections], axis=0), part.effects
    factors = effects.factors if effects else Factors()
    watched = _comparisons(exposure, expected, money, factors, part.selection.frailty_variance)
    if effects is None or not effects.axes:
        return Explanation(comparisons=watched)
    found = findings(exposure, expected, money, effects, model.cost_effects)
    return Explanation(tuple(_bands(exposure, effects, model.cost_effects)), tuple(found), watched)


def _bands(exposure: Exposure, effects: Effects, cost: Effects | None) -> Iterator[Band]:
    calendar = exposure.cells.calendar
    today = int(calendar.months[calendar.now - 1])
    kinds = [(name, effects, name) for name in ("vintage", "period", "season")]
    for kind, own, axis in kinds + ([("cost", cost, "period")] if cost else []):
        months, (factors, low, high) = own.axes[axis].points, own.bounds(axis)
        if kind == "season":  # as the twelve months to come
            months = today + 1 + (months - today - 1) % 12
        kept = months <= {"vintage": exposure.cells.lots.vintage.max(), "season": np.inf}.get(
            kind, today
        )
        yield Band(kind, months[kept], factors[kept], low[kept], high[kept])


def _comparisons(
    exposure: Exposure, expected: Floats, money: Floats, factors: Factors, frailty_variance: float
) -> tuple[Comparison, ...]:
    """Each group is compared once the other effects are allowed for, as the reserve does it."""
    cells, found = exposure.cells, []
    fitted = expected * factors.table(cells)
    is_recent = np.arange(cells.shape[1]) >= cells.calendar.now - RECENT_MONTHS
    for axis, compare in (("vintage", compare_vintages), ("period", compare_recent)):
        own = factors.only(axis).table(cells)
        due, ahead = fitted / own, money / own
        for one in compare(exposure, due, ahead, frailty_variance) if exposure.event_count else ():
            if axis in factors.logs and one.at_stake > 0:
                group = is_recent if one.month is None else cells.lots.vintage[:, None] == one.month
                usual = np.sum(fitted * ~group) / np.sum(due * ~group)
                held = max(float(np.sum((money - usual * ahead) * group)), 0.0)
                # Where the fit puts the excess down to something else, no alarm is raised.
                is_above = np.sum(fitted * group) > usual * np.sum(due * group)
                p_value = one.p_value if is_above else 1.0
                one = replace(
                    one, p_value=p_value, at_stake=max(one.at_stake, held), in_reserve=held
                )
            found.append(one)
    return tuple(found)
