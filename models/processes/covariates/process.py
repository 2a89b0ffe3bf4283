"""A repair process in which each unit fails by its own covariates."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers
from ...exposure.exposure import Exposure
from ...exposure.spans import Spans
from ..power_law import PowerLaw
from ..process import Process
from ..renewal import FirstFailure, Renewal
from .design import Profiles, Term
from .lives import ACCELERATED, adjusted

_MOST_GROUPS = 48


def profiles_of(exposure: Exposure) -> Profiles:
    """Kept with the exposure's other cached values, as sorting text is slow."""
    cache, units = vars(exposure), exposure.histories
    if "profiles" not in cache:
        cache["profiles"] = Profiles.of(units.covariates, units.count.size)
    found: Profiles = cache["profiles"]
    return found


def grouped(totals: Floats, weights: Floats) -> Iterator[tuple[float, Integers]]:
    """Rows with one total of effects. Many totals are put in 48 even bins, each at its mean."""
    values, group = np.unique(totals, return_inverse=True)
    if values.size > _MOST_GROUPS:
        group = np.digitize(totals, np.linspace(values[0], values[-1], _MOST_GROUPS + 1)[1:-1])
    order = np.argsort(group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        if weights[rows].sum() > 0:
            yield float(np.average(totals[rows], weights=weights[rows])), rows


@dataclass(frozen=True)
class WithCovariates(Process):
    """`base` is the process at the reference values. A new unit is drawn from the fleet's `mix`."""

    base: Process
    model: str
    terms: tuple[Term, ...]
    effects: tuple[float, ...]
    mix: tuple[tuple[float, float], ...]  # totals of effects, each with its share of the units
    later: float | None = None  # the effect of being a replacement part, in delayed renewal

    @property
    def once(self) -> bool:
        return self.base.once

    def at(self, total: float) -> Process:
        base = self.base
        if isinstance(base, PowerLaw):
            stretch = min(max(-total / base.shape, -200.0), 200.0)
            return replace(base, scale=base.scale * math.exp(stretch))
        assert isinstance(base, Renewal | FirstFailure)
        life = adjusted(base.life, self.model, total)
        if self.later is None:
            return replace(base, life=life)
        return Renewal(adjusted(base.life, self.model, total + self.later), life)

    def totals(self, exposure: Exposure) -> Floats:
        """The sum of each history's effects."""
        profiles, cache = profiles_of(exposure), vars(exposure).setdefault("designs", {})
        if self.terms not in cache:
            cache[self.terms] = profiles.matrix(self.terms)
        return np.asarray((cache[self.terms] @ self.effects)[profiles.of_row])

    def mixed(self, curve: Callable[[Process], Floats]) -> Floats:
        return np.asarray(sum(share * curve(self.at(total)) for total, share in self.mix))

    def accumulated(self, ages: Floats) -> Floats:
        if self.once:
            return -np.log(np.maximum(1 - self.per_unit(ages), 1e-300))
        return self.per_unit(ages)

    def per_unit(self, ages: Floats) -> Floats:
        return self.mixed(lambda process: process.per_unit(ages))

    def first_failure(self, ages: Floats) -> Floats:
        return self.mixed(lambda process: process.first_failure(ages))

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        parts = [one.future(exposure, own, rough) for one, own in self.strata(exposure, spans)]
        return math.fsum(part[0] for part in parts), math.fsum(part[1] for part in parts)

    def strata(self, exposure: Exposure, spans: Spans) -> Iterator[tuple[Process, Spans]]:
        for total, rows in grouped(self.totals(exposure)[spans.history], spans.weight):
            yield self.at(total), spans.take(rows)

    def life_ratios(self, exposure: Exposure) -> Floats | None:
        """Each history's first life over that at the reference values, where lives only stretch."""
        if self.model == ACCELERATED:
            return np.exp(self.totals(exposure))
        base = self.base
        if isinstance(base, Renewal | FirstFailure) and base.life.family == "weibull":
            return np.exp(-self.totals(exposure) / base.life.parameters["shape"])
        return np.exp(-self.totals(exposure) / base.shape) if isinstance(base, PowerLaw) else None
