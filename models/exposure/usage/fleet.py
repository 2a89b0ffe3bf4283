"""What a segment's units add to their histories: their dates, terms, prices and meters."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Floats, Integers, group_numbers
from ...joint.regions import Region
from ..histories import Histories
from ..terms import Terms

_FASTEST_SCORE = 3.0  # no unread unit is taken to run faster than so many standard deviations
_USUAL_SPREAD, _FEW_READINGS = 0.5, 5  # of ln rate, where so few readings cannot tell it
_NEGLIGIBLE = 0.005  # the share of its cover that the fastest unit may lose to a limit on usage


@dataclass(frozen=True)
class Dates:
    """Where each history lies in the calendar. Months are month numbers, and −1 is no date."""

    sold: Integers
    vintage: Integers
    unrecorded: Floats  # the time from the last day of its records to the as-of date
    basis: str = "sale"  # of the vintages; or "production"

    @classmethod
    def none(cls, size: int) -> "Dates":
        return cls(np.full(size, -1), np.full(size, -1), np.zeros(size))


@dataclass(frozen=True)
class Meter:
    """Readings, by history and then by age. Every meter starts at zero."""

    history: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    age: Floats = field(default_factory=lambda: np.zeros(0))
    usage: Floats = field(default_factory=lambda: np.zeros(0))

    def latest(self, size: int, among: Flags | None = None) -> tuple[Floats, Floats]:
        """The age and usage at each history's last reading; zeros where it has none."""
        rows = np.arange(self.age.size) if among is None else np.flatnonzero(among)
        rows = rows[np.diff(self.history[rows], append=-1) != 0]
        age, usage = np.zeros((2, size))
        age[self.history[rows]], usage[self.history[rows]] = self.age[rows], self.usage[rows]
        return age, usage

    def at(self, history: Integers, age: Floats, rate: Floats) -> Floats:
        """On the straight line between two readings, and at `rate` past the last."""
        (age_0, usage_0), (age_1, usage_1) = self._around(history, age)
        slope = np.where(np.isnan(age_1), rate, (usage_1 - usage_0) / (age_1 - age_0))
        return np.asarray(usage_0 + slope * np.maximum(age - age_0, 0.0))

    def is_read(self, history: Integers, age: Floats) -> Flags:
        """Whether the usage at these ages is known, and not an estimate."""
        return np.asarray(self._around(history, age)[0][0] >= age * (1 - 1e-9))

    def leaves(self, region: Region, history: Integers, rate: Floats) -> Floats:
        """The age at which each of these histories left the region, or will at `rate`."""
        size = int(max(history.max(initial=0), self.history.max(initial=0))) + 1
        inside = self.latest(size, region.contains(self.age, self.usage))
        age, usage = inside[0][history], inside[1][history]
        next_age, next_usage = self._around(history, age)[1]
        slope = np.where(np.isnan(next_age), rate, (next_usage - usage) / (next_age - age))
        return region.exit_age(slope, age, usage)

    def of(self, histories: Integers) -> "Meter":
        """The readings of these ascending histories, which are numbered anew from zero."""
        kept = np.isin(self.history, histories)
        return Meter(
            np.searchsorted(histories, self.history[kept]), self.age[kept], self.usage[kept]
        )

    def _around(self, history: Integers, age: Floats) -> tuple[Floats, Floats]:
        """(age, usage) of the last reading by then, or zeros; and of the next, or NaN."""
        after = np.searchsorted(self._keys, history + 1j * age * (1 + 1e-9), side="right")
        owner = np.concatenate([[-1], self.history, [-1]])
        points = np.pad(np.array([self.age, self.usage]), ((0, 0), (1, 1)))
        return (
            np.where(owner[after] == history, points.take(after, axis=1), 0.0),
            np.where(owner[after + 1] == history, points.take(after + 1, axis=1), np.nan),
        )

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        return np.asarray(self.history + 1j * self.age)


@dataclass(frozen=True)
class AssumedRate:
    """The usage in one age unit, over the units, where readings are not to decide it."""

    mean: float
    sd: float
    family: str = "lognormal"
    borrowed_from: str = ""  # the products whose readings it stands on, if not the settings


