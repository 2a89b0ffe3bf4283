"""The bivariate model of a fleet: each new part draws an age and a usage at which it will fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..exposure.spans import Spans
from ..exposure.terms import Terms
from ..exposure.usage.clock import Clock
from ..exposure.usage.clock_fit import ClockFit
from ..exposure.usage.fleet import Fleet
from ..joint import JointDistribution, JointFit, PairData, expected_claims, fit_joint, in_service
from ..joint.regions import Region
from ..joint.renewal import boxes
from ..joint.surface import Box, solve_surface
from ..lifetimes import distribution
from .process import Model, perturb
from .renewal import Renewal

FAMILY = "bivariate-weibull"
_SURFACE_CELLS = 192
_BRIEF = 0.25  # of the median life
_SURELY = 4  # times the expected time left and the longest life
_MANY_UNITS = 200
_CELLS = np.linspace(0, 1, 401) ** 2  # they crowd towards zero, where a shape below 1 fails most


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
class Bivariate(Renewal):
    """As a `Renewal` it is its age margin, which serves where there are no meters."""

    joint: JointDistribution = field(kw_only=True)

    @classmethod
    def of(cls, joint: JointDistribution) -> "Bivariate":
        scale, shape = joint.parameters["age_scale"], joint.parameters["age_shape"]
        return cls(distribution("weibull", scale=scale, shape=shape), joint=joint)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        """Each unit goes on from where the log leaves it, the mean lag before the as-of date."""
        fleet = exposure.fleet
        if fleet is None or not fleet.has_rates:
            return super().future(exposure, spans, rough)
        gaps, (length, usage) = fleet.histories.gaps, gap_usages(fleet, exposure.lag.mean)
        start, rows = gaps.start[gaps.censored], np.arange(fleet.period.size)
        meter = np.where(start > 0, fleet.meter.at(rows, start, rates_of(fleet)), 0.0)
        age, used = start + length[gaps.censored], meter + usage[gaps.censored]
        if (lapse := fleet.histories.lapse) is not None:  # such units go on from where it ended
            later = np.maximum(lapse[1], fleet.histories.age - exposure.lag.mean)
            moved = (lapse[0] < fleet.histories.cover) & (later > age)
            reading = fleet.meter.at(rows, later, rates_of(fleet)) + 0 * used  # NaN stays
            age, used = np.where(moved, later, age), np.where(moved, reading, used)
        # Cover that only usage ends would otherwise stretch the lattice over a century.
        surely = age + _SURELY * (np.maximum(leaving_ages(fleet) - age, 0) + length.max(initial=0))
        totals = np.zeros(2)
        for index, terms in enumerate(fleet.periods):
            endless = np.isinf(terms.region.longest)
            cover = np.minimum(fleet.histories.cover, surely if endless else np.inf)
            if not terms.refunds and (own := (fleet.period == index) & (cover > age)).any():
                now, replaced = (age[own], used[own]), (start[own], meter[own])
                is_rough = rough or bool(own.sum() > _MANY_UNITS)
                moments = in_service(
                    self.joint, terms.region, *now, *replaced, cover[own], True, is_rough
                )
                totals += np.array(moments) @ fleet.histories.count[own]
        return float(totals[0]), float(totals[1])

    def new_unit(self, offers: Sequence[Terms], usage: ClockFit, rough: bool = False) -> Floats:
        if offers[0].refunds:
            return np.array([joint_refund(self.joint, terms) for terms in offers]).T
        regions = [terms.region for terms in offers]
        if rough:
            return np.array([new_unit_events(self.joint, regions)] * 2)
        return np.array([[float(expected_claims(self.joint, region)) for region in regions]] * 2)

    def covered_by(self, ages: Floats, region: Region, clock: Clock) -> Floats:
        return in_service(self.joint, region, 0.0, 0.0, until=ages, rough=True)[0]


def fit_bivariate(exposure: Exposure) -> Model:
    assert exposure.fleet is not None
    fit = fit_pairs(exposure.fleet, exposure.lag.mean)
    return Model(
        name=ModelName("renewal", FAMILY),
        process=Bivariate.of(fit.distribution),
        claims_per_event=exposure.claims_per_event,
        parameters=fit.parameters,
        standard_errors=fit.standard_errors,
        sample="gaps with usage",
        log_likelihood=fit.log_likelihood,
        size=fit.estimated,
        perturbed=perturb(lambda free: Bivariate.of(fit.at(free)), fit.free, fit.covariance),
    )


def joint_refund(joint: JointDistribution, terms: Terms) -> tuple[float, float]:
    """The first failure's chance of being covered, and its expected share of the price.

    A part that fails at (X, Y) has run at the rate Y / X. The sum is over exact masses of cells,
    and errs by about 1e-4.
    """
    region, edges = terms.region, []
    for axis, limit in enumerate((region.longest, max(u for _, u in region.corners))):
        far = min(limit, float(joint.marginal(axis).quantile(1 - 1e-9)))
        # The limits are edges, so that no cell is partly covered but along a triangle's slope.
        cuts = [cut for cut in (region.ages, region.usages)[axis] if cut < far]
        edges.append(np.union1d(far * _CELLS, cuts))
    x, y = edges[0][:, None], edges[1]
    masses = np.diff(np.diff(np.expm1(joint.log_sf(x, y)), axis=0), axis=1)
    age, usage = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    claims = math.fsum(masses[region.contains(age, usage)])
    return claims, float(np.sum(masses * terms.share(age, usage / age)))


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
