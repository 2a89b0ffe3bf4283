"""Charts of one segment, for an engineer. Each is None where the data give nothing to draw."""

import statistics

from ...warehouse.connection import Row
from ..wording import figure
from .axes import categories, linear, logarithmic, weibull_paper
from .chart import Chart, Point

_ORDERS = {0: "all", 1: "first", 2: "second", 3: "later"}
_LEAST_IN_BOX = 5


def _points(rows: list[Row], x: str, y: str) -> list[Point]:
    return [(row[x], row[y]) for row in rows if row[y] is not None]


def cumulative_claims(curve: list[Row], cover: float, unit: str) -> Chart | None:
    fitted, seen = _points(curve, "age", "expected"), _points(curve, "age", "observed")
    if len(fitted) < 2:
        return None
    banded = [r for r in curve if r["observed_low"] is not None and r["observed_high"] is not None]
    top = max(y for _, y in fitted + seen)
    # A band that a handful of units blow up is cut off, or it would flatten the curves.
    ceiling = min(max([top, *(row["observed_high"] for row in banded)]), 2 * top)
    chart = Chart(
        "Fitted against observed claims",
        linear(f"Age ({unit})", (x for x, _ in fitted), snug=True),
        linear("Cumulative claims per unit", [ceiling]),
    )
    oldest = seen[-1][0] if seen else 0.0
    beyond = [point for point in fitted if point[0] >= oldest]
    chart.band("beyond", [(x, 0, chart.y.high) for x, _ in beyond[:1] + beyond[1:][-1:]])
    spans = [
        (r["age"], max(r["observed_low"], 0), min(r["observed_high"], chart.y.high)) for r in banded
    ]
    chart.band("doubt", [*spans], "95% range")
    chart.lines("seen", seen, label="Observed")
    chart.lines("model", [point for point in fitted if point[0] <= oldest], label="Fitted")
    chart.lines("model dashed", beyond, label="Extrapolated")
    chart.rule(cover, "End of cover")
    return chart


def probability_plot(points: list[Row], curve: list[Row], unit: str) -> Chart | None:
    points = [row for row in points if 1e-9 < row["share"] < 0.9999]
    if len(points) < 2:
        return None
    x = logarithmic(f"Gap ({unit}, log scale)", [row["age"] for row in points])
    y = weibull_paper("Share failed (Weibull scale)", [row["share"] for row in points])
    law = [
        (a, p)
        for a, p in _points(curve, "age", "first_failure")
        if x.holds(float(a)) and y.holds(float(p))
    ]
    chart = Chart(
        "Probability plot",
        x,
        y,
        "Kaplan–Meier estimates; the range and the line are those of the first gaps. A straight "
        "run of points is a Weibull law. If repairs make parts as good as new, first and later "
        "gaps lie together.",
    )
    bounded = [row for row in points if row["is_first"] and row["low"] is not None]
    spans = [
        (r["age"], *(min(max(r[end], y.low), y.high) for end in ("low", "high"))) for r in bounded
    ]
    chart.band("doubt", [(age, low, high) for age, low, high in spans], "90% range")
    for is_first, style, label in ((True, "seen", "First gaps"), (False, "other", "Later gaps")):
        own = [row for row in points if row["is_first"] == is_first]
        chart.dots(style, _points(own, "age", "share"), label)
    chart.lines("model", law, label="Leading model")
    return chart


def box_plot(boxes: list[Row], unit: str) -> Chart | None:
    if not boxes or boxes[0]["gaps"] < 2:
        return None
    counts = ", ".join(f"{_ORDERS[box['gap_order']]} {box['gaps']:,}" for box in boxes)
    boxes = [
        boxes[0],
        *(box for box in boxes[1:] if _LEAST_IN_BOX <= box["gaps"] < boxes[0]["gaps"]),
    ]
    chart = Chart(
        "Box plot of the gaps",
        categories("Which of a unit's failures", [_ORDERS[box["gap_order"]] for box in boxes]),
        linear(f"Gap ({unit})", (box["quartiles"][-1] for box in boxes)),
        f"Quartiles and extremes of closed gaps ({counts}). "
        "Without the open ones they run short, later gaps most.",
    )
    five = list(enumerate(box["quartiles"] for box in boxes))
    half = 0.06 * max(len(boxes), 2)
    chart.lines("seen thin", *([(at, q[0]), (at, q[4])] for at, q in five))
    chart.bars("pale", [(at, q[1], q[3]) for at, q in five], 2 * half)
    chart.lines("seen", *([(at - half, q[2]), (at + half, q[2])] for at, q in five))
    return chart


def run_plot(gaps: list[Row], unit: str) -> Chart | None:
    if len(gaps) < 2:
        return None
    total = gaps[0]["gaps"]
    shown = f"A random {len(gaps):,} of {total:,} gaps. " * (len(gaps) < total)
    chart = Chart(
        "Run plot of the gaps",
        linear("Failure, from the earliest to the latest", [total], snug=True, whole=True),
        linear(f"Gap ({unit})", (gap["age"] for gap in gaps)),
        f"{shown}Longer gaps become possible as the fleet ages.",
    )
    points = _points(gaps, "position", "age")
    middle = statistics.median(gap["age"] for gap in gaps)
    chart.lines("faint", points)
    chart.dots("seen small" if len(gaps) > 60 else "seen", points)
    chart.lines("model", [(0, middle), (total, middle)], label=f"Median, {figure(middle)}")
    return chart


def cost_by_term(terms: list[Row], cover: float, unit: str, currency: str) -> Chart | None:
    points = _points(terms, "term", "cost_per_unit")
    if len(points) < 2:
        return None
    chart = Chart(
        "Cost against warranty length",
        linear(f"Length of warranty ({unit})", (x for x, _ in points), snug=True),
        linear(f"{currency} per new unit", (y for _, y in points)),
    )
    known = _points([row for row in terms if not row["extrapolated"]], "term", "cost_per_unit")
    chart.lines("model", known, label="Within observed ages")
    chart.lines("model dashed", points[max(len(known) - 1, 0) :], label="Extrapolated")
    chart.dots("model", points)
    chart.rule(cover, "Present cover")
    return chart
