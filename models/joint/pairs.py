"""Pairs of lives, with censoring and missing readings, reduced to distinct rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class PairData:
    """Distinct sorted rows. `lower` and `upper` have a column for each of the two lives.

    A life ended in (`lower`, `upper`]: exact where they are equal, censored where `upper` is
    infinite, and missing where `lower` is zero too.
    """

    lower: Floats
    upper: Floats
    entry: Floats  # the first life had passed this when observation began
    count: Floats
    # A pair censored in both lives keeps its ratio until it fails, as usage does at a steady rate.
    steady: bool = False

    @classmethod
    def of(
        cls,
        ages: ArrayLike,
        usages: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        steady: bool = False,
    ) -> "PairData":
        """NaN is a missing reading, and a failure at 0 lies in (0, 1].

        `censored` has one flag for each pair, or one for each life of each pair.
        """
        first, second = _numbers("ages", ages, gaps=True), _numbers("usages", usages, gaps=True)
        size = first.size
        weights = np.ones(size) if counts is None else _numbers("counts", counts)
        began = np.zeros(size) if entry is None else _numbers("entry", entry)
        for name, column in (("usages", second), ("counts", weights), ("entry", began)):
            if column.size != size:
                raise ValueError(f"{name} has {column.size} values, but there are {size} ages")
        if (began > first).any():
            row = int(np.argmax(began > first))
            raise ValueError(f"entry[{row}] is {began[row]:g}, after the age {first[row]:g}")
        lives = np.column_stack([first, second])
        upper = np.where(_flags(censored, size) | np.isnan(lives), np.inf, lives)
        lower = np.nan_to_num(lives)
        lower[:, 0] = np.maximum(lower[:, 0], began)
        return cls._reduced(lower, np.where(upper == 0, 1.0, upper), began, weights, steady)

    @classmethod
    def from_rows(
        cls,
        pairs: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> "PairData":
        if np.ma.is_masked(pairs):
            raise ValueError("the pairs have masked values: write a missing reading as NaN")
        table = np.asarray(pairs)
        if table.ndim != 2 or table.shape[1] != 2:
            raise ValueError(
                "a joint fit takes one row of (age, usage) for each part, as "
                f"numpy.column_stack([ages, usages]) gives; these have the shape {table.shape}"
            )
        return cls.of(table[:, 0], table[:, 1], censored, counts, entry)

    @classmethod
    def _reduced(
        cls, lower: Floats, upper: Floats, entry: Floats, count: Floats, steady: bool
    ) -> "PairData":
        table = np.column_stack([lower, upper, entry])[count > 0]
        rows, which = np.unique(table, axis=0, return_inverse=True)
        totals = np.bincount(which, count[count > 0], len(rows)).astype(float)
        return cls(rows[:, :2], rows[:, 2:4], rows[:, 4], totals, steady)

    @property
    def exact(self) -> Flags:
        return np.asarray(self.lower == self.upper)

    @property
    def running(self) -> Flags:
        """The rows that lie on a known line to their failure."""
        return np.asarray(((self.lower > 0) & np.isinf(self.upper)).all(axis=1) & self.steady)

    def without_open_readings(self) -> "PairData":
        """The same pairs, with nothing known of a running one but its age."""
        lower = self.lower.copy()
        lower[self.running, 1] = 0.0
        return replace(self, lower=lower, steady=False)

    def grouped(self, bands: int = 16) -> "PairData":
        """Each exact life widened to its band, of that many with equal numbers of failures."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for axis, exact in enumerate(self.exact.T):
            lives = self.lower[exact, axis]
            if lives.size == 0:
                continue
            shares = np.arange(1, bands + 1) / bands
            tops = np.quantile(lives, shares, weights=self.count[exact], method="inverted_cdf")
            edges = np.concatenate([[0.0], np.unique(tops)])
            band = np.searchsorted(edges, lives)
            lower[exact, axis], upper[exact, axis] = edges[band - 1], edges[band]
        late = (self.entry > 0) & (self.entry == upper[:, 0])
        entry = np.where(late, self.entry * (1 - 1e-6), self.entry)
        lower[:, 0] = np.maximum(lower[:, 0], entry)
        return self._reduced(lower, upper, entry, self.count, False)


def _numbers(name: str, given: ArrayLike, gaps: bool = False) -> Floats:
    try:
        values = np.array(given, float, ndmin=1)
    except (TypeError, ValueError) as problem:
        raise ValueError(f"{name} must be numbers: {problem}") from None
    if values.ndim != 1:
        raise ValueError(f"{name} must be one column, not of shape {values.shape}")
    wrong = ~((values >= 0) & (values < np.inf)) & ~(gaps & np.isnan(values))
    if wrong.any():
        row = int(np.argmax(wrong))
        raise ValueError(f"{name}[{row}] is {values[row]:g}: it must be finite and zero or more")
    return values


def _flags(censored: ArrayLike | None, size: int) -> Flags:
    flags = np.zeros(size, bool) if censored is None else np.asarray(censored)
    if flags.shape not in ((size,), (size, 2)):
        raise ValueError(
            f"censored must have the shape ({size},) or ({size}, 2), not {flags.shape}"
        )
    if flags.dtype.kind not in "biufO" or not np.isin(flags, (0, 1)).all():
        raise ValueError("censored must hold only true and false, or 1 and 0")
    return flags.astype(bool) if flags.ndim == 2 else flags.astype(bool)[:, None]
