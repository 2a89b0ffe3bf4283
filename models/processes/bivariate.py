"""The bivariate model of a fleet: each new part draws an age and a usage at which it will fail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exposure.usage.fleet import Fleet
from ..joint import JointDistribution, JointFit, PairData, fit_joint, in_service
from ..joint.regions import Region
from ..joint.renewal import boxes
from ..joint.surface import Box, solve_surface

FAMILY = "bivariate-weibull"
NUDGE = 0.05  # derivatives are taken over this share of a standard error
_SURFACE_CELLS = 192
_BRIEF = 0.25  # of the median life
_SURELY = 4  # times the expected time left and the longest life
_MANY_UNITS = 200
_MOST_TIMES = 48


def rates_of(fleet: Fleet) -> Floats:
    """Each history's mean rate, or the usual one."""
    return np.nan_to_num(fleet.mean_rates, nan=fleet.usual_rate)


def leaving_ages(fleet: Fleet) -> Floats:
    """When the meter ends each history's cover, at its mean rate; infinite if age comes first."""
    ages, rate = np.empty(fleet.period.size), rates_of(fleet)
    for index, terms in enumerate(fleet.periods):
        own = np.flatnonzero(fleet.period == index)
        leaves = fleet.meter.leaves(terms.region, own, rate[own])
        ages[own] = np.where(leaves < terms.region.longest, leaves, np.inf)
    return ages


def gap_usages(fleet: Fleet, lag: float) -> tuple[Floats, Floats]:
    """The age and the usage of each gap, as far as the log has seen it. NaN is no reading.

    An open gap with a reading in it is carried on to its end at the rate that the reading shows.
    """
    units, gaps, meter = fleet.histories, fleet.histories.gaps, fleet.meter
    owner, rate = gaps.history, rates_of(fleet)
    end = np.minimum(units.end, units.age - lag)
    if not fleet.whole_log:
        end = np.minimum(end, leaving_ages(fleet))
    seen = np.clip(end[owner] - gaps.start, gaps.entry, gaps.length)
    length = np.where(gaps.censored, seen, gaps.length)
    stop, last = gaps.start + length, meter.latest(rate.size)[0][owner]
    reach = np.where(gaps.censored, np.minimum(stop, last), stop)
    known = meter.is_read(owner, gaps.start) & np.where(
        gaps.censored, reach > gaps.start, meter.is_read(owner, stop)
    )
    before = np.where(gaps.order == 1, 0.0, meter.at(owner, gaps.start, rate[owner]))
    used = np.maximum(meter.at(owner, reach, rate[owner]) - before, 0.0)
    stretch = np.divide(
        length, reach - gaps.start, out=np.ones(used.size), where=reach > gaps.start
    )
    return length, np.where(known, used * stretch, np.nan)


def fit_pairs(fleet: Fleet, lag: float) -> JointFit:
    gaps, (length, usage) = fleet.histories.gaps, gap_usages(fleet, lag)
    # A few days' usage is too erratic to stand for the rate of a whole life.
    brief = gaps.censored & (length < _BRIEF * np.median(length[~gaps.censored]))
    usage, counts = np.where(brief, np.nan, usage), fleet.histories.count[gaps.history]
    return fit_joint(FAMILY, PairData.of(length, usage, gaps.censored, counts, gaps.entry, True))


@dataclass(frozen=True)
class InService:
    """Each unit where the log leaves it, which is the mean lag before the as-of date."""

    fleet: Fleet
    age: Floats
    usage: Floats  # NaN without a reading since the last repair
    replaced_age: Floats
    replaced_usage: Floats
    cover: Floats  # an age by which cover has surely ended

    @classmethod
    def of(cls, fleet: Fleet, lag: float) -> "InService":
        gaps, (length, usage) = fleet.histories.gaps, gap_usages(fleet, lag)
        start, rows = gaps.start[gaps.censored], np.arange(fleet.period.size)
        meter = np.where(start > 0, fleet.meter.at(rows, start, rates_of(fleet)), 0.0)
        age, leaves = start + length[gaps.censored], leaving_ages(fleet)
        # Cover that only usage ends would otherwise stretch the lattice over a century.
        surely = age + _SURELY * (np.maximum(leaves - age, 0.0) + length.max(initial=0.0))
        endless = np.array([np.isinf(one.region.longest) for one in fleet.periods])[fleet.period]
        cover = np.minimum(fleet.histories.cover, np.where(endless, surely, np.inf))
        return cls(fleet, age, meter + usage[gaps.censored], start, meter, cover)

    def events(
        self, joint: JointDistribution, until: Floats | None = None, rough: bool = False
    ) -> tuple[Floats, Floats]:
        """The fleet's further events, and their variance. `until` has a row of ages for each."""
        units = self.fleet.histories
        until = np.minimum(self.cover[None] if until is None else until, self.cover)
        totals = np.zeros((2, len(until)))
        for index, terms in enumerate(self.fleet.periods):
            own = (self.fleet.period == index) & (self.cover > self.age)
            if own.any():
                moments = in_service(
                    joint,
                    terms.region,
                    self.age[own],
                    self.usage[own],
                    self.replaced_age[own],
                    self.replaced_usage[own],
                    until=until[:, own],
                    steady=True,
                    rough=rough or own.sum() > _MANY_UNITS,
                )
                totals += np.array(moments) @ units.count[own]
        return totals[0], totals[1]

    def shares_by(self, joint: JointDistribution, waits: Floats) -> Floats:
        """The share of the further events that will have reached the log after each wait."""
        times = waits[: np.searchsorted(waits, (self.cover - self.age).max(initial=0.0)) + 1]
        if times.size > _MOST_TIMES:
            times = np.geomspace(times[0], times[-1], _MOST_TIMES)
        arrived = np.maximum.accumulate(self.events(joint, self.age + times[:, None], True)[0])
        shares = np.interp(
            waits, times, arrived / arrived[-1] if arrived[-1] > 0 else times * 0 + 1
        )
        return np.asarray(shares)


def new_unit_events(joint: JointDistribution, regions: Sequence[Region]) -> Floats:
    """M over regions of like size, to about 0.5%, from as few solutions as can be."""
    totals = np.zeros(len(regions))
    groups: dict[tuple[float, bool, bool], list[tuple[int, int, Box]]] = {}
    for index, region in enumerate(regions):
        for sign, box in boxes(region):
            key = (float(f"{box.slope:.9g}"), np.isinf(box.age), np.isinf(box.usage))
            groups.setdefault(key, []).append((index, sign, box))
    for (slope, _, _), members in groups.items():
        rows, signs, ages, usages = np.array([(i, s, b.age, b.usage) for i, s, b in members]).T
        surface = solve_surface(joint, Box(ages.max(), usages.max(), slope), _SURFACE_CELLS)
        np.add.at(totals, rows.astype(np.int64), signs * surface(ages, usages)[0])
    return totals
