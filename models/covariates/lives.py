"""Accelerated life and proportional hazards, over any family of lifetimes."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..lifetimes import Distribution, LifeData, Maximum, NoEstimateError, distribution, fit_life
from ..lifetimes.family import Numbers, Support
from ..lifetimes.fitting import guide_to, require_failures
from ..lifetimes.likelihood import Coordinates
from ..lifetimes.numerical import mean
from ..lifetimes.registry import family_named
from .climbing import climb

ACCELERATED, HAZARDS, INTENSITY = MODELS = (
    "accelerated-life",
    "proportional-hazards",
    "proportional-intensity",
)


@dataclass(frozen=True, repr=False)
class Adjusted(Distribution):
    """S(t) = S₀(t / life_ratio)^hazard_ratio."""

    base: Distribution
    life_ratio: float = 1.0
    hazard_ratio: float = 1.0

    @property
    def family(self) -> str:
        return self.base.family

    @property
    def parameters(self) -> dict[str, float]:
        ratios = {"life_ratio": self.life_ratio, "hazard_ratio": self.hazard_ratio}
        return {**self.base.parameters, **{name: x for name, x in ratios.items() if x != 1}}

    def mean(self) -> float:
        if self.hazard_ratio == 1:
            return self.life_ratio * self.base.mean()
        with np.errstate(all="ignore"):
            return mean(self.log_sf)

    def _log_sf(self, t: Floats) -> Numbers:
        return self.hazard_ratio * self.base.log_sf(t / self.life_ratio)

    def _log_pdf(self, t: Floats) -> Numbers:
        age, power = t / self.life_ratio, self.hazard_ratio
        alive = self.base.log_sf(age)
        density = math.log(power / self.life_ratio) + self.base.log_pdf(age) + (power - 1) * alive
        return np.where(alive == -np.inf, -np.inf, density)

    def _quantile(self, q: Floats) -> Numbers:
        return self.life_ratio * self.base.quantile(-np.expm1(np.log1p(-q) / self.hazard_ratio))


def adjusted(base: Distribution, model: str, total: float) -> Distribution:
    """The life of a unit whose effects add up to `total`. A Weibull stays a plain Weibull."""
    total = min(max(total, -200.0), 200.0)
    if base.family == "weibull":
        scale, shape = base.parameters.values()
        stretch = total if model == ACCELERATED else min(max(-total / shape, -200.0), 200.0)
        return distribution("weibull", scale=scale * math.exp(stretch), shape=shape)
    ratio = math.exp(total)
    return Adjusted(base, ratio) if model == ACCELERATED else Adjusted(base, 1.0, ratio)


def fit_lives(
    name: str, model: str, data: LifeData, matrix: Floats, precision: Floats | None = None
) -> tuple[Coordinates, Maximum]:
    """`matrix` has a row for each of the data's, which need not be distinct or sorted."""
    family = family_named(name)
    if family.support is not Support.AGES:
        raise NoEstimateError(f"it takes {family.support.value}, so it takes no covariates")
    pooled = LifeData.intervals(data.lower, data.upper, data.entry, data.count)
    require_failures(pooled)
    with np.errstate(all="ignore"):
        try:
            plain = fit_life(name, pooled)
            coordinates, start = plain.coordinates.loosened(), list(plain.parameters.values())
        except NoEstimateError:
            coordinates = Coordinates(family, family.defaults)
            start = list(family.starts(guide_to(pooled))[0])
    exact, spans, late = map(np.flatnonzero, (data.exact, data.spans, data.entry > 0))

    def rows(point: Floats, sums: Floats) -> Floats:
        values = coordinates.values(point)
        speeds = np.exp(-sums) if model == ACCELERATED else np.ones(sums.size)
        powers = np.ones(sums.size) if model == ACCELERATED else np.exp(sums)
        ages = data.lower * speeds
        alive = family.log_sf(ages, values)
        total = powers * alive
        total[exact] += family.log_pdf(ages[exact], values) - alive[exact]
        total[exact] += -sums[exact] if model == ACCELERATED else sums[exact]
        after = family.log_sf(data.upper[spans] * speeds[spans], values)
        total[spans] += np.log(-np.expm1(powers[spans] * (after - alive[spans])))
        total[late] -= powers[late] * family.log_sf(data.entry[late] * speeds[late], values)
        return np.asarray(data.count * total)

    failures = data.count * ~data.censored
    best = climb(rows, matrix, failures, coordinates.free(start), precision)
    try:
        family.check(coordinates.values(best.point[: len(coordinates.names)]))
    except ValueError as error:
        raise NoEstimateError(f"no estimate: {error}") from None
    return coordinates, best
