"""The Kolmogorov–Smirnov distance, and its p-value by a parametric bootstrap."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..lifetimes import Distribution, Fit, LifeData, NoEstimateError, kaplan_meier
from ..lifetimes.family import Support
from .age_table import AgeTable
from .rounding import Unrounded, unround

_CELLS = 128
_CLEARLY_LARGE = 0.1  # stop once this share of all the replicates fit worse than the data
_FIRST_BATCH = 50


@dataclass(frozen=True)
class KSResult:
    statistic: float
    p_value: float
    replicates: int  # how many bootstrap samples the p-value rests on


def ks_distance(distribution: Distribution, data: LifeData) -> float:
    """The largest gap between F and the Kaplan–Meier estimate over the observed ages.

    Both are for units that live to the earliest entry. Within an interval the estimate is unknown,
    so only its ends are compared.
    """
    steps = kaplan_meier(data)
    since = steps.since - (distribution.support is Support.WHOLE) * (steps.since == steps.ages)
    ages = np.concatenate([since, steps.ages, [data.oldest]])
    before = np.append(1.0, steps.survival)
    observed = np.concatenate([before[:-1], steps.survival, before[-1:]])
    expected = np.exp(distribution.log_sf(ages) - distribution.log_sf(data.entry.min()))
    return float(np.abs(observed - expected).max())


def ks_test(
    fit: Fit,
    data: LifeData,
    seed: int | np.random.Generator | None = 0,
    resolution: float | None = None,
    replicates: int = 199,
) -> KSResult:
    """D for a fitted family, and how often a sample of that family would fit as badly.

    The data are counted in up to 128 cells of equal fitted probability, whose edges respect the
    step in which ages were recorded (`resolution`; by default it is read from the ties). Each
    replicate draws the cells' failures with the same entries and rate of censoring, and is refitted
    and measured exactly as the data's table is. The cost does not depend on the number of units.
    Drawing stops early once p is sure to exceed 0.1 (Besag and Clifford).
    """
    if replicates < 19:
        raise ValueError(f"a test at 5% needs at least 19 replicates, not {replicates}")
    support = fit.distribution.support
    if support is Support.LINE or not fit.coordinates.loosened().names:
        raise NoEstimateError("the bootstrap needs a lifetime with a parameter to estimate")
    needed = fit.estimated + 1
    if data.failures < needed:
        raise NoEstimateError(f"a test of the {fit.family} needs at least {needed} failures")
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        if support is Support.WHOLE:
            cycles = LifeData.intervals(data.lower - data.exact, data.upper, data.entry, data.count)
            reading = Unrounded(cycles, fit, 1.0)
        else:
            reading = unround(fit, data.written or data, resolution)
        # An end of the support that the fit read off the data must be found again in each sample.
        coordinates = reading.fit.coordinates.loosened()
        edges = _edges(reading)
        if edges.size - 1 < needed:
            raise NoEstimateError(f"the ages fall into too few intervals to test the {fit.family}")
        table = AgeTable.of(reading.data, edges, reading.fit.distribution)
        start = coordinates.free(reading.fit.parameters)
        points, hazards = table.refit(coordinates, start)
        observed = table.distances(hazards)[0]
        larger = np.zeros(0, bool)
        for _ in range(100):
            wanted = min(max(_FIRST_BATCH, 3 * larger.size), replicates - larger.size, 1000)
            if wanted <= 0 or larger.sum() >= _CLEARLY_LARGE * replicates:
                break
            drawn = table.draw(hazards[0], wanted, rng)
            # Only a sample that could have been tested is a fair comparison.
            fair = drawn.failures.sum(axis=1) >= min(needed, table.failures.sum())
            drawn = AgeTable(edges, drawn.at_risk[fair], drawn.failures[fair])
            if fair.any():
                distances = drawn.distances(drawn.refit(coordinates, points[0])[1])
                larger = np.append(larger, distances >= observed * (1 - 1e-9))
    statistic, count = ks_distance(fit.distribution, data), int(larger.sum())
    return KSResult(statistic, (count + 1) / (larger.size + 1), larger.size)


def _edges(reading: Unrounded) -> Floats:
    data, law = reading.data, reading.fit.distribution
    if data.count.size == 0:
        return np.zeros(1)
    first, last = float(data.entry.min()), data.oldest
    low, high = law.cdf([first, last])
    edges = law.quantile(np.linspace(low, high, _CELLS + 1)[1:-1])
    if reading.step is not None:
        edges = np.rint((edges - reading.origin) / reading.step) * reading.step + reading.origin
    elif data.count[data.spans].sum() > data.failures / 2:
        ends = np.unique(np.concatenate([data.lower, data.upper[data.spans]]))
        edges = ends[np.minimum(np.searchsorted(ends, edges), ends.size - 1)]
    edges = edges[(edges > first * (1 + 1e-9)) & (edges < last * (1 - 1e-9))]
    if data.censored.any():
        return np.unique(np.concatenate([[first, last], edges]))
    # Nothing was cut short, so another sample could have lasted longer.
    beyond = law.quantile(np.linspace(high, 1, 3 + int(min(_CELLS * (1 - high), 16)))[1:-1])
    beyond = beyond[np.isfinite(beyond) & (beyond > last + (reading.step or 0.0))]
    if reading.step is None and data.spans.any():
        beyond = np.append(beyond, last)
    return np.unique(np.concatenate([[first], edges, beyond]))
