"""Claims by month of sale × months since, so far and to come: as a heat map, and as curves."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ...warehouse.connection import Row
from ..wording import figure
from .axes import Axis, first_day, linear, month_number, months
from .chart import SHADES, Chart, Point

_MOST_MONTHS = 60  # of sale; the latest are shown
_MOST_CURVES = 6
_NEARLY_ALL = 0.999  # of the claims, at which the ages stop
_DARKEST = 0.95  # the quantile of the cells from which all have the darkest shade
_AGES = "Months since the month of sale"


@dataclass(frozen=True)
class Triangle:
    sold: list[int]  # month numbers, ascending
    units: NDArray[np.float64]
    claims: NDArray[np.float64]  # in the log and to come, by month of sale and months since
    today: int


def triangle_of(cells: list[Row], cohorts: list[Row], as_of: date) -> Triangle | None:
    """From rows of the views `triangles` and `cohorts`. One month of sale makes no triangle."""
    units: Counter[int] = Counter()
    for row in cohorts:
        if row["sold_month"]:
            units[month_number(row["sold_month"])] += row["units"]
    sold = sorted(month for month in units if units[month] > 0)[-_MOST_MONTHS:]
    places = {month: place for place, month in enumerate(sold)}
    found = [
        (places[start], max(month_number(row["month"]) - start, 0), row["claims"] + row["to_come"])
        for row in cells
        if row["sold_month"] and row["month"]
        if (start := month_number(row["sold_month"])) in places
    ]
    if len(sold) < 2 or not any(claims for *_, claims in found):
        return None
    table = np.zeros((len(sold), max(age for _, age, _ in found) + 2))
    for place, age, claims in found:
        table[place, age] += claims
    reached = np.cumsum(table.sum(axis=0))
    ages = max(int(np.searchsorted(reached, _NEARLY_ALL * reached[-1])) + 1, 2)
    sizes = np.array([units[month] for month in sold], float)
    return Triangle(sold, sizes, table[:, :ages], month_number(as_of))


def _age_axis(triangle: Triangle, margin: float) -> Axis:
    last = triangle.claims.shape[1] - 1
    step = next(step for step in (1, 3, 6, 12, 24, 120, 1200) if last <= 6 * step)
    return Axis(_AGES, -margin, last + margin, [(n, str(n)) for n in range(0, last + 1, step)])


def heat_map(triangle: Triangle) -> Chart:
    rates = 1000 * triangle.claims / triangle.units[:, None]
    darkest = float(figure(np.quantile(rates[rates > 0], _DARKEST), 2).replace(",", ""))
    down = months([first_day(month) for month in triangle.sold])
    chart = Chart(
        "Claims by month of sale and age",
        _age_axis(triangle, 0.5),
        Axis("Month of sale", down.high, down.low, down.labels),
        "A dark row is a bad month of sale, and a dark diagonal a bad calendar month. "
        "Past months include the claims not yet reported.",
        darkest=f"{figure(darkest)} or more claims per 1,000 units",
    )
    shaded: dict[str, list[tuple[int, float, float]]] = defaultdict(list)
    for (place, age), rate in np.ndenumerate(rates):
        sold = triangle.sold[place]
        is_past = sold + age <= triangle.today
        if rate or is_past:
            shade = min(math.floor((SHADES - 1) * rate / darkest), SHADES - 1)
            shaded[f"{'past' if is_past else 'ahead'}{shade}"].append((age, sold - 0.5, sold + 0.5))
    for style, boxes in sorted(shaded.items()):
        chart.bars(f"cell {style}", boxes, 1)
    return chart


def _period(start: int, length: int) -> str:
    first, last = first_day(start), first_day(start + length - 1)
    if length == 1:
        return f"{first:%b %Y}"
    return f"{first:%Y}" if length == 12 else f"{first:%b}–{last:%b %Y}"


def vintage_curves(triangle: Triangle) -> Chart:
    """A curve is solid at the ages that all of its units have reached."""
    sold = np.array(triangle.sold)
    length = next((n for n in (1, 3, 6) if np.ptp(sold) <= n * _MOST_CURVES), 12)
    curves: list[tuple[str, list[Point], int]] = []
    for period in np.unique(sold // length)[-_MOST_CURVES:].tolist():
        own = sold // length == period
        totals = 100 * np.cumsum(triangle.claims[own].sum(axis=0)) / triangle.units[own].sum()
        reached = triangle.today - int(sold[own].max())
        curves.append((_period(period * length, length), [*enumerate(totals.tolist())], reached))
    chart = Chart(
        "Curves by vintage",
        _age_axis(triangle, 0),
        linear(
            "Cumulative claims per 100 units, by time of sale", (c[-1][1] for _, c, _ in curves)
        ),
        "A curve is dashed from the age at which it includes the forecast.",
    )
    for place, (name, points, reached) in enumerate(curves, start=_MOST_CURVES - len(curves)):
        past = points[: reached + 1]
        chart.lines(f"vintage{place}", past, label=name)
        chart.lines(f"vintage{place} dashed", points[reached:], label="" if past[1:] else name)
    return chart
