"""The log-likelihood of life data, and the coordinates in which it is climbed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from .data import LifeData
from .distributions import Distribution
from .family import Domain, Family, Numbers, Support, Values


@dataclass(frozen=True)
class Coordinates:
    """A family's parameters, less the ones held still, on the unconstrained scale."""

    family: Family
    held: Mapping[str, float]
    unit: float = 1.0  # of the parameters that are ages of either sign

    @property
    def names(self) -> list[str]:
        return [name for name in self.family.parameters if name not in self.held]

    def free(self, values: Values) -> Floats:
        given, kinds = (
            dict(zip(self.family.parameters, values, strict=True)),
            self.family.parameters,
        )
        return np.asarray(
            np.array([kinds[name].to_free(given[name]) for name in self.names]) / self.units
        )

    @property
    def units(self) -> Floats:
        kinds = self.family.parameters
        return np.array([self.unit if kinds[name] is Domain.AGE else 1.0 for name in self.names])

    def loosened(self) -> "Coordinates":
        """With what was read off the data set free, unless it was dropped to zero."""
        held = {name: value for name, value in self.held.items() if value == 0}
        return replace(self, held={**held, **self.family.defaults})

    def values(self, free: Floats) -> Values:
        """For one point, numbers; for points in rows, columns that broadcast against ages."""
        if self.unit != 1:
            free = free * self.units
        columns = iter(free if free.ndim == 1 else free.T[:, :, None])
        return [
            self.held[name] if name in self.held else domain.from_free(next(columns))
            for name, domain in self.family.parameters.items()
        ]


class Likelihood:
    """Σ count · (ln f(t), ln S(t) or ln (S(lower) − S(upper)), less ln S(entry))."""

    def __init__(self, data: LifeData) -> None:
        exact, spans = data.exact, data.spans
        self._failed, place = np.unique(data.lower[exact], return_inverse=True)
        self._failures = np.bincount(place, data.count[exact])
        # S is the costly part, so it is found once for each distinct age.
        parts = [data.lower[spans], data.upper[spans], data.lower[~exact], data.entry]
        self._ages, place = np.unique(np.concatenate(parts), return_inverse=True)
        self._in_spans = data.count[spans]
        self._from, self._to, rest = np.split(place, [spans.sum(), 2 * spans.sum()])
        weights = np.bincount(rest, np.concatenate([data.count[~exact], -data.count]))
        self._weighted = np.flatnonzero(weights)
        self._weights = weights[self._weighted]

    def of(
        self, log_sf: Callable[[Floats], Numbers], log_pdf: Callable[[Floats], Numbers]
    ) -> Numbers:
        alive = log_sf(self._ages)
        total = alive[..., self._weighted] @ self._weights + log_pdf(self._failed) @ self._failures
        if self._in_spans.size:
            inside = np.log(-np.expm1(alive[..., self._to] - alive[..., self._from]))
            total = total + inside @ self._in_spans
        return total

    def at(self, family: Family, values: Values) -> Numbers:
        return self.of(lambda t: family.log_sf(t, values), lambda t: family.log_density(t, values))


def log_likelihood(distribution: Distribution, data: LifeData) -> float:
    if distribution.support is Support.LINE:
        data = data.opened()
    with np.errstate(all="ignore"):
        value = float(Likelihood(data).of(distribution.log_sf, distribution.log_pdf))
    return -np.inf if np.isnan(value) else value
