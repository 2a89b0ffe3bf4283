"""Families that are built from other families."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .family import Domain, Family, Guide, Numbers, Values


class Mixture(Family):
    """F = share · F₁ + (1 − share) · F₂. A fit puts the shorter-lived population first."""

    limit = "the data do not show two populations"

    def __init__(self, name: str, first: Family, second: Family) -> None:
        self.name, self.first, self.second = name, first, second
        self.parameters = {
            "share": Domain.SHARE,
            **{f"first_{key}": domain for key, domain in first.parameters.items()},
            **{f"second_{key}": domain for key, domain in second.parameters.items()},
        }

    def _split(self, values: Values) -> tuple[Numbers, Values, Values]:
        middle = 1 + len(self.first.parameters)
        return values[0], values[1:middle], values[middle:]

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        share, first, second = self._split(values)
        return _mixed_log_sf(share, self.first.log_sf(t, first), self.second.log_sf(t, second))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        share, first, second = self._split(values)
        return np.logaddexp(
            np.log(share) + self.first.log_pdf(t, first),
            np.log1p(-share) + self.second.log_pdf(t, second),
        )

    def mean(self, values: Values) -> Numbers:
        share, first, second = self._split(values)
        return share * self.first.mean(first) + (1 - share) * self.second.mean(second)

    def starts(self, guide: Guide) -> list[Values]:
        points: list[Values] = []
        # A weak population that is spent early, or late, before the others wear out.
        for age, part, steep in [(0.5, 0.6, 3.0), (1.0, 1.0, 3.0), (0.15, 0.25, 1.3)]:
            early = age * guide.age
            weak = replace(guide, scale=early, shape=max(guide.shape, 0.9), age=early)
            shape = steep * max(guide.shape, 1.0)
            hazard = max((guide.oldest / guide.scale) ** guide.shape * 0.5, 1e-12)
            strong = replace(guide, scale=guide.oldest * hazard ** (-1 / shape), shape=shape)
            first, second = self.first.starts(weak)[0], self.second.starts(strong)[0]
            points.append([part * guide.share, *first, *second])
        return points

    def arrange(self, values: Values) -> Values:
        share, first, second = self._split(values)
        half = np.array(0.5)
        if self.first.name == self.second.name and (
            self.first.quantile(half, first) > self.second.quantile(half, second)
        ):
            return [1 - share, *second, *first]
        return values


class Limited(Family):
    """F = share · F₁: only a share of the units can ever fail."""

    limit = "the failures show no sign of levelling off"

    def __init__(self, name: str, base: Family) -> None:
        self.name, self.base = name, base
        self.parameters = {"share": Domain.SHARE, **base.parameters}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return _mixed_log_sf(values[0], self.base.log_sf(t, values[1:]), 0.0)

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return np.log(values[0]) + self.base.log_pdf(t, values[1:])

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return np.where(q < values[0], self.base.quantile(q / values[0], values[1:]), np.inf)

    def mean(self, values: Values) -> Numbers:
        return self.base.mean(values[1:]) if values[0] == 1 else np.inf

    def starts(self, guide: Guide) -> list[Values]:
        weak = replace(guide, scale=2 * guide.age, shape=1.2 * guide.shape)
        return [[min(0.9, guide.share / weak.share), *self.base.starts(weak)[0]]]


def _mixed_log_sf(share: Numbers, first: Numbers, second: Numbers) -> Numbers:
    failed = -share * np.expm1(first) - (1 - share) * np.expm1(second)
    if np.all(failed < 0.99):
        return np.log1p(-failed)
    late = np.logaddexp(np.log(share) + first, np.log1p(-share) + second)
    return np.where(failed < 0.99, np.log1p(-failed), late)
