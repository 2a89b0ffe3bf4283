"""Joint lifetimes with a density. Each ties together z = (t / scale)^shape of its coordinates."""

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import reduce

import numpy as np
from scipy import special

from ..arrays import Floats
from ..lifetimes.families import weibull_log_hazard
from ..lifetimes.parameters import POSITIVE, ByName, Numbers, Range
from .family import NO_LAW, RATE, JointFamily, Margins

_TAU = Range(0, 1, (0,), NO_LAW)
_POWER = Range(0, 1, (1,), NO_LAW)
_SIGNED = Range(-1, 1, (-1, 1), NO_LAW)
# Stands for ln 0, so that the difference of two such logarithms is still a number.
_LOG_ZERO = -1e4


class OnWeibullAxes(JointFamily):
    """A subclass gives H and its derivatives in the z's, from their logarithms."""

    smooth = True
    links: Mapping[str, Range]  # the parameters of the dependence
    guesses: Sequence[Mapping[str, float]]

    def __init__(self, axes: Sequence[tuple[str, str]] = ()) -> None:
        self.axes = axes or (("age_scale", "age_shape"), ("usage_scale", "usage_shape"))
        self.dimension = len(self.axes)
        self.parameters = {name: POSITIVE for axis in self.axes for name in axis} | dict(self.links)

    @abstractmethod
    def total(self, logs: Sequence[Numbers], values: ByName) -> Numbers:
        """H."""

    @abstractmethod
    def slopes(self, a: Numbers, b: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        """ln H₁, ln H₂ and ln (H₁H₂ − H₁₂), the subscripts being derivatives in z₁ and z₂."""

    def log_sf(self, lives: Sequence[Numbers], values: ByName) -> Numbers:
        return -self.total(self._logs(lives, values), values)

    def log_rates(self, x: Numbers, y: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        a, b = self._logs((x, y), values)
        first, second, both = self.slopes(a, b, values)
        dx, dy = (
            weibull_log_hazard(life, values[scale], values[shape])
            for life, (scale, shape) in zip((x, y), self.axes, strict=True)
        )
        return first + dx, second + dy, both + dx + dy

    def starts(self, margins: Margins) -> list[ByName]:
        names = (name for axis in self.axes for name in axis)
        own = dict(zip(names, np.ravel(margins), strict=True))
        return [own | dict(guess) for guess in self.guesses]

    def _logs(self, lives: Sequence[Numbers], values: ByName) -> list[Numbers]:
        return [
            np.maximum(values[shape] * np.log(life / values[scale]), _LOG_ZERO)
            for life, (scale, shape) in zip(lives, self.axes, strict=True)
        ]


def _log_norm(logs: Sequence[Numbers], power: Numbers) -> Numbers:
    """ln W, where W = (Σ z^(1/power))^power."""
    return power * reduce(np.logaddexp, [log / power for log in logs])


def _norm_slopes(a: Numbers, b: Numbers, power: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """ln W₁, ln W₂, and −W₁₂ / (W₁W₂)."""
    norm, excess = _log_norm((a, b), power), 1 / power - 1
    return excess * (a - norm), excess * (b - norm), excess * np.exp(-norm)


class BivariateWeibull(OnWeibullAxes):
    """H = (Σ z^(1/δ))^δ with δ = 1 − kendall_tau."""

    name = "bivariate-weibull"
    links = {"kendall_tau": _TAU}
    guesses = ({"kendall_tau": 0.4},)

    def total(self, logs: Sequence[Numbers], values: ByName) -> Numbers:
        return np.exp(_log_norm(logs, 1 - values["kendall_tau"]))

    def slopes(self, a: Numbers, b: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        first, second, cross = _norm_slopes(a, b, 1 - values["kendall_tau"])
        return first, second, first + second + np.log1p(cross)

    def moments(self, values: ByName) -> tuple[Floats, Floats]:
        """E[XY] = αₓαᵧ Γ(δa + 1) Γ(δb + 1) Γ(a + b + 1) / Γ(δa + δb + 1), for a and b = 1/shape."""
        scale, shape = np.array([[values[name] for name in axis] for axis in self.axes]).T
        delta, each = 1 - values["kendall_tau"], 1 / shape
        pair, own = np.add.outer(each, each), special.gammaln(delta * each + 1)
        shared = np.add.outer(own, own) - special.gammaln(delta * pair + 1)
        np.fill_diagonal(shared, 0.0)
        products = np.outer(scale, scale) * np.exp(special.gammaln(pair + 1) + shared)
        mean = scale * special.gamma(each + 1)
        return mean, products - np.outer(mean, mean)

    def sample(self, n: int, rng: np.random.Generator, values: ByName) -> Floats:
        """z = (E / V)^δ: unit exponentials over one positive stable V, drawn by Kanter's method."""
        scale, shape = np.array([[values[name] for name in axis] for axis in self.axes]).T
        tau, delta = values["kendall_tau"], 1 - values["kendall_tau"]
        angle = math.pi * (1 - rng.random((n, 1)))
        frailty = np.sin(delta * angle) ** delta / np.sin(angle)
        frailty *= (np.sin(tau * angle) / rng.exponential(size=(n, 1))) ** tau
        z = rng.exponential(size=(n, self.dimension)) ** delta / frailty
        return np.asarray(scale * z ** (1 / shape))


class LeeWen(BivariateWeibull):
    """The same in any dimension, with the parameters scale_1, shape_1, scale_2 and so on."""

    name = "lee-wen"

    def __init__(self, dimension: int = 2) -> None:
        super().__init__([(f"scale_{i}", f"shape_{i}") for i in range(1, dimension + 1)])

    def with_parameters(self, names: Collection[str]) -> JointFamily:
        return LeeWen(max(sum(name.startswith("scale_") for name in names), 2))


class LuBhattacharyyaSum(OnWeibullAxes):
    """H = z₁ + z₂ + weight · (z₁^(1/power) + z₂^(1/power))^power."""

    name = "lu-bhattacharyya-sum"
    links = {"weight": RATE, "power": _POWER}
    guesses = ({"weight": 1.0, "power": 0.4}, {"weight": 0.2, "power": 0.15})

    def total(self, logs: Sequence[Numbers], values: ByName) -> Numbers:
        shared = values["weight"] * np.exp(_log_norm(logs, values["power"]))
        return np.exp(logs[0]) + np.exp(logs[1]) + shared

    def slopes(self, a: Numbers, b: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        first, second, cross = _norm_slopes(a, b, values["power"])
        p, q = values["weight"] * np.exp(first), np.exp(second)
        both = (1 + p) * (1 + values["weight"] * q) + p * q * cross
        return np.log1p(p), np.log1p(values["weight"] * q), np.log(both)


class LuBhattacharyyaProduct(OnWeibullAxes):
    """H = z₁ + z₂ + weight · F₁F₂. A positive weight makes the lives run against each other."""

    name = "lu-bhattacharyya-product"
    links = {"weight": _SIGNED}
    guesses = ({"weight": 0.0},)

    def total(self, logs: Sequence[Numbers], values: ByName) -> Numbers:
        u, v = np.exp(logs[0]), np.exp(logs[1])
        return u + v + values["weight"] * np.expm1(-u) * np.expm1(-v)

    def slopes(self, a: Numbers, b: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        s, t, weight = np.exp(-np.exp(a)), np.exp(-np.exp(b)), values["weight"]
        first, second = 1 + weight * s * (1 - t), 1 + weight * t * (1 - s)
        return np.log(first), np.log(second), np.log(first * second - weight * s * t)


class LuBhattacharyyaOdds(OnWeibullAxes):
    """S = 1 / (1 + (o₁^(1/power) + o₂^(1/power))^power), with o = e^z − 1 the odds of failure."""

    name = "lu-bhattacharyya-odds"
    links = {"power": _POWER}
    guesses = ({"power": 0.6},)

    def total(self, logs: Sequence[Numbers], values: ByName) -> Numbers:
        return np.logaddexp(0.0, _log_norm([_log_odds(log) for log in logs], values["power"]))

    def slopes(self, a: Numbers, b: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        first, second, cross = _norm_slopes(_log_odds(a), _log_odds(b), values["power"])
        total = self.total((a, b), values)
        first, second = first + np.exp(a) - total, second + np.exp(b) - total
        return first, second, first + second + np.log(1 + 1 / values["power"] + cross)


def _log_odds(log: Numbers) -> Numbers:
    z = np.exp(log)
    return np.where(log < -40, log, z + np.log(-np.expm1(-z)))


class FarlieGumbelMorgenstern(OnWeibullAxes):
    """S = S₁S₂ (1 + weight · F₁F₂)."""

    name = "farlie-gumbel-morgenstern"
    links = {"weight": _SIGNED}
    guesses = ({"weight": 0.0},)

    def total(self, logs: Sequence[Numbers], values: ByName) -> Numbers:
        u, v = np.exp(logs[0]), np.exp(logs[1])
        return u + v - np.log1p(values["weight"] * np.expm1(-u) * np.expm1(-v))

    def slopes(self, a: Numbers, b: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        f, g, weight = -np.expm1(-np.exp(a)), -np.expm1(-np.exp(b)), values["weight"]
        base = np.log1p(weight * f * g)
        return (
            np.log1p(weight * g * (2 * f - 1)) - base,
            np.log1p(weight * f * (2 * g - 1)) - base,
            np.log1p(weight * (2 * f - 1) * (2 * g - 1)) - base,
        )
