"""The probability plot of `garansi fit`, as one SVG file."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import jinja2

from .charts.axes import logarithmic, weibull_paper
from .charts.chart import Chart, Point

# The share failed by each of the given ages.
Curve = Callable[[Sequence[float]], Sequence[float]]

_AGES = 400
_MOST_DOTS = 2000
_NOT_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def life_plot(
    title: str,
    unit: str,
    points: Sequence[tuple[float, float]],
    lines: Mapping[str, Curve],
    band: tuple[str, Curve, Curve] | None,
) -> str:
    """Failures on Weibull paper, under up to four fits and a band about the first."""
    x = logarithmic(f"{unit} (log scale)", [age for age, _ in points])
    y = weibull_paper("Share failed (Weibull scale)", [share for _, share in points])
    chart = Chart(title, x, y)
    ages = [x.low * (x.high / x.low) ** (step / _AGES) for step in range(_AGES + 1)]

    def shown(curve: Curve) -> list[float]:
        # The frame clips what lies outside it.
        return [min(max(share, y.low / 100), 1 - 1e-12) for share in curve(ages)]

    if band:
        chart.band("band", [*zip(ages, shown(band[1]), shown(band[2]), strict=True)], band[0])
    for place, (name, curve) in enumerate(lines.items()):
        chart.lines(f"fit{place}", [*zip(ages, shown(curve), strict=True)], label=name)
    ends = _MOST_DOTS // 4  # the tails are drawn whole
    middle = points[ends:-ends][:: 1 + len(points) // _MOST_DOTS]
    dots: list[Point] = [*points[:ends], *middle, *points[ends:][-ends:]]
    chart.dots("seen", dots, "Failures, at adjusted median ranks")
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    text = templates.get_template("life_plot.html").render(chart=chart)
    return "\n".join(_NOT_XML.sub("\ufffd", line) for line in text.split("\n"))
