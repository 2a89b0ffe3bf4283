"""Life data: failures, survivors and late entries, reduced to distinct rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, row_order


@dataclass(frozen=True, eq=False)
class LifeData:
    """Distinct sorted rows, so that the order of the input never changes a bit of a result.

    A life ended in (`lower`, `upper`]. It is exact where the two are equal, and right-censored
    where `upper` is infinite. Build one with `of` or `intervals`.
    """

    lower: Floats
    upper: Floats
    entry: Floats  # age when observation began: left truncation
    count: Floats  # above zero; may be fractional
    # The rows before `recorded` widened their failures. Tests of fit need them, because the
    # survivors' ages were rounded too.
    written: "LifeData | None" = None

    @classmethod
    def of(
        cls,
        times: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        resolution: float | None = None,
    ) -> "LifeData":
        """Failures at `times`, or between `times` and `upper`; survivors where `censored`.

        A failure at 0 happened before `resolution`, which is 1 by default.
        """
        ages = _column("times", times)
        alive = np.zeros(ages.size, bool) if censored is None else _flags(censored, ages.size)
        if resolution is not None and not 0 < resolution < np.inf:
            raise ValueError(f"resolution must be a number above zero, not {resolution}")
        if counts is None and entry is None and upper is None:
            # Sorting one column is many times quicker than sorting rows.
            failed, failures = np.unique(ages[~alive], return_counts=True)
            survived, survivors = np.unique(ages[alive], return_counts=True)
            ages = np.concatenate([failed, survived])
            alive = np.arange(ages.size) >= failed.size
            weights = np.concatenate([failures, survivors]).astype(float)
        else:
            weights = np.ones(ages.size) if counts is None else _column("counts", counts, ages.size)
        ends = ages if upper is None else _numbers("upper", upper, ages.size)
        ends = np.where(alive, np.inf, ends)
        began = np.zeros(ages.size) if entry is None else _column("entry", entry, ages.size)
        if upper is not None:
            _require(ends >= ages, "upper", ends, "must be at least the time beside it")
        ends[ends == 0] = resolution or 1.0
        if entry is not None:
            spans = np.isfinite(ends) & (ends > ages)
            observed = np.where(spans, began < ends, began <= ages) | (weights == 0)
            _require(observed, "entry", began, "must not come after the time beside it")
            ages = np.maximum(ages, began)
        return cls._reduced(ages, ends, began, weights)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> "LifeData":
        """Rows as they are stored. An interval that begins before its entry is cut there."""
        return cls.of(lower, counts=count, entry=entry, upper=upper)

    @classmethod
    def recorded(
        cls,
        times: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        resolution: float | None = None,
    ) -> "LifeData":
        """As `of`, but with a `resolution` every failure at t lies in [t, t + resolution).

        Whole numbers with a failure at 0 are read so by default: the zero shows that they were
        rounded down. Among other numbers, a zero lies before the next failure, and before 1.
        """
        data = cls.of(times, censored, counts, entry, upper, resolution)
        if resolution is None:
            if not data.exact.any() or not (data.spans & (data.lower == 0)).any():
                return data
            ends = _numbers("upper", times if upper is None else upper, None)
            if not (ends == 0).any():
                return data
            ages = data.lower[data.exact]
            if (ages != np.rint(ages)).any():
                return cls.of(times, censored, counts, entry, upper, min(1.0, float(ages[0])))
        widened = np.where(data.exact, data.upper + (resolution or 1.0), data.upper)
        return replace(cls._reduced(data.lower, widened, data.entry, data.count), written=data)

    @classmethod
    def as_given(
        cls,
        times: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        resolution: float | None = None,
    ) -> "LifeData":
        """As `recorded`, but with every row in its place, to stand beside its covariates."""
        reduced = cls.recorded(times, censored, counts, entry, upper, resolution)
        ages = _numbers("times", times, None)
        ends = _numbers("upper", ages if upper is None else upper, ages.size)
        ends = np.where(_flags(False if censored is None else censored, ages.size), np.inf, ends)
        if reduced.written is not None:
            ends = np.where(ends == ages, ends + (resolution or 1.0), ends)
        ends = np.where(ends == 0, reduced.lower[reduced.exact].min(initial=1.0), ends)
        began = _numbers("entry", 0.0 if entry is None else entry, ages.size)
        weights = _numbers("counts", 1.0 if counts is None else counts, ages.size)
        return cls(np.maximum(ages, began), ends, began, weights)

    @classmethod
    def signed(
        cls,
        times: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        resolution: float | None = None,
    ) -> "LifeData":
        """As `recorded`, for a family that reaches below zero, so that the times may too."""
        ages = _numbers("times", times, None)
        began = _numbers("entry", -np.inf if entry is None else entry, ages.size)
        if not (ages < 0).any() and (entry is None or not (began < 0).any()):
            return cls.recorded(times, censored, counts, entry, upper, resolution).opened()
        _require(np.isfinite(ages), "times", ages, "must be finite")
        alive = _flags(False if censored is None else censored, ages.size)
        ends = ages if upper is None else _numbers("upper", upper, ages.size)
        ends = np.where(alive, np.inf, np.where(ends == ages, ends + (resolution or 0.0), ends))
        _require(ends >= ages, "upper", ends, "must be at least the time beside it")
        _require(began <= ages, "entry", began, "must not come after the time beside it")
        weights = _column("counts", 1.0 if counts is None else counts, ages.size)
        return cls._reduced(ages, ends, began, weights)

    def opened(self) -> "LifeData":
        """For a family that reaches below zero, an entry or an interval from 0 has no start."""
        if self.entry.min(initial=0.0) < 0:
            return self
        lower = np.where(self.spans & (self.lower == 0), -np.inf, self.lower)
        entry = np.where(self.entry == 0, -np.inf, self.entry)
        return self._reduced(lower, self.upper, entry, self.count)

    @classmethod
    def _reduced(cls, lower: Floats, upper: Floats, entry: Floats, count: Floats) -> "LifeData":
        # A survivor that was watched for no time at all says nothing.
        telling = (count > 0) & ((upper < np.inf) | (lower > entry))
        kept = np.flatnonzero(telling)
        kept = kept[row_order(*(column[kept] for column in (lower, upper, entry, count)))]
        ages = np.array([column[kept] for column in (lower, upper, entry)])
        new = np.ones(kept.size, bool)
        new[1:] = (ages[:, 1:] != ages[:, :-1]).any(axis=0)
        first = np.flatnonzero(new)
        distinct = np.vstack([ages.take(first, axis=1), np.add.reduceat(count[kept], first)])
        distinct += 0.0  # −0.0 becomes 0.0
        distinct.flags.writeable = False
        return cls(*distinct)

    @property
    def exact(self) -> Flags:
        return np.equal(self.lower, self.upper)

    @property
    def censored(self) -> Flags:
        return np.isinf(self.upper)

    @property
    def spans(self) -> Flags:
        """The failures that are known only to an interval."""
        return (self.lower < self.upper) & (self.upper < np.inf)

    @property
    def middle(self) -> Floats:
        """One age for each row: the middle of an interval, or the age of a survivor."""
        return np.where(self.censored, self.lower, (self.lower + self.upper) / 2)

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @property
    def failures(self) -> float:
        return float(self.count[~self.censored].sum())

    @property
    def exposure(self) -> float:
        """Total time at risk."""
        return float(self.count @ (self.middle - self.entry))

    @property
    def oldest(self) -> float:
        """The greatest age that the data speak of."""
        return float(np.where(self.censored, self.lower, self.upper).max(initial=0.0))


def _column(name: str, values: ArrayLike, size: int | None = None) -> Floats:
    """One finite number, zero or more, for each row."""
    numbers = _numbers(name, values, size)
    _require((numbers >= 0) & (numbers < np.inf), name, numbers, "must be finite and zero or more")
    return numbers


def _numbers(name: str, values: ArrayLike, size: int | None) -> Floats:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: leave those rows out")
    given = np.asarray(values)
    if given.dtype.kind in "mMc":
        raise ValueError(f"{name} must be plain numbers, such as days, not {given.dtype}")
    try:
        numbers = given.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None
    if numbers.ndim == 0:
        return np.full(1 if size is None else size, numbers)
    if numbers.ndim > 1:
        raise ValueError(f"{name} must be one column, not an array of shape {numbers.shape}")
    if size is not None and numbers.size != size:
        raise ValueError(f"{name} has {numbers.size} values, but there are {size} times")
    return numbers


def _flags(values: ArrayLike, size: int) -> Flags:
    given = np.asarray(values)
    if given.dtype == bool and given.shape == (size,):
        return given
    numbers = _numbers("censored", values, size)
    _require((numbers == 0) | (numbers == 1), "censored", numbers, "must be true or false")
    return np.equal(numbers, 1)


def _require(good: Flags, name: str, values: Floats, rule: str) -> None:
    if not good.all():
        index = int(np.argmin(good))
        raise ValueError(f"{name}[{index}] is {values[index]:.10g}: it {rule}")
