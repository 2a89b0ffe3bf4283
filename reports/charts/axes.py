"""Axes: a scale, and the few labelled ticks that fit the width of a phone."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from ..wording import Number, figure, month

_SUFFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))
_SHARES = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.25, 0.5, 0.9, 0.99, 0.9999)
_MOST_STEPS = 5


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    labels: Sequence[tuple[float, str]]
    scale: Callable[[float], float] = float

    def place(self, value: Number) -> float:
        """From 0 at the low end to 1 at the high end."""
        start = self.scale(self.low)
        return (self.scale(float(value)) - start) / (self.scale(self.high) - start)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Each label, with its place in percent."""
        return [(round(100 * self.place(value), 2), label) for value, label in self.labels]


def compact(value: float, largest: float = 0.0) -> str:
    """Such as 12.5k. The labels of one axis take their suffix from its `largest` value."""
    for size, suffix in _SUFFIXES:
        if value and max(abs(value), largest) >= max(size, 1e4):
            return figure(value / size) + suffix
    return f"{value:.1e}".replace(".0e", "e") if 0 < abs(value) < 1e-4 else figure(value)


def round_step(span: float, least: float = 0.0) -> float:
    """1, 2, 2.5 or 5 times a power of ten, of which at most five make up the span."""
    rough = max(span / _MOST_STEPS, least)
    power = 10.0 ** math.floor(math.log10(rough))
    factors = (1, 2, 5, 10) if power <= least else (1, 2, 2.5, 5, 10)
    return next(power * factor for factor in factors if power * factor >= rough * 0.999999)


def linear(title: str, values: Iterable[Number], snug: bool = False, whole: bool = False) -> Axis:
    """It includes zero, and ends on a tick unless `snug`."""
    numbers = [0.0, *map(float, values)]
    low, high = min(numbers), max(numbers)
    high = high if high - low > 1e-12 else low + 1
    step = round_step(high - low, least=float(whole))
    first = math.floor(low / step)
    last = math.floor(high / step + 1e-9) if snug else math.ceil(high / step - 1e-9)
    largest = max(last, -first) * step
    labels = [(place * step, compact(place * step, largest)) for place in range(first, last + 1)]
    return Axis(title, first * step, max(high, last * step), labels)


def logarithmic(title: str, values: Sequence[float]) -> Axis:
    low, high = min(values) / 1.25, max(values) * 1.25
    if high < 5 * low:
        low = high / 5
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        marks = [m for p in powers for f in factors if low <= (m := f * 10.0**p) <= high]
        if len(marks) <= _MOST_STEPS + 1:
            break
    marks = marks[:: math.ceil(len(marks) / (_MOST_STEPS + 1))]
    return Axis(title, low, high, [(mark, compact(mark)) for mark in marks], math.log)


def _weibull_scale(share: float) -> float:
    return math.log(-math.log1p(-share))


def weibull_paper(title: str, shares: Sequence[float]) -> Axis:
    """Against the logarithm of age, a Weibull law is a straight line on this scale."""
    low = max((s for s in _SHARES if s < min(shares)), default=_SHARES[0])
    high = min((s for s in _SHARES if s > max(shares)), default=_SHARES[-1])
    room = (_weibull_scale(high) - _weibull_scale(low)) / 11
    marks = [low]
    for share in _SHARES:
        if low < share <= high and _weibull_scale(share) - _weibull_scale(marks[-1]) > room:
            marks.append(share)
    return Axis(title, low, high, [(s, f"{compact(100 * s)}%") for s in marks], _weibull_scale)


def month_number(when: date) -> int:
    return 12 * when.year + when.month - 1


def first_day(number: int) -> date:
    return date(number // 12, number % 12 + 1, 1)


def months(dates: Sequence[date]) -> Axis:
    """Its values are `month_number`s. Each month has room for a bar."""
    first, last = month_number(min(dates)), month_number(max(dates))
    if last - first < 24:
        step = next(step for step in (1, 2, 3, 6) if last - first < 4 * step)
        labels = [(n, month(first_day(n))) for n in range(first, last + 1, step)]
    else:  # a year stands at its January
        step = 12 * next(n for n in (1, 2, 5, 10, 20, 50, 500, 5000) if last - first < 72 * n)
        labels = [(n, str(n // 12)) for n in range(first + -first % step, last + 1, step)]
    return Axis("", first - 0.5, last + 0.5, labels)


def categories(title: str, names: Sequence[str]) -> Axis:
    return Axis(title, -0.5, len(names) - 0.5, list(enumerate(names)))
