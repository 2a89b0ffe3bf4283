"""A repair process with known parameters."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, checked_ages
from ...lifetimes.parameters import named
from ...lifetimes.quadrature import invert
from .counts import further_repairs
from .kinds import KINDS, Kind
from .likelihood import HistoryLikelihood
from .records import exposure_of

_MOST_SIMULATED = 20_000  # repairs of one unit


@dataclass(frozen=True, repr=False)
class RepairProcess:
    """Immutable. A unit's history is the list of its ages at its repairs, and its age now."""

    kind: Kind
    values: tuple[float, ...]

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.kind.parameters, self.values, strict=True))

    def expected_claims(
        self, until: ArrayLike, repairs: ArrayLike = (), age: float | None = None
    ) -> Floats:
        """The repairs that a unit expects from `age` up to each age in `until`.

        `age` is by default that of its last repair, so with no history the unit is new.
        """
        return self._moments(until, repairs, age)[0]

    def variance(
        self, until: ArrayLike, repairs: ArrayLike = (), age: float | None = None
    ) -> Floats:
        """The variance of the same count."""
        return self._moments(until, repairs, age)[1]

    def simulate(
        self,
        n: int,
        until: float,
        repairs: ArrayLike = (),
        age: float | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> list[Floats]:
        """The ages of the further repairs of n units that share this history."""
        state, last, now = self._present(repairs, age)
        limit, rng = float(checked_ages(until)), np.random.default_rng(seed)
        units = np.arange(n)
        states, starts, since = (np.full(n, x) for x in (state, last, now - last))
        owners, ages = [units[:0]], [starts[:0]]
        with np.errstate(all="ignore"):
            while units.size and limit > now:
                if len(ages) > _MOST_SIMULATED:
                    raise ValueError(f"a unit has over {_MOST_SIMULATED:,} repairs by {limit:g}")
                target = self._log_sf(since, states) - rng.exponential(size=units.size)
                fails = self._log_sf(np.maximum(limit - starts, 0.0), states) < target
                units, states = units[fails], states[fails]
                gaps = invert(lambda gap, z=states: self._log_sf(gap, z), target[fails])
                starts, since = np.minimum(starts[fails] + gaps, limit), np.zeros(units.size)
                states = self.kind.after(gaps, states, self.parameters)
                owners.append(units)
                ages.append(starts)
        owner = np.concatenate(owners)
        ends = np.cumsum(np.bincount(owner, minlength=n))
        return np.split(np.concatenate(ages)[np.argsort(owner, kind="stable")], ends)[:-1]

    def log_likelihood(
        self, repairs: Iterable[ArrayLike], ends: ArrayLike, counts: ArrayLike | None = None
    ) -> float:
        """Of histories given as to `fit_process`."""
        with np.errstate(all="ignore"):
            return HistoryLikelihood(self.kind, exposure_of(repairs, ends, counts))(self.parameters)

    def _log_sf(self, gap: Floats, state: Floats) -> Floats:
        return np.asarray(self.kind.log_sf(gap, state, self.parameters))

    def _present(self, repairs: ArrayLike, age: float | None) -> tuple[float, float, float]:
        """The state after the last repair, the age then, and the age now."""
        ages = checked_ages(repairs).ravel()
        now = float(ages.max(initial=0.0) if age is None else checked_ages(age))
        gaps = exposure_of([ages], now).histories.gaps
        return float(self.kind.states(gaps, self.parameters)[-1]), float(gaps.start[-1]), now

    def _moments(
        self, until: ArrayLike, repairs: ArrayLike, age: float | None
    ) -> tuple[Floats, Floats]:
        state, last, now = self._present(repairs, age)
        left = checked_ages(until) - now
        states, since = np.full(left.size, state), np.full(left.size, now - last)
        mean, variance = further_repairs(self.kind, self.parameters, states, since, left.ravel())
        return mean.reshape(left.shape)[()], variance.reshape(left.shape)[()]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{self.name}({values})"


def repair_process(name: str, **parameters: float) -> RepairProcess:
    """A process with known parameters.

    For example, `repair_process("kijima-i", scale=500, shape=2, age_kept=0.3)`.
    """
    kind = named("process", name, KINDS)
    values = kind.in_range(parameters)
    kind.check(values)
    return RepairProcess(kind, tuple(values.values()))
