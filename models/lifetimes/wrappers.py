"""Families that are built on one other."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from .combinators import mixed_log_sf
from .data import LifeData
from .edges import at_first_failure, below_first_failure
from .family import Family, Guide, Support, log_complement
from .modifications import require_range
from .parameters import NONNEGATIVE, POSITIVE, SHARE, Numbers, Range, Values

_T = TypeVar("_T")


class Wrapper(Family):
    """Its parameters are the base's, with "base_" before a name that is taken, and then its own."""

    own: Mapping[str, Range]

    def __init__(self, name: str, base: Family) -> None:
        self.name, self.base, self.support = name, base, base.support
        self.parameters = {**self._renamed(base.parameters), **self.own}
        self.defaults = {**self._renamed(base.defaults), **type(self).defaults}

    def _renamed(self, values: Mapping[str, _T]) -> dict[str, _T]:
        return {
            "base_" * (key.replace("base_", "") in self.own) + key: value
            for key, value in values.items()
        }

    def check(self, values: Values) -> None:
        self.base.check(values[: -len(self.own)])

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        return [self._renamed(edge) for edge in self.base.edges(data)]

    def scans(self, data: LifeData) -> dict[str, Floats]:
        return self._renamed(self.base.scans(data))


class Limited(Wrapper):
    """F = share · F₁: only a share of the units can ever fail."""

    own = {"share": SHARE}
    limit = "the failures show no sign of levelling off"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return mixed_log_sf(values[-1], self.base.log_sf(t, values[:-1]), 0.0)

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return np.log(values[-1]) + self.base.log_pdf(t, values[:-1])

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return np.where(q < values[-1], self.base.quantile(q / values[-1], values[:-1]), np.inf)

    def mean(self, values: Values) -> Numbers:
        return self.base.mean(values[:-1]) if values[-1] == 1 else np.inf

    def starts(self, guide: Guide) -> list[Values]:
        weak = replace(guide, scale=2 * guide.age, shape=1.2 * guide.shape)
        return [[*self.base.starts(weak)[0], min(0.9, guide.share / weak.share)]]


class Exponentiated(Wrapper):
    """F = F₁^power: for a whole power, the last of that many like parts to fail."""

    own = {"power": POSITIVE}
    limit = "the family then becomes a simpler one, such as the inverse Weibull"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        alive, power = self.base.log_sf(t, values[:-1]), values[-1]
        return np.where(
            alive < -40, np.log(power) + alive, log_complement(power * log_complement(alive))
        )

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        # At age 0 the limit is taken from just above it.
        ages, power = np.where(t == 0, 1e-30, t), values[-1]
        failed = log_complement(self.base.log_sf(ages, values[:-1]))
        density = np.log(power) + (power - 1) * failed + self.base.log_pdf(ages, values[:-1])
        return np.where(failed == -np.inf, -np.inf, density)

    def starts(self, guide: Guide) -> list[Values]:
        rest = guide.through(-np.log1p(-(guide.share ** (1 / 3))), guide.shape / 2)
        return [[*self.base.starts(guide)[0], 1.0], [*self.base.starts(rest)[0], 3.0]]


class Shifted(Wrapper):
    """Nothing fails before `threshold`, where the base's life begins."""

    own = {"threshold": NONNEGATIVE}

    def __init__(self, name: str, base: Family) -> None:
        if base.support is not Support.AGES:
            raise ValueError(f"{base.name} takes {base.support.value}, so it cannot be shifted")
        super().__init__(name, base)
        self.limit = base.limit

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return self.base.log_sf(np.maximum(t - values[-1], 0.0), values[:-1])

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        density = self.base.log_pdf(np.maximum(t - values[-1], 0.0), values[:-1])
        return np.where(t >= values[-1], density, -np.inf)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return values[-1] + self.base.quantile(q, values[:-1])

    def mean(self, values: Values) -> Numbers:
        return values[-1] + self.base.mean(values[:-1])

    def starts(self, guide: Guide) -> list[Values]:
        points: list[Values] = []
        first = min(guide.earliest, 0.999 * guide.age)
        for threshold in (first / 2, max(first - 0.2 * (guide.age - first), 0.9 * first)):
            age, oldest = guide.age - threshold, guide.oldest - threshold
            rest = replace(guide, age=age, oldest=oldest, earliest=first - threshold)
            rest = rest.through(guide.hazard, guide.shape * age / guide.age)
            points += [[*start, threshold] for start in self.base.starts(rest)]
        return points

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        if self.base.name == "exponential":
            return at_first_failure("threshold", data)
        return below_first_failure("threshold", data)

    def scans(self, data: LifeData) -> dict[str, Floats]:
        return {name: ages - ages[:1] / 2 for name, ages in super().scans(data).items()}


class Truncated(Wrapper):
    """F = (F₁(t) − F₁(lower)) / (F₁(upper) − F₁(lower)): every life ends between the two."""

    own = {"lower": NONNEGATIVE, "upper": POSITIVE}
    defaults = {"lower": 0.0}
    limit = "the data show no upper end to life, so hold upper"

    def __init__(self, name: str, base: Family) -> None:
        super().__init__(name, base)
        if base.support is Support.LINE:
            self.support = Support.AGES

    def _ends(self, values: Values) -> tuple[Numbers, Numbers]:
        start, end = (self.base.log_sf(np.asarray(age), values[:-2]) for age in values[-2:])
        return start, end

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        start, end = self._ends(values)
        alive = self.base.log_sf(np.clip(t, values[-2], values[-1]), values[:-2])
        failed = np.expm1(alive - start) / np.expm1(end - start)
        late = alive - start + np.log(np.expm1(end - alive) / np.expm1(end - start))
        return np.where(failed < 0.5, np.log1p(-failed), np.where(alive > end, late, -np.inf))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        start, end = self._ends(values)
        density = self.base.log_pdf(t, values[:-2]) - start - log_complement(end - start)
        return np.where((t >= values[-2]) & (t <= values[-1]), density, -np.inf)

    def starts(self, guide: Guide) -> list[Values]:
        return [[*start, 0.0, 1.05 * guide.oldest] for start in self.base.starts(guide)]

    def check(self, values: Values) -> None:
        super().check(values)
        require_range(self.name, *values[-2:])
        with np.errstate(all="ignore"):
            if not np.subtract(*self._ends(values)) > 0:
                raise ValueError(f"{self.base.name} has no lives between those ends")

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        own = super().edges(data)
        if (data.lower[data.censored] >= data.oldest).any():
            return own
        return [*own, *({**edge, "upper": data.oldest} for edge in own)]
