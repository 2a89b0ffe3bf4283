"""The repair histories of one product's units for one component."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Flags, Floats, Integers, Texts


@dataclass(frozen=True)
class Gaps:
    """Intervals between failures, sorted by history and then by order.

    Every history ends with exactly one censored gap, which may have length zero. Its `start` is
    the age of the last repair, or zero where there was none.
    """

    history: Integers  # row of `Histories`
    order: Integers  # 1 for the gap since new
    start: Floats  # the unit's age when the gap began
    length: Floats
    entry: Floats  # how far into the gap observation began: left truncation
    censored: Flags
    claims: Floats  # claims in the event that ends the gap; 0 where censored
    # Above zero where the failure is known only to a month: it then lies within half this width of
    # `length`, on either side, and not below zero.
    width: Floats


@dataclass(frozen=True)
class Histories:
    """One row for each unit with a repair, and one for each group of like units without.

    Ages are in the project's age unit. The claims still to come are those between `end` and
    `cover`, and the ones before `end` that have not been reported.
    """

    count: Floats  # units that share the row
    entry: Floats  # age when observation began
    end: Floats  # age when observation ended; at most `age`
    age: Floats  # age on the last day of the records, even past the end of cover
    cover: Floats  # age when cover ends, or when the unit left service if that came first
    unit: Integers  # identifies a repaired unit across its product's components; −1 for a group
    gaps: Gaps
    # Repairs were booked against batches, so nobody knows which were repeats. Each was put on
    # another member of its batch: counts by age are right, but the order of gaps is no evidence.
    anonymous: bool = False
    # A unit leaves at its first failure, as a return does. Its `end` and `cover` are then that age.
    first_only: bool = False
    # For each covariate, every row's value as the units table writes it; empty where it has none.
    covariates: Mapping[str, Texts] = field(default_factory=dict)
    # Where ages are on a clock that runs with usage: each row's advance in one unit of time.
    pace: Floats | None = None
    # Where an extension came after some units' cover had run out: two rows, with the ages at which
    # each one's cover lapsed and resumed. Both are its `cover` for a unit without such a break.
    lapse: Floats | None = None

    @property
    def paces(self) -> Floats:
        return np.ones(self.count.size) if self.pace is None else self.pace

    def stretched(self, factor: Floats) -> "Histories":
        """With each row's ages multiplied by its factor."""
        gaps, each = self.gaps, factor[self.gaps.history]
        return replace(
            self,
            **{name: factor * getattr(self, name) for name in ("entry", "end", "age", "cover")},
            gaps=replace(
                gaps,
                **{x: each * getattr(gaps, x) for x in ("start", "length", "entry", "width")},
            ),
            pace=factor * self.paces,
            lapse=None if self.lapse is None else factor * self.lapse,
        )
