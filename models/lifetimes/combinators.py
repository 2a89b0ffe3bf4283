"""Families that are built from two others."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from .data import LifeData
from .edges import beside_failures
from .family import Family, Guide, Support, log_complement
from .parameters import POSITIVE, SHARE, Numbers, Range, Values

_T = TypeVar("_T")


class Pair(Family):
    """Its parameters are its `own`, then the first part's and the second's, with those prefixes."""

    own: Mapping[str, Range] = {}
    symmetric = True  # whether like parts can trade places; a fit puts the shorter-lived first

    def __init__(self, name: str, first: Family, second: Family) -> None:
        if first.support is not second.support:
            raise ValueError(
                f"{first.name} takes {first.support.value} and {second.name} takes "
                f"{second.support.value}, so they cannot be combined"
            )
        self.name, self.first, self.second, self.support = name, first, second, first.support
        self.parameters = {**self.own, **_prefixed(first.parameters, second.parameters)}
        self.defaults = _prefixed(first.defaults, second.defaults)

    def _split(self, values: Values) -> tuple[Values, Values]:
        middle = len(self.own) + len(self.first.parameters)
        return values[len(self.own) : middle], values[middle:]

    def _log_sfs(self, t: Floats, values: Values) -> tuple[Numbers, Numbers]:
        first, second = self._split(values)
        return self.first.log_sf(t, first), self.second.log_sf(t, second)

    def _log_pdfs(self, t: Floats, values: Values) -> tuple[Numbers, Numbers]:
        first, second = self._split(values)
        return self.first.log_pdf(t, first), self.second.log_pdf(t, second)

    def _joined(self, first: Guide, second: Guide) -> Values:
        return [*self.first.starts(first)[0], *self.second.starts(second)[0]]

    def check(self, values: Values) -> None:
        for part, own in zip((self.first, self.second), self._split(values), strict=True):
            part.check(own)

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        choices = ([{}, *part.edges(data)] for part in (self.first, self.second))
        return [_prefixed(first, second) for first, second in product(*choices)]

    def scans(self, data: LifeData) -> dict[str, Floats]:
        return _prefixed(self.first.scans(data), self.second.scans(data))

    def arrange(self, values: Values) -> Values:
        (first, second), half = self._split(values), np.array(0.5)
        alike = self.symmetric and self.first.name == self.second.name and not self.fixed
        if alike and self.first.quantile(half, first) > self.second.quantile(half, second):
            return [*(1 - share for share in values[: len(self.own)]), *second, *first]
        return values


class Mixture(Pair):
    """F = share · F₁ + (1 − share) · F₂: two populations."""

    own = {"share": SHARE}
    limit = "the data do not show two populations"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return mixed_log_sf(values[0], *self._log_sfs(t, values))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        first, second = self._log_pdfs(t, values)
        return np.logaddexp(np.log(values[0]) + first, np.log1p(-values[0]) + second)

    def mean(self, values: Values) -> Numbers:
        parts = zip((self.first, self.second), self._split(values), strict=True)
        shares = zip((values[0], 1 - values[0]), parts, strict=True)
        return sum(share * part.mean(own) for share, (part, own) in shares if share > 0)

    def starts(self, guide: Guide) -> list[Values]:
        points: list[Values] = []
        # A weak population that is spent early, or late, before the others wear out.
        for age, part, steep in [(0.5, 0.6, 3.0), (1.0, 1.0, 3.0), (0.15, 0.25, 1.3)]:
            early = age * guide.age
            weak = replace(guide, scale=early, shape=max(guide.shape, 0.9), age=early)
            strong = _wearing(guide, steep)
            points.append([part * guide.share, *self._joined(weak, strong)])
            if self.first.name != self.second.name:
                points.append([1 - part * guide.share, *self._joined(strong, weak)])
        return points


class CompetingRisks(Pair):
    """S = S₁ · S₂: the unit fails with the first of two independent causes."""

    limit = "the data do not show two causes"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return np.add(*self._log_sfs(t, values))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        alive, density = self._log_sfs(t, values), self._log_pdfs(t, values)
        return np.logaddexp(density[0] + alive[1], density[1] + alive[0])

    def starts(self, guide: Guide) -> list[Values]:
        early = guide.through(0.7 * guide.hazard, 0.7 * guide.shape)
        orders = [(early, _wearing(guide, steep)) for steep in (1.5, 4.0)]
        if self.first.name != self.second.name or self.fixed:
            orders += [order[::-1] for order in orders]
        return [self._joined(*order) for order in orders]


class Multiplicative(Pair):
    """F = F₁ · F₂: the unit fails once both of two independent parts have."""

    limit = "the data do not show two parts"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        first, second = self._log_sfs(t, values)
        log_failed = log_complement(first) + log_complement(second)
        late = np.logaddexp(first, second + log_complement(first))
        return np.where(log_failed < -0.7, np.log1p(-np.exp(log_failed)), late)

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        first, second = map(log_complement, self._log_sfs(t, values))
        density = self._log_pdfs(t, values)
        total = np.logaddexp(density[0] + second, density[1] + first)
        return np.where(np.isnan(total) & (t == 0), -np.inf, total)

    def starts(self, guide: Guide) -> list[Values]:
        hazard = -np.log1p(-np.sqrt(guide.share))
        gentle, steep = (guide.through(hazard, part * guide.shape) for part in (0.5, 1.0))
        spent = replace(guide, scale=guide.age / 2, age=guide.age / 2, shape=2 * guide.shape)
        orders = [(gentle, steep), (spent, guide.through(guide.hazard, 0.7 * guide.shape))]
        if self.first.name != self.second.name or self.fixed:
            orders += [order[::-1] for order in orders]
        return [self._joined(*order) for order in orders]


class Sectional(Pair):
    """The first part's hazard up to the age `change`, and the second's after it."""

    own = {"change": POSITIVE}
    symmetric = False
    limit = "the data do not show two sections"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        change, (first, second) = np.asarray(values[0]), self._split(values)
        later = self.second.log_sf(np.maximum(t, change), second)
        later = np.where(t > change, later - self.second.log_sf(change, second), 0.0)
        return self.first.log_sf(np.minimum(t, change), first) + later

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        before, after = self._log_pdfs(t, values)
        reached = np.subtract(*self._log_sfs(np.asarray(values[0]), values))
        return np.where(t <= values[0], before, after + reached)

    def starts(self, guide: Guide) -> list[Values]:
        return [[guide.age, *self._joined(guide, guide)]]

    def scans(self, data: LifeData) -> dict[str, Floats]:
        ages = beside_failures(data)
        if self.support is Support.WHOLE:
            ages = np.unique(np.floor(ages))
        return {"change": ages[ages > 0], **super().scans(data)}


def _wearing(guide: Guide, steep: float) -> Guide:
    """A steeper Weibull, with half of the guide's cumulative hazard at the oldest age."""
    shape = steep * max(guide.shape, 1.0)
    hazard = max((guide.oldest / guide.scale) ** guide.shape * 0.5, 1e-12)
    return replace(guide, scale=guide.oldest * hazard ** (-1 / shape), shape=shape)


def _prefixed(first: Mapping[str, _T], second: Mapping[str, _T]) -> dict[str, _T]:
    parts = (("first", first), ("second", second))
    return {f"{prefix}_{key}": value for prefix, part in parts for key, value in part.items()}


def mixed_log_sf(share: Numbers, first: Numbers, second: Numbers) -> Numbers:
    failed = -share * np.expm1(first) - (1 - share) * np.expm1(second)
    if np.all(failed < 0.99):
        return np.log1p(-failed)
    late = np.logaddexp(np.log(share) + first, np.log1p(-share) + second)
    return np.where(failed < 0.99, np.log1p(-failed), late)
