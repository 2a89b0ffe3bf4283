"""A lifetime distribution: the interface that the processes and the costs rely on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, in_kind
from .family import Family, Support
from .parameters import Numbers


class Distribution(ABC):
    """Immutable. Each method takes one age or an array of them, and answers in kind."""

    @property
    @abstractmethod
    def family(self) -> str: ...

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @property
    def support(self) -> Support:
        return Support.AGES

    @property
    def _least(self) -> float:
        return -np.inf if self.support is Support.LINE else 0.0

    @abstractmethod
    def mean(self) -> float:
        """The mean life; infinite for a heavy tail, or where some units never fail."""

    @abstractmethod
    def _log_sf(self, t: Floats) -> Numbers: ...

    @abstractmethod
    def _log_pdf(self, t: Floats) -> Numbers: ...

    @abstractmethod
    def _quantile(self, q: Floats) -> Numbers: ...

    def log_sf(self, t: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return in_kind(self._log_sf(np.maximum(np.asarray(t, float), self._least)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        ages = np.asarray(t, float)
        with np.errstate(all="ignore"):
            inside = np.where(np.isnan(ages), np.nan, self._log_pdf(ages))
        return in_kind(np.where((ages < self._least) | np.isinf(ages), -np.inf, inside))

    def sf(self, t: ArrayLike) -> Floats:
        """The share that survives past age t."""
        return np.exp(self.log_sf(t))

    def cdf(self, t: ArrayLike) -> Floats:
        """The share that has failed by age t."""
        return 0.0 - np.expm1(self.log_sf(t))

    def pdf(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_pdf(t))

    def hazard(self, t: ArrayLike) -> Floats:
        """The failure rate among survivors; infinite where there are none."""
        alive = self.log_sf(np.subtract(t, 1) if self.support is Support.WHOLE else t)
        with np.errstate(all="ignore"):
            return in_kind(np.where(alive == -np.inf, np.inf, np.exp(self.log_pdf(t) - alive)))

    def quantile(self, q: ArrayLike) -> Floats:
        """The age by which a share q has failed; infinite if so many never do."""
        shares = np.asarray(q, float)
        wrong = ~((shares >= 0) & (shares <= 1))
        if wrong.any():
            raise ValueError(f"a quantile needs a share from 0 to 1, not {shares[wrong][0]:g}")
        with np.errstate(all="ignore"):
            return in_kind(self._quantile(shares))

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> Floats:
        return self.quantile(np.random.default_rng(seed).random(n))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{self.family}{': ' + values if '(' in self.family else f'({values})'}"


@dataclass(frozen=True, repr=False)
class Parametric(Distribution):
    formulas: Family
    values: tuple[float, ...]

    @property
    def family(self) -> str:
        return self.formulas.name

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.formulas.parameters, self.values, strict=True))

    @property
    def support(self) -> Support:
        return self.formulas.support

    def mean(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.formulas.mean(self.values))

    def _log_sf(self, t: Floats) -> Numbers:
        return self.formulas.log_sf(t, self.values)

    def _log_pdf(self, t: Floats) -> Numbers:
        return self.formulas.log_density(t, self.values)

    def _quantile(self, q: Floats) -> Numbers:
        return self.formulas.quantile(q, self.values)
