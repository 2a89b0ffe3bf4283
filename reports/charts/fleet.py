"""Charts of the whole fleet, month by month."""

import math

from scipy import special

from ...warehouse.connection import Row
from .axes import linear, month_number, months
from .chart import Chart, Point


def _series(rows: list[Row], when: str, column: str) -> list[Point]:
    return [(month_number(row[when]), row[column]) for row in rows]


def run_off(cash: list[Row], currency: str) -> Chart | None:
    rows = [row for row in cash if row["remaining"] is not None]
    if len(rows) < 2:
        return None
    chart = Chart(
        "Still to be paid after each month",
        months([row["month"] for row in rows]),
        linear(currency, (row["high"] for row in rows)),
    )
    chart.band(
        "range", [(month_number(r["month"]), r["low"], r["high"]) for r in rows], "90% range"
    )
    chart.lines("model", _series(rows, "month", "remaining"), label="Expected")
    return chart


def payments(cash: list[Row], currency: str) -> Chart | None:
    rows = [row for row in cash if row["cost"] is not None]
    if not rows:
        return None
    chart = Chart(
        "Expected payments in each month",
        months([row["month"] for row in rows]),
        linear(currency, (row["cost"] for row in rows)),
    )
    spans = [(x, 0, cost) for x, cost in _series(rows, "month", "cost")]
    chart.bars("model", spans[:12], 0.7, "Current")
    chart.bars("pale", spans[12:], 0.7, "Non-current")
    return chart


def history(runs: list[Row], currency: str) -> Chart | None:
    if len(runs) < 2:
        return None
    chart = Chart(
        "The reserve at each month end",
        months([run["as_of"] for run in runs]),
        linear(currency, (run[key] for run in runs for key in ("high", "provision"))),
    )
    chart.band(
        "range", [(month_number(r["as_of"]), r["low"], r["high"]) for r in runs], "90% range"
    )
    chart.lines("model", _series(runs, "as_of", "reserve"))
    if any(run["provision"] != run["reserve"] for run in runs):
        chart.lines("seen dashed", _series(runs, "as_of", "provision"), label="With adjustments")
    for booked, style, label in ((True, "model big", "Booked"), (False, "other big", "Not booked")):
        chart.dots(
            style, _series([r for r in runs if r["booked"] == booked], "as_of", "reserve"), label
        )
    return chart


def chance_range(expected: float) -> tuple[int, int]:
    """The 5% and 95% points of a Poisson count."""
    if expected <= 0:
        return 0, 0
    low, high = (math.ceil(special.pdtrik(share, expected)) for share in (0.05, 0.95))
    return low, high


def actual_against_expected(periods: list[Row]) -> Chart | None:
    if not periods:
        return None
    chart = Chart(
        "Claims in each period, against the forecast",
        months([period["as_of"] for period in periods]),
        linear("Claims", (p[key] for p in periods for key in ("actual", "high")), whole=True),
        "Chance alone puts up to one period in ten outside its range.",
    )
    width = min(0.6, 0.12 * (chart.x.high - chart.x.low))
    spans = [(month_number(p["as_of"]), p["low"], p["high"]) for p in periods]
    chart.bars("range", spans, width, "90% range by chance")
    forecasts = ((month_number(p["as_of"]), p["expected"]) for p in periods)
    marks: list[list[Point]] = [[(x - width / 2, y), (x + width / 2, y)] for x, y in forecasts]
    chart.lines("model", *marks, label="Expected")
    chart.dots("seen big", _series(periods, "as_of", "actual"), "Actual")
    return chart
