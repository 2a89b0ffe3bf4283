"""Charts of the whole fleet, month by month."""

import math

from scipy import special

from ...warehouse.connection import Row
from .axes import first_day, linear, month_number, months
from .chart import Chart, Point

_MONTHS_BACK, _MONTHS_AHEAD = 36, 60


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


def fan(payments: list[Row], currency: str, has_campaigns: bool) -> Chart | None:
    """What each month's claims cost, running on into the forecast and its range."""
    paid = {month_number(row["month"]): row["paid"] for row in payments if row["paid"] is not None}
    ahead = [row for row in payments if row["expected"]][:_MONTHS_AHEAD]
    if not paid or len(ahead) < 2:
        return None
    today = max(month_number(ahead[0]["month"]) - 1, *paid)
    past = [(n, paid.get(n, 0)) for n in range(max(min(paid), today - _MONTHS_BACK + 1), today + 1)]
    chart = Chart(
        "Claims by calendar month, and the forecast",
        months([first_day(past[0][0]), ahead[-1]["month"]]),
        linear(f"{currency} a month", [*(y for _, y in past), *(row["high"] for row in ahead)]),
        "By the month in which claims reach the log. The forecast is for the units already sold, "
        "so it falls as their cover ends." + " Campaigns are left out." * has_campaigns,
    )
    chart.bars("paid", [(x, 0, y) for x, y in past], 0.7, "Paid")
    chart.band(
        "range", [(month_number(r["month"]), r["low"], r["high"]) for r in ahead], "90% range"
    )
    chart.lines("model", _series(ahead, "month", "expected"), label="Expected")
    return chart


def history(runs: list[Row], currency: str) -> Chart | None:
    if len(runs) < 2:
        return None
    chart = Chart(
        "The figure at each month end",
        months([run["as_of"] for run in runs]),
        linear(currency, (run[key] for run in runs for key in ("high", "provision"))),
    )
    chart.band(
        "range", [(month_number(r["as_of"]), r["low"], r["high"]) for r in runs], "90% range"
    )
    chart.lines("model", _series(runs, "as_of", "provision"))
    for booked, style, label in ((True, "model big", "Booked"), (False, "other big", "Not booked")):
        chart.dots(
            style, _series([r for r in runs if r["booked"] == booked], "as_of", "provision"), label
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
