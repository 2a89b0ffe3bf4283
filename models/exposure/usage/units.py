"""A fleet as a flat table, in which a unit without a reading can be split over usage rates."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Integers, group_numbers
from .fleet import Fleet

_AGE_CELLS = 48
_ENTRY_CELLS = 8
# A reading this early, in days or as a share of the oldest age, says little of the unit's rate.
_EARLY_DAYS, _EARLY_SHARE = 7.0, 0.02
# A rate is an outlier if it is this many robust deviations, and this factor, from the median.
_WILD_DEVIATIONS, _WILD_FACTOR, _WILD_AMONG = 6.0, 8.0, 10
# With this many units unread, a reading that is no fair evidence is better left out.
_CROWD = 30


@dataclass(frozen=True)
class Units:
    """Ages are the calendar's."""

    history: Integers  # row of the fleet; for merged rows, any one of them
    count: Floats
    entry: Floats
    end: Floats
    age: Floats
    cover: Floats
    lapsed: Floats  # as in `Histories.lapse`
    resumed: Floats
    period: Integers
    price: Floats
    first_claim: Floats
    last_repair: Floats  # −1 without one
    rate: Floats  # NaN while unknown
    read: Flags  # the rate is the unit's own, from its meter
    sampled: Flags

    def take(self, rows: Integers | Flags) -> "Units":
        return Units(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Units"]) -> "Units":
        names = [column.name for column in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def merged(self, *keys: Flags | Integers, ages: int = _AGE_CELLS) -> "Units":
        """Rows that agree in the keys and nearly in their ages, each at its centre of mass."""
        if self.count.size <= ages:
            return self
        cover, oldest = self.cover.max(), max(self.end.max(), 1e-300)
        # Time since cover ended matters to late reports, but less and less.
        idle = np.ceil(2 * np.log2(1 + _AGE_CELLS * np.maximum(self.age - self.end, 0) / oldest))
        cell = group_numbers(
            *keys,
            self.period,
            np.ceil(ages * np.sqrt(self.end / oldest)),
            np.ceil(_ENTRY_CELLS * self.entry / oldest),
            np.round(_ENTRY_CELLS * self.cover / max(cover, 1e-300)),
            self.cover > self.end,
            self.lapsed < self.cover,
            self.resumed < self.cover,
            np.minimum(idle, 11),
        )
        count = np.bincount(cell, self.count).astype(float)
        names = ("entry", "end", "age", "cover", "lapsed", "resumed", "price", "first_claim")
        centres: dict[str, Any] = {
            x: np.bincount(cell, self.count * getattr(self, x)) / count for x in names
        }
        return replace(self.take(np.unique(cell, return_index=True)[1]), count=count, **centres)


def units_of(fleet: Fleet, day: float, by_usage: bool = True) -> tuple[Units, int]:
    """The fleet with each unit's own rate where it has one, and how many rates were outliers."""
    histories, gaps = fleet.histories, fleet.histories.gaps
    rate, outlier_readings = (
        _own_rates(fleet, day) if by_usage else (np.zeros(fleet.period.size), 0)
    )
    lapsed, resumed = [histories.cover] * 2 if histories.lapse is None else histories.lapse
    units = Units(
        history=np.arange(rate.size),
        count=histories.count,
        entry=histories.entry,
        end=histories.end,
        age=histories.age,
        cover=histories.cover,
        lapsed=lapsed,
        resumed=resumed,
        period=fleet.period,
        price=fleet.price,
        first_claim=fleet.first_claim,
        last_repair=np.where(gaps.order > 1, gaps.start, -1.0)[gaps.censored],
        rate=rate,
        read=np.isfinite(rate) & by_usage,
        sampled=fleet.sampled,
    )
    alike = np.isnan(rate) & (units.last_repair < 0) & np.isinf(units.first_claim)
    merged = units.take(alike).merged(fleet.kinds[alike])
    return Units.joined([units.take(~alike), merged]), outlier_readings


def _own_rates(fleet: Fleet, day: float) -> tuple[Floats, int]:
    rate, count = fleet.mean_rates, fleet.histories.count
    known = np.isfinite(rate)
    early = min(_EARLY_DAYS * day, _EARLY_SHARE * fleet.histories.age.max(initial=0.0))
    crowded = count[~known].sum() >= _CROWD
    repaired = fleet.histories.unit >= 0
    for kept in (fleet.meter.latest(rate.size)[0] >= early, fleet.sampled | repaired | ~crowded):
        if (known & kept).any() or fleet.assumed:
            known &= kept
    wild = np.zeros(rate.size, bool)
    if known.sum() >= _WILD_AMONG:
        distance = np.abs(np.log(rate[known]) - np.median(np.log(rate[known])))
        spread = 1.4826 * np.median(distance)
        wild[known] = distance > max(_WILD_DEVIATIONS * spread, np.log(_WILD_FACTOR))
    return np.where(known & ~wild, rate, np.nan), int(wild.sum())


def exit_ages(fleet: Fleet, period: Integers, rate: Floats) -> Floats:
    """When a unit that keeps this rate from new leaves its region. `rate` has a row for each."""
    ages = np.empty(rate.shape)
    for index in np.unique(period):
        ages[period == index] = fleet.periods[index].region.exit_age(rate[period == index])
    return ages


def ending(fleet: Fleet, units: Units) -> tuple[Units, Floats]:
    """Cut each row's cover where its rate takes it out of the region, and its record too unless
    the log goes on. Also the age at which that happens, whether or not it is still in service."""
    leaves = exit_ages(fleet, units.period, units.rate)
    by_age = np.zeros(leaves.size, bool)
    for index in np.unique(units.period):
        region, own = fleet.periods[index].region, units.period == index
        if (rows := own & units.read).any():
            leaves[rows] = fleet.meter.leaves(region, units.history[rows], units.rate[rows])
        by_age[own] = leaves[own] >= region.longest * (1 - 1e-12)
    if not fleet.whole_log:
        leaves = np.maximum(leaves, units.last_repair)
    # A limit in months follows the calendar, which only the histories' own cover knows.
    cover = np.where(by_age, units.cover, np.minimum(units.cover, leaves))
    end = units.end if fleet.whole_log else np.minimum(units.end, cover)
    cut = replace(units, cover=cover, end=end, entry=np.minimum(units.entry, end))
    return cut, np.maximum(leaves, cover)
