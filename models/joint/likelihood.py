"""The log-likelihood of pairs under any bivariate family."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..lifetimes.parameters import ByName, Numbers
from .distributions import JointDistribution
from .family import JointFamily
from .pairs import PairData
from .rays import ray_end, ray_rule


class PairLikelihood:
    """An exact life takes a derivative of S, and one known to an interval takes a difference.

    `guide` is a rough fit. It says how far to follow each running pair along its line.
    """

    def __init__(
        self, family: JointFamily, data: PairData, guide: JointDistribution | None = None
    ) -> None:
        self.family, self.data = family, data
        self._running = data.running
        self.size = data.count.size + 40 * int(self._running.sum())  # the length of its arrays
        # Each life is censored (0), in an interval (1) or exact (2).
        states = np.isfinite(data.upper).astype(int) + data.exact
        kinds = np.where(self._running, -1, states @ (3, 1))
        self._kinds = [(divmod(kind, 3), kinds == kind) for kind in np.unique(kinds[kinds >= 0])]
        if guide is not None and self._running.any():
            age, usage = data.lower[self._running].T
            self._x, weights = ray_rule(age, ray_end(guide, age, usage / age, 40.0))
            self._y, self._weights = self._x * (usage / age)[:, None], weights / age[:, None]

    def __call__(self, values: ByName) -> Floats:
        """The total, for parameters that are each a number or a column of trial values."""
        return np.asarray(sum(logs @ self.data.count[rows] for rows, logs in self._parts(values)))

    def by_row(self, values: ByName) -> Floats:
        result = np.zeros(self.data.count.size)
        for rows, logs in self._parts(values):
            result[rows] += logs
        return result

    def _parts(self, values: ByName) -> Iterator[tuple[Flags, Numbers]]:
        for states, rows in self._kinds:
            yield (
                rows,
                self._log_chance(self.data.lower[rows], self.data.upper[rows], states, values),
            )
        late = self.data.entry > 0
        if late.any():
            yield late, -self.family.log_sf((self.data.entry[late], np.zeros(late.sum())), values)
        if self._running.any():
            logs = self._slope(self._x.ravel(), self._y.ravel(), (True, True), values)
            logs = logs.reshape(*logs.shape[:-1], *self._x.shape)
            yield self._running, special.logsumexp(logs + np.log(self._weights), axis=-1)

    def _log_chance(
        self, lower: Floats, upper: Floats, states: tuple[int, int], values: ByName
    ) -> Numbers:
        exact = (states[0] == 2, states[1] == 2)

        def across_usage(x: Floats) -> Numbers:
            near = self._slope(x, lower[:, 1], exact, values)
            return (
                _less(near, self._slope(x, upper[:, 1], exact, values)) if states[1] == 1 else near
            )

        near = across_usage(lower[:, 0])
        return _less(near, across_usage(upper[:, 0])) if states[0] == 1 else near

    def _slope(self, x: Floats, y: Floats, exact: tuple[bool, bool], values: ByName) -> Numbers:
        """ln of the size of S, or of its derivative in each exact life."""
        alive = self.family.log_sf((x, y), values)
        if not any(exact):
            return alive
        return alive + self.family.log_rates(x, y, values)[exact[0] + 2 * exact[1] - 1]


def _less(larger: Numbers, smaller: Numbers) -> Numbers:
    """ln(e^larger − e^smaller). Rounding must not make a tiny chance a negative one."""
    return larger + np.log(np.fmax(-np.expm1(smaller - larger), 1e-300))
