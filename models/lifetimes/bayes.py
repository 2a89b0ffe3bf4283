"""The Bayesian Weibull, by quadrature over its shape."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from ..arrays import Floats, checked_ages
from .data import LifeData
from .errors import NoEstimateError
from .fitting import require_failures
from .profile import tails

_NODES = 96
_BLOCK = 2_000_000  # values worked on at once
_NEGLIGIBLE = 20.0  # below the peak of the log-density
_STRETCH = np.linspace(-3.4, 2.3, 28)


@dataclass(frozen=True)
class WeibullPrior:
    """What is believed before the data. By default: nothing but a greatest shape.

    `shape` and `shape_sd` are the mean and standard deviation of a gamma prior on the shape.
    `scale` is the age by which 63% are thought to fail, a belief that is worth `weight` failures.
    """

    max_shape: float = 10.0
    shape: float | None = None
    shape_sd: float | None = None
    scale: float | None = None
    weight: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"the prior's {name} must be a number above zero, not {value}")
        if (self.shape is None) != (self.shape_sd is None):
            raise ValueError("a prior on the shape needs both its mean and its standard deviation")
        if self.shape is not None and self.shape >= self.max_shape:
            raise ValueError(f"the prior's shape must be below max_shape, {self.max_shape:g}")

    def log_density(self, shapes: Floats) -> Floats:
        if self.shape is None or self.shape_sd is None:
            return np.zeros(shapes.size)
        order = (self.shape / self.shape_sd) ** 2
        return (order - 1) * np.log(shapes) - order * shapes / self.shape


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """At each shape β, the cumulative hazard at age t is gamma(order) × t^β / h."""

    _range: tuple[float, float]
    _shapes: Floats
    _weights: Floats
    _orders: Floats
    _log_h: Floats
    max_shape: float

    @property
    def shape(self) -> float:
        """The posterior mean of the shape."""
        return float(self._weights @ self._shapes)

    @property
    def shape_sd(self) -> float:
        return math.sqrt(self._weights @ (self._shapes - self.shape) ** 2)

    @property
    def notes(self) -> tuple[str, ...]:
        if self._weights[self._shapes > 0.95 * self.max_shape].sum() < 0.01:
            return ()
        return (f"The posterior depends on the greatest shape allowed, {self.max_shape:g}.",)

    def shape_bounds(self, level: float = 0.95) -> tuple[float, float]:
        """The central credible interval of the shape."""
        series = self._weights @ legendre.legvander(_rule()[0], _NODES - 1)
        below = legendre.legint(series * (np.arange(_NODES) + 0.5), lbnd=-1)
        places = [
            brentq(lambda x, p: legendre.legval(x, below) - p, -1, 1, args=(share,))
            for share in tails(level)
        ]
        low, high = np.interp(places, [-1, 1], self._range).tolist()
        return low, high

    def reliability(self, ages: ArrayLike) -> Floats:
        """The chance that a new part outlives each age: R(t) = E[(h / (h + t^β))^order]."""
        result: Floats = self._predicted(_logs(ages)[..., None])[()]
        return result

    def reliability_bounds(self, ages: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """The central credible interval of the share that outlives each age."""
        logs = _logs(ages)
        high, low = (
            np.reshape([self._survival(x, share) for x in logs.flat], logs.shape)[()]
            for share in tails(level)
        )
        return low, high

    def service_interval(self, reliability: float = 0.6) -> float:
        """The age at which `reliability` falls to the given value."""
        if not 0 < reliability < 1:
            raise ValueError(f"reliability must be between 0 and 1, not {reliability}")
        if self._predicted(700.0) >= reliability:
            return math.inf
        if self._predicted(-700.0) <= reliability:
            return 0.0
        return math.exp(brentq(lambda x: float(self._predicted(x)) - reliability, -700, 700))

    def _predicted(self, log_age: Floats | float) -> Floats:
        hazard = np.logaddexp(0.0, self._shapes * log_age - self._log_h)
        return np.minimum(np.exp(-self._orders * hazard) @ self._weights, 1.0)

    def _survival(self, log_age: float, share: float) -> float:
        """exp(−H), where H is that quantile of the cumulative hazard."""
        if log_age == -math.inf:
            return 1.0
        logs = self._shapes * log_age - self._log_h

        def excess(log_hazard: float) -> float:
            below = special.gammainc(self._orders, np.exp(np.minimum(log_hazard - logs, 700)))
            return float(below @ self._weights) - share

        if excess(-40) >= 0 or excess(7) <= 0:
            return float(excess(-40) >= 0)
        return math.exp(-math.exp(brentq(excess, -40, 7, xtol=1e-10)))

    def __repr__(self) -> str:
        return f"Posterior(shape={self.shape:.6g}, shape_sd={self.shape_sd:.6g})"


def posterior(data: LifeData, prior: WeibullPrior) -> Posterior:
    """With S = exp(−t^β/θ), a prior 1/θ and r failures: p(β) ∝ β^r Π t^(β−1) / (Σ t^β)^r.

    A Gauss rule spans the shapes that matter, and gives about 8 digits. Failures in intervals need
    a second quadrature, over θ; 1/θ at each shape is then the gamma with its mean and variance.
    """
    if prior.scale is None:
        require_failures(data)
    given = _GivenShape(data, prior)
    low, high = 0.0, prior.max_shape
    for _ in range(12):
        edges = np.linspace(low, high, 18)
        density = given(edges[1:-1])[0]
        kept = np.flatnonzero(density >= density.max() - _NEGLIGIBLE)
        low, high = float(edges[kept[0]]), float(edges[kept[-1] + 2])
        if kept.size >= 6:
            break
    nodes, weights = _rule()
    shapes = low + (high - low) * (nodes + 1) / 2
    density, orders, log_h = given(shapes)
    weights = weights * np.exp(density - density.max())
    return Posterior((low, high), shapes, weights / weights.sum(), orders, log_h, prior.max_shape)


class _GivenShape:
    """For each shape: its log-density up to a constant, and the gamma's order and ln h."""

    def __init__(self, data: LifeData, prior: WeibullPrior) -> None:
        self._prior = prior
        exact, spans = data.exact, data.spans
        # A belief about the scale is the same as `weight` failures at that age, but for β^r.
        believed = [] if prior.scale is None else [prior.scale]
        worth = [prior.weight] * len(believed)
        watched = data.lower > data.entry
        ends, self._counts = (
            np.append(data.lower[watched], believed),
            np.append(data.count[watched], worth),
        )
        if ends.size == 0:
            raise NoEstimateError("no estimate: no unit is known to have lasted any time")
        self._top = float(ends.max())
        with np.errstate(divide="ignore"):
            self._ends = np.log(ends / self._top)
            self._entries = np.log(np.append(data.entry[watched], [0.0] * len(worth)) / ends)
            self._uppers = np.log(data.upper[spans] / self._top)
            self._lowers = np.log(data.lower[spans] / data.upper[spans])
        self._in_spans, self._exact = data.count[spans], float(data.count[exact].sum())
        self._order = self._exact + sum(worth)
        failed = np.log(np.append(data.lower[exact], believed) / self._top)
        self._logs = float(np.append(data.count[exact], worth) @ failed)

    def __call__(self, shapes: Floats) -> tuple[Floats, Floats, Floats]:
        cells = shapes.size * (self._ends.size + _STRETCH.size * self._in_spans.size)
        blocks = np.array_split(shapes, min(1 + cells // _BLOCK, shapes.size))
        density, orders, log_h = np.concatenate([self._at(block) for block in blocks], axis=1)
        return density, orders, log_h

    def _at(self, shapes: Floats) -> tuple[Floats, Floats, Floats]:
        column = shapes[:, None]
        h = (np.exp(column * self._ends) * -np.expm1(column * self._entries)) @ self._counts
        density = self._prior.log_density(shapes) + self._exact * np.log(shapes)
        density += shapes * self._logs - self._order * np.log(h)
        orders, log_h = np.full(shapes.size, self._order), np.log(h)
        if self._in_spans.size:
            widths = column * self._uppers + np.log(-np.expm1(column * self._lowers))
            mass, orders, rate = self._over_scale(widths - log_h[:, None])
            density, log_h = density + mass, log_h + np.log(rate)
        return density, orders, log_h + shapes * math.log(self._top)

    def _over_scale(self, log_widths: Floats) -> tuple[Floats, Floats, Floats]:
        """ln ∫ x^(order − 1) e^−x Π (1 − e^(−x · width)) dx, and the gamma that is most like it."""
        counts = self._in_spans
        widths = np.exp(np.clip(log_widths, -600, 600))
        mode = np.full(len(widths), math.log(self._order + counts.sum()))
        for _ in range(60):
            y = np.minimum(np.exp(mode)[:, None] * widths, 500)
            pull = y / np.expm1(y)
            bend = np.exp(mode) + (pull * (y + pull - 1)) @ counts
            step = np.clip((self._order - np.exp(mode) + pull @ counts) / bend, -2, 2)
            mode += step
            if np.abs(step * np.sqrt(bend)).max() < 0.05:
                break
        spread = np.minimum(bend**-0.5, 2.0)[:, None]
        logs = mode[:, None] + spread * np.sinh(_STRETCH)
        x = np.exp(logs)
        inside = np.log(-np.expm1(-x[:, :, None] * widths[:, None, :])) @ counts
        terms = self._order * logs - x + inside + np.log(spread * np.cosh(_STRETCH))
        peak = terms.max(axis=1)
        shares = np.exp(terms - peak[:, None])
        total = shares.sum(axis=1)
        mean = (shares * x).sum(axis=1) / total
        variance = (shares * (x - mean[:, None]) ** 2).sum(axis=1) / total
        return peak + np.log(total), mean**2 / variance, mean / variance


def _logs(ages: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(checked_ages(ages)))


@cache
def _rule() -> tuple[Floats, Floats]:
    return legendre.leggauss(_NODES)