@dataclass(frozen=True)
class Fleet:
    """The arrays have one value for each history.

    Where there are meters, a unit with a reading or a claim has a history of its own. Its `cover`
    and `end` know nothing yet of the limit on usage.
    """

    histories: Histories
    dates: Dates
    periods: tuple[Terms, ...]  # one for each period of sales
    period: Integers
    new: Terms  # of a unit sold now
    price: Floats  # NaN where none is known
    new_price: float
    # The age at its first claim on any component with the same terms; infinite without one. Claims
    # bring readings, so this tells why some units have one.
    first_claim: Floats
    # It was read on one of those claims, or without a claim. Any other reading is no fair evidence.
    sampled: Flags
    meter: Meter = field(default_factory=Meter)
    whole_log: bool = False  # the log goes on when cover ends
    assumed: AssumedRate | None = None
    model: str | None = None  # "usage-rate" or "bivariate", where the settings pin it
    acceleration: float | None = None
    is_complete: bool = True  # it includes the units that never failed
    prices_usage: bool = False  # limits on usage are to be priced, whether or not today's binds

    @classmethod
    def plain(cls, histories: Histories, cover: float, dates: Dates | None = None) -> "Fleet":
        """Free repairs up to each history's own `cover`, and no readings."""
        terms, size = Terms(Region("rectangle", (cover,), (math.inf,))), histories.count.size
        return cls(
            histories=histories,
            dates=dates or Dates.none(size),
            periods=(terms,),
            period=np.zeros(size, np.int64),
            new=terms,
            price=np.full(size, np.nan),
            new_price=math.nan,
            first_claim=np.full(size, np.inf),
            sampled=np.zeros(size, bool),
        )

    @cached_property
    def in_force(self) -> tuple[Terms, ...]:
        """The terms of a new unit, and those that any unit has."""
        return self.new, *(self.periods[period] for period in np.unique(self.period))

    @property
    def limits_usage(self) -> bool:
        return any(terms.limits_usage for terms in self.in_force)

    @property
    def has_refunds(self) -> bool:
        return any(terms.refunds for terms in self.in_force)

    @cached_property
    def needs_clock(self) -> bool:
        """Whether usage has a say in the reserve. A limit that no unit can reach gives it none."""
        if not (self.has_rates and (self.limits_usage or self.prices_usage)):
            return False
        if self.prices_usage or self.model or self.acceleration is not None:
            return True
        fastest = self._fastest_rate()
        return any(
            not terms.region.exit_age(fastest) >= (1 - _NEGLIGIBLE) * terms.region.longest
            for terms in self.in_force
        )

    def _fastest_rate(self) -> float:
        logs = np.log(self.mean_rates[np.isfinite(self.mean_rates)])
        if self.assumed:
            spread = math.sqrt(math.log1p((self.assumed.sd / self.assumed.mean) ** 2))
            logs = np.append(logs, math.log(self.assumed.mean) + _FASTEST_SCORE * spread)
        elif logs.size < self.mean_rates.size:
            spread = float(logs.std()) if logs.size >= _FEW_READINGS else _USUAL_SPREAD
            logs = np.append(logs, logs.mean() + _FASTEST_SCORE * spread)
        return math.exp(logs.max())

    @property
    def is_dated(self) -> bool:
        """Whether its months can be compared: most units have a sale date, and none is missing.

        Without the units that never failed, the newest months would always look the worst.
        """
        count = self.histories.count
        return self.is_complete and bool(2 * count[self.dates.sold >= 0].sum() > count.sum())

    @cached_property
    def kinds(self) -> Integers:
        """Numbers the histories that share their months and covariates, and so may be merged."""
        covariates = self.histories.covariates.values()
        codes = [np.unique(values, return_inverse=True)[1] for values in covariates]
        return group_numbers(self.dates.sold, self.dates.vintage, *codes)

    @cached_property
    def mean_rates(self) -> Floats:
        """Usage over age at each history's last reading; NaN where that gives no rate."""
        age, usage = self.meter.latest(self.period.size)
        rates: Floats = np.full(age.size, np.nan)
        np.divide(usage, age, out=rates, where=age * usage > 0)
        return rates

    @property
    def has_rates(self) -> bool:
        return self.assumed is not None or bool(np.isfinite(self.mean_rates).any())

    @property
    def usual_rate(self) -> float:
        """A rough figure, for sizing tables and curves."""
        return self.assumed.mean if self.assumed else float(np.nanmedian(self.mean_rates))
