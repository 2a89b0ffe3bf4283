"""Factors on a segment's cells: by age, by vintage and by the calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Integers
from .cells import Cells

# "end" counts the months to the end of cover. Any month but the last three is at this position.
MID_COVER = 3


def positions(cells: Cells, axis: str) -> Integers:
    """Where each cell lies on an axis. The result broadcasts against a table of cells."""
    if axis == "end":
        left = cells.lots.term[:, None] - cells.ages
        return np.where((left < 0) | (left > MID_COVER), MID_COVER, left)
    months = cells.calendar.months[None]
    by_axis = {"vintage": cells.lots.vintage[:, None], "period": months, "season": months % 12}
    return cells.ages if axis == "age" else by_axis[axis]


@dataclass(frozen=True)
class Factors:
    """The logarithm of a factor for each axis: straight between its points, and flat past them.

    The axes are "age" and "end" in months, "vintage" and "period" in month numbers, and "season"
    from 0 for January. With no axis, every factor is 1.
    """

    logs: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    level: float = 0.0

    def at(self, axis: str, places: Integers | Floats | float) -> Floats:
        if axis not in self.logs:
            return np.zeros(np.shape(places))
        return np.asarray(np.interp(places, *self.logs[axis]))

    def table(self, cells: Cells) -> Floats:
        logs = np.full(cells.shape, self.level)
        for axis in self.logs:
            logs += self.at(axis, positions(cells, axis))
        return np.asarray(np.exp(logs))

    def only(self, *axes: str) -> "Factors":
        return Factors({axis: line for axis, line in self.logs.items() if axis in axes})

    def without(self, *axes: str) -> "Factors":
        return replace(self, logs=self.only(*self.logs.keys() - set(axes)).logs)

    def taking(self, other: "Factors", *axes: str) -> "Factors":
        """With these axes as the other has them."""
        return replace(self, logs={**self.without(*axes).logs, **other.only(*axes).logs})

    def power(self, exponent: float) -> "Factors":
        logs = {axis: (places, exponent * values) for axis, (places, values) in self.logs.items()}
        return Factors(logs, exponent * self.level)
