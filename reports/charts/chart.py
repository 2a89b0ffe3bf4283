"""A chart: two axes, and marks as SVG paths in a square of 1,000.

The page stretches that square to fit, and sets the labels apart from it, so that they keep one size
on a phone, on a desktop and on paper. A mark's style is a class of `report.css`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..wording import Number
from .axes import Axis

SHADES = 7  # of a heat map, whose classes count from 0

Point = tuple[Number, Number]
Span = tuple[Number, Number, Number]  # x, and the lowest and highest y


@dataclass(frozen=True)
class Mark:
    shape: str  # "line", "dots" or "area"
    style: str
    path: str
    label: str  # in the legend, if any


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    caption: str = ""
    darkest: str = ""  # in a heat map, what the darkest shade stands for
    marks: list[Mark] = field(default_factory=list)

    def _at(self, point: Point) -> str:
        x, y = 1000 * self.x.place(point[0]), 1000 * (1 - self.y.place(point[1]))
        return f"{round(x, 1):g} {round(y, 1):g}"

    def _through(self, points: Iterable[Point]) -> str:
        return "M" + " ".join(map(self._at, points))

    def _add(self, shape: str, style: str, parts: Iterable[str], label: str) -> None:
        if path := "".join(parts):
            self.marks.append(Mark(shape, style, path, label))

    def lines(self, style: str, *runs: Sequence[Point], label: str = "") -> None:
        self._add("line", style, (self._through(run) for run in runs if len(run) > 1), label)

    def dots(self, style: str, points: Iterable[Point], label: str = "") -> None:
        self._add("dots", style, (f"M{self._at(point)}h.01" for point in points), label)

    def band(self, style: str, spans: list[Span], label: str = "") -> None:
        edge = [(x, high) for x, _, high in spans] + [(x, low) for x, low, _ in spans[::-1]]
        self._add("area", style, [self._through(edge) + "Z"] * (len(spans) > 1), label)

    def bars(self, style: str, spans: Iterable[Span], width: float, label: str = "") -> None:
        def box(middle: Number, low: Number, high: Number) -> str:
            left, right = float(middle) - width / 2, float(middle) + width / 2
            return self._through([(left, low), (left, high), (right, high), (right, low)]) + "Z"

        self._add("area", style, (box(*span) for span in spans), label)

    def rule(self, x: float, label: str) -> None:
        """A vertical line, if the axis reaches it."""
        if self.x.low <= x <= self.x.high * 1.005:  # calendar months differ a little in length
            x = min(x, self.x.high)
            self.lines("rule", [(x, self.y.low), (x, self.y.high)], label=label)
