"""How the cost of a claim moves with the calendar and with the age at repair."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..exposure.cells import Cells
from ..exposure.segment import DatedCosts
from .axes import Axis, Effects
from .levels import Counts, Term, fading, fit_levels, straight

FEWEST_COSTS = 30
_OPEN_MONTHS, _CLEARLY_LESS = 3, 0.8
_DAMPING = 48  # months; a trend is carried on, but ever less, and for no longer than this in all


def fit_cost_effects(
    costs: DatedCosts, variation: float, cells: Cells, has_inflation: bool
) -> Effects | None:
    """`variation` is the variance of one claim's cost over the square of its mean.

    With `has_inflation` the cost stays at today's level, since the settings say how it will rise.
    """
    if costs.claims.sum() < FEWEST_COSTS or variation <= 0 or costs.total.sum() <= 0:
        return None
    calendar, costs = cells.calendar, _settled(costs, variation)
    today = int(calendar.months[calendar.now])
    ahead = calendar.months[calendar.now : calendar.now + 1 if has_inflation else None]
    axes = {
        "age": Axis.of(
            np.append(costs.age, np.arange(min(cells.ages.max(), cells.lots.term.max()) + 1)), 0
        ),
        "period": Axis.of(np.append(costs.month, ahead), today),
    }
    index = {"age": axes["age"].index(costs.age), "period": axes["period"].index(costs.month)}
    data = Counts(
        index, costs.claims, costs.total * costs.claims.sum() / costs.total.sum(), variation
    )
    ages, months = axes["age"].points, axes["period"].points
    terms = [
        Term("by age", "age", straight(_damped(ages - costs.age.max()) / 12), 0.015, 0.3),
        Term("uneven age", "age", fading(ages, 12), 0.015, 1.0),
        Term("trend", "period", straight(_damped(months - today) / 12), 0.015, 0.3),
        Term("drift", "period", fading(months, 48), 0.03, 0.5),
    ]
    return Effects.of(axes, data, fit_levels(data, terms))


def _settled(costs: DatedCosts, variation: float) -> DatedCosts:
    """Without the last months if their claims cost clearly less, as those not yet paid up do."""
    for months in range(_OPEN_MONTHS, 0, -1):
        first = costs.month.max() + 1 - months
        own, before = costs.month == first, (costs.month < first) & (costs.month >= first - 12)
        if own.any() and costs.claims[before].sum() >= FEWEST_COSTS:
            mean, usual = (costs.total[x].sum() / costs.claims[x].sum() for x in (own, before))
            error = np.sqrt(variation / costs.claims[own].sum())
            if mean < usual * min(_CLEARLY_LESS, np.exp(-3 * error)):
                return DatedCosts(*(x[costs.month < first] for x in vars(costs).values()))
    return costs


def lent(effects: Effects, costs: DatedCosts) -> Effects:
    """Another segment's cost effects, at the level that gives these claims their mean cost."""
    factors = effects.factors
    met = np.exp(factors.at("period", costs.month) + factors.at("age", costs.age))
    level = -float(np.log(np.average(met, weights=costs.claims)))
    return replace(effects, factors=replace(factors, level=level))


def _damped(months: Floats) -> Floats:
    """Months past the data count for less and less."""
    return np.where(months > 0, -_DAMPING * np.expm1(-np.maximum(months, 0) / _DAMPING), months)
