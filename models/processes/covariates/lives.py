"""Accelerated life and proportional hazards, over any family of lifetimes."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...lifetimes import Distribution, Fit, LifeData, Maximum, NoEstimateError, fit_life
from ...lifetimes.distributions import Parametric
from ...lifetimes.family import Support
from ...lifetimes.fitting import guide_to, require_failures
from ...lifetimes.numerical import mean
from ...lifetimes.parameters import Coordinates, Numbers
from ...lifetimes.registry import family_named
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
        return Parametric(family_named("weibull"), (scale * math.exp(stretch), shape))
    ratio = math.exp(total)
    return Adjusted(base, ratio) if model == ACCELERATED else Adjusted(base, 1.0, ratio)


class Lives:
    """A family's likelihood. `matrix` has a row for each of the data's, in any order."""

    def __init__(self, name: str, model: str, data: LifeData, matrix: Floats) -> None:
        family = family_named(name)
        if family.support is not Support.AGES:
            raise NoEstimateError(f"it takes {family.support.value}, so it takes no covariates")
        self.model, self.data, self.matrix = model, data, matrix
        self._kinds = [np.flatnonzero(rows) for rows in (data.exact, data.spans, data.entry > 0)]
        pooled = LifeData.intervals(data.lower, data.upper, data.entry, data.count)
        require_failures(pooled)
        with np.errstate(all="ignore"):
            try:
                plain = fit_life(name, pooled)
                self.coordinates = plain.coordinates.loosened()
                self._start = self.coordinates.free(plain.parameters)
            except NoEstimateError:
                self.coordinates = Coordinates(family, family.defaults)
                self._start = self.coordinates.free(family.starts(guide_to(pooled))[0])

    def rows(self, point: Floats, sums: Floats) -> Floats:
        """Each row's log-likelihood, where its effects add up to `sums`."""
        family, values, data = self.coordinates.family, self.coordinates.values(point), self.data
        (exact, spans, late), ones = self._kinds, np.ones(sums.size)
        speeds, powers = (
            (np.exp(-sums), ones) if self.model == ACCELERATED else (ones, np.exp(sums))
        )
        ages = data.lower * speeds
        alive = family.log_sf(ages, values)
        total = powers * alive
        total[exact] += family.log_pdf(ages[exact], values) - alive[exact]
        total[exact] += np.log(speeds[exact] * powers[exact])
        after = family.log_sf(data.upper[spans] * speeds[spans], values)
        total[spans] += np.log(-np.expm1(powers[spans] * (after - alive[spans])))
        total[late] -= powers[late] * family.log_sf(data.entry[late] * speeds[late], values)
        return np.asarray(data.count * total)

    def fit(self, precision: Floats | None = None) -> tuple[Fit, Maximum]:
        """The life at the reference values, and the maximum over that and the effects."""
        failures, own = self.data.count * ~self.data.censored, slice(self._start.size)
        best = climb(self.rows, self.matrix, failures, self._start, precision)
        try:
            self.coordinates.family.check(self.coordinates.values(best.point[own]))
        except ValueError as error:
            raise NoEstimateError(f"no estimate: {error}") from None
        point, covariance = best.point[own], best.covariance[own, own]
        size = self.coordinates.family.size
        return Fit(self.coordinates, point, covariance, best.value, size, 0, self.data), best
