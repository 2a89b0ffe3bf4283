"""Stretches of age over which units are watched, or still covered."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Spans:
    """Each row starts at the unit's age `start` and runs for `length`."""

    history: Integers  # row of `Histories`; any one of them where rows are merged
    weight: Floats  # how many units it stands for
    start: Floats
    length: Floats
    part_age: Floats  # time from the last repair, or from new, to `start`
    first: Flags  # the part is the one that the unit was sold with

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
        return self.grouped(2 * (row * (cells + 1) + column) + self.first)

    def grouped(self, group: Integers) -> "Spans":
        """One span for each group that has units, at the group's centre of mass."""
        weight = np.bincount(group, self.weight).astype(float)
        used, member = np.flatnonzero(weight), np.zeros(weight.size, np.int64)
        member[group] = np.arange(group.size)
        start, length, part_age = (
            np.bincount(group, self.weight * values)[used] / weight[used]
            for values in (self.start, self.length, self.part_age)
        )
        history, first = self.history[member[used]], self.first[member[used]]
        return Spans(history, weight[used], start, length, part_age, first)
