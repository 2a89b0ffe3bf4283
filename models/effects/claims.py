"""How a segment's claims move with its vintage, the calendar and the season.

    claims in a cell = age model × correction by age × vintage × period × season

Age is period less vintage, so the three cannot all be told apart. The priors settle the trend that
they share, and the errors carry what is left open.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from ..exposure.cells import Cells
from ..exposure.exposure import Exposure
from ..exposure.factors import Factors
from .axes import Axis, Effects, axes_of, counts_of
from .levels import Counts, Levels, Term, fading, fit_levels, smooth, straight
from .sudden import jump, outliers, run_of_vintages

AXES = ("age", "end", "vintage", "period", "season")
CALENDAR_AXES = ("vintage", "period", "season")
DRIFT_MEMORY = 96.0  # the months over which a drift in the calendar fades
# How a rush in the first or last 30 days of cover shows, by the months from that end.
_FIRST_MONTH, _LAST_MONTH = (1.0, 0.5), np.array([1.0, 0.6, 0.1, 0.0])


def _shared_terms(axes: dict[str, Axis], cells: Cells) -> list[Term]:
    """The prior sizes are those of a steady fleet. Their weights are low, so data overrule them."""
    vintages, periods, ages = (axes[name].points for name in ("vintage", "period", "age"))
    turn = 2 * np.pi * (np.arange(12)[:, None] - np.arange(12)) / 12
    season = np.sum([np.cos(k * turn) / k**4 for k in (1, 2, 3)], axis=0)
    first = np.append(_FIRST_MONTH, np.zeros(ages.size))[: ages.size]
    units = np.bincount(axes["vintage"].index(cells.lots.vintage), cells.lots.units, vintages.size)
    return [
        Term("first month", "age", straight(first) + np.diag(first**2) / 4, 0.12, 0.5),
        Term("last month", "end", straight(_LAST_MONTH) + np.diag(_LAST_MONTH**2) / 4, 0.06, 0.5),
        Term("learning", "vintage", straight((vintages - vintages[-1]) / 12), 0.025, 0.5),
        Term("vintage", "vintage", fading(vintages, 48), 0.04, 0.5),
        Term("batch", "vintage", fading(vintages, 2), 0.02, 0.5),
        # Units differ, so a vintage of few units strays further than one of many.
        Term("units", "vintage", np.diag((units > 0) / np.maximum(units, 1.0)), 0.7, 1.0),
        Term("drift", "period", fading(periods, DRIFT_MEMORY), 0.1, 0.5),
        Term("month", "period", fading(periods, 1), 0.02, 0.5),
        Term("season", "season", season, 0.025, 0.5),
    ]


def _free_age(ages: Floats) -> list[Term]:
    """Claims by age, with no age model."""
    logs = np.log(ages + 0.5)
    return [
        Term("slope", "age", straight(logs - logs.mean()), 0.25, 2.0),
        Term("bend", "age", smooth(logs, 1), 0.1, 1.0),
        Term("rough", "age", fading(ages, 36), 0.1, 1.0),
    ]


def _correction(ages: Floats, oldest: float) -> list[Term]:
    """What an age model has missed. Past the oldest age seen it stays as it is there."""
    held = np.minimum(ages, oldest)
    return [
        Term("tilt", "age", straight(held / 12), 0.03),
        Term("correction", "age", fading(held, 24), 0.04, 0.5),
    ]


def fit_without_age_model(
    cells: Cells,
    time: Floats,
    claims: Floats,
    dispersion: float,
    given: Factors | None = None,
    ahead: Flags | None = None,
) -> tuple[Effects, Levels]:
    """The fit departs from the `given` factors only on evidence. It also reaches cells `ahead`."""
    axes = axes_of(cells, time > 0 if ahead is None else ahead, AXES)
    data = counts_of(axes, cells, time * given.table(cells) if given else time, claims, dispersion)
    levels = _fit(axes, data, [*_free_age(axes["age"].points), *_shared_terms(axes, cells)], None)
    return Effects.of(axes, data, levels, given), levels


def fit_effects(
    exposure: Exposure, expected: Floats, given: Factors, first: Levels | None
) -> Effects:
    """`expected` is what the age models expect in the log, and `first` the fit without them."""
    cells = exposure.cells
    ahead = cells.table(exposure.slices(exposure.outstanding).cell, None) > 0
    axes = axes_of(cells, (expected > 0) | ahead, AXES)
    offset = expected * given.table(cells)
    data = counts_of(axes, cells, offset, exposure.claims_by_cell, exposure.clustering)
    oldest = float(cells.ages[expected > 0].max(initial=0))
    terms = [*_correction(axes["age"].points, oldest), *_shared_terms(axes, cells)]
    levels = _fit(axes, data, terms, first)
    months = max(np.unique(data.index["period"]).size, 12)
    return replace(
        Effects.of(axes, data, levels, given),
        drift=2 * levels.variances["drift"] / DRIFT_MEMORY,
        jumps=float(np.ptp(levels.parts.get("jump", 0.0))) ** 2 / months,
    )


def _fit(axes: dict[str, Axis], data: Counts, terms: list[Term], start: Levels | None) -> Levels:
    """Smooth terms first, and then with room for whatever sudden changes they could not follow."""
    levels = fit_levels(data, terms, start)
    named = {term.name: term for term in terms}
    sudden = [
        *jump(data, levels, named["drift"]),
        *run_of_vintages(data, levels, named["vintage"]),
        *outliers(data, levels, "vintage", "period"),
    ]
    return fit_levels(data, [*terms, *sudden], levels) if sudden else levels


def standardised(exposure: Exposure, by_age: Floats, factors: Factors) -> Exposure:
    """With each repair weighted so that vintage and calendar leave no trace in the claims by age.

    A repair counts for the inverse of the mean factor that units have met at its age. So a trend
    does not pass for wear. `by_age` is the claims that each cell would hold without those factors.
    """
    cells, events = exposure.cells, exposure.events
    moved, ages = by_age * factors.only(*CALENDAR_AXES).table(cells), cells.ages.ravel()
    plain, met = (np.bincount(ages, table.ravel()) + 1e-300 for table in (by_age, moved))
    weights = (plain / met)[ages[exposure.event_cells]]
    return exposure.weighted(weights * events.weight.sum() / (events.weight @ weights))
