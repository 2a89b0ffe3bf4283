"""A segment's effects, each with its 90% range."""

import calendar
from dataclasses import replace

from ...warehouse.connection import Row
from .axes import Axis, linear, month_number, months
from .chart import Chart

_TITLES = {
    "vintage": "Claims by vintage",
    "period": "Claims by calendar month",
    "season": "Claims by season",
    "cost": "Cost per claim by month",
}
_FLAT = 0.03
_SEASON = Axis("", 0.5, 12.5, [(month, calendar.month_abbr[month]) for month in (1, 4, 7, 10)])


def _by_kind(effects: list[Row]) -> dict[str, list[Row]]:
    kinds = {kind: [row for row in effects if row["kind"] == kind] for kind in _TITLES}
    return {kind: rows for kind, rows in kinds.items() if rows[1:]}


def _is_flat(rows: list[Row]) -> bool:
    return all(abs(row["factor"] - 1) < _FLAT for row in rows)


def effect_charts(effects: list[Row]) -> dict[str, Chart]:
    """By kind, from a segment's rows of the view `effects`. A flat line is not drawn."""
    return {k: _chart(k, rows) for k, rows in _by_kind(effects).items() if not _is_flat(rows)}


def flat_effects(effects: list[Row]) -> list[str]:
    return [_TITLES[kind].lower() for kind, rows in _by_kind(effects).items() if _is_flat(rows)]


def _chart(kind: str, rows: list[Row]) -> Chart:
    is_season = kind == "season"
    points = sorted(
        (
            r["month"].month if is_season else month_number(r["month"]),
            r["factor"],
            r["low"],
            r["high"],
        )
        for r in rows
    )
    # A range that a few units blow up is cut off, or it would flatten the line.
    ceiling = min(max(row["high"] for row in rows), 2 * max(row["factor"] for row in rows))
    x = _SEASON if is_season else months([row["month"] for row in rows])
    chart = Chart(_TITLES[kind], x, linear("Times the average", [max(ceiling, 1.2)]))
    chart.band(
        "range", [(at, low, min(high, chart.y.high)) for at, _, low, high in points], "90% range"
    )
    chart.lines("rule", [(x.low, 1), (x.high, 1)])
    chart.lines("model", [(at, factor) for at, factor, *_ in points], label="Effect")
    return chart


def named(chart: Chart, segment: str, caption: str) -> Chart:
    """For a place outside the segment's own page."""
    return replace(chart, title=f"{chart.title}: {segment}", caption=caption)
