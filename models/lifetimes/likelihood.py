"""The log-likelihood of life data."""

import numpy as np

from .data import LifeData
from .family import Family
from .parameters import Numbers, Values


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

    def at(self, family: Family, values: Values) -> Numbers:
        alive, density = family.log_sf(self._ages, values), family.log_density(self._failed, values)
        total = alive[..., self._weighted] @ self._weights + density @ self._failures
        if self._in_spans.size:
            inside = np.log(-np.expm1(alive[..., self._to] - alive[..., self._from]))
            total = total + inside @ self._in_spans
        return total
