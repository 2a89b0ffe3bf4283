"""Stretches of cover whose claims the log does not hold yet."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Spans:
    """Each row starts at the unit's age `start` and runs for `length`."""

    history: Integers  # row of `Histories`; −1 once rows are merged
    weight: Floats  # how many units it stands for
    start: Floats
    length: Floats
    part_age: Floats  # time from the last repair, or from new, to `start`
    first: Flags  # the part is the one that the unit was sold with
    # A claim made this long after `start` would be reported on the as-of date.
    due: Floats

    def take(self, rows: Integers) -> "Spans":
        return Spans(*(getattr(self, column.name)[rows] for column in fields(self)))

    @cached_property
    def coarse(self) -> "Spans":
        return self.merged(self.part_age, 10)

    @cached_property
    def medium(self) -> "Spans":
        return self.merged(self.part_age, 24)

    @cached_property
    def fine(self) -> "Spans":
        return self.merged(self.part_age, 64)

    def merged(self, age: Floats, cells: int) -> "Spans":
        """Merge like spans into their centre of mass, on a grid of `age` by length.

        Sums over the spans then err by the square of a cell's size. Few spans stay as they are.
        """
        if self.weight.size <= cells**2 // 2:
            return self
        # The square root gives finer cells to young parts, whose hazard changes fastest.
        row = (cells * np.sqrt(age / (age.max() or 1))).astype(np.int64)
        column = (cells * np.sqrt(self.length / (self.length.max() or 1))).astype(np.int64)
        cell = 2 * (row * (cells + 1) + column) + self.first
        weight = np.bincount(cell, self.weight)
        used = np.flatnonzero(weight)

        def centre(values: Floats) -> Floats:
            return np.asarray(np.bincount(cell, self.weight * values)[used] / weight[used])

        return Spans(
            history=np.full(used.size, -1),
            weight=weight[used].astype(float),
            start=centre(self.start),
            length=centre(self.length),
            part_age=centre(self.part_age),
            first=used % 2 == 1,
            due=centre(self.due),
        )
