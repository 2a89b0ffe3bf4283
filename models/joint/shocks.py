"""Joint lifetimes in which one shock can end several lives at once."""

import re
from abc import abstractmethod
from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np
from scipy import special

from ..arrays import Floats
from ..lifetimes.family import log_complement
from ..lifetimes.parameters import POSITIVE, SHARE, ByName, Numbers, Range
from .family import RATE, JointFamily, Margins

_PAIR = ((1,), (2,), (1, 2))
_RATE_NAME = re.compile(r"rate(_[1-9]\d?)+")


def _rate(shock: Sequence[int]) -> str:
    return "_".join(["rate", *map(str, shock)])


def _tied_rates(x: Numbers, y: Numbers, *rates: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """`log_rates` from the hazards of the two lives' own shocks, and of the shared one."""
    first, second, shared = rates
    first, second = np.log(first + shared * (x > y)), np.log(second + shared * (y > x))
    return first, second, np.where(x == y, np.log(shared), first + second)


class MarshallOlkin(JointFamily):
    """H = Σ rate · max(the lives that the shock takes). `rate_1_3` takes lives 1 and 3."""

    name = "marshall-olkin"

    def __init__(self, shocks: Sequence[tuple[int, ...]] = _PAIR) -> None:
        self.shocks = shocks
        self.dimension = max(2, *(max(shock) for shock in shocks))
        self.parameters = {_rate(shock): RATE for shock in shocks} | self._of_the_axes()

    def _of_the_axes(self) -> dict[str, Range]:
        return {}

    def _clock(self, life: Numbers, axis: int, values: ByName) -> Numbers:
        """A life on the scale on which shocks come at constant rates."""
        return life

    def _life(self, clock: Numbers, axis: int, values: ByName) -> Numbers:
        return clock

    def with_parameters(self, names: Collection[str]) -> JointFamily:
        named = [name.split("_")[1:] for name in names if _RATE_NAME.fullmatch(name)]
        shocks = {tuple(sorted(set(map(int, numbers)))) for numbers in named}
        if max((max(shock) for shock in shocks), default=2) <= 2:
            return self
        return type(self)(sorted(shocks, key=lambda shock: (len(shock), shock)))

    def check(self, values: ByName) -> None:
        for axis in range(1, self.dimension + 1):
            if not self._taking(values, axis) > 0:
                raise ValueError(f"no shock ends life {axis}: give rate_{axis} a value above zero")

    def _taking(self, values: ByName, *axes: int) -> float:
        """The total rate of the shocks that end any of these lives."""
        return float(sum(values[_rate(shock)] for shock in self.shocks if set(axes) & set(shock)))

    def log_sf(self, lives: Sequence[Numbers], values: ByName) -> Numbers:
        clocks = {axis: self._clock(life, axis, values) for axis, life in enumerate(lives, 1)}
        return -sum(
            values[_rate(shock)] * reduce(np.maximum, [clocks[axis] for axis in shock])
            for shock in self.shocks
        )

    def log_rates(self, x: Numbers, y: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        if not self.regular:
            return super().log_rates(x, y, values)
        return _tied_rates(x, y, *(values[_rate(shock)] for shock in _PAIR))

    def moments(self, values: ByName) -> tuple[Floats, Floats] | None:
        """Each life is exponential, and a correlation is the chance that the two end together."""
        if not self.regular:
            return None
        axes = range(1, self.dimension + 1)
        either = np.array([[self._taking(values, i, j) for j in axes] for i in axes])
        own = np.diag(either)
        return 1 / own, (np.add.outer(own, own) / either - 1) / np.outer(own, own)

    def laplace(self, s: Numbers, t: Numbers, values: ByName) -> Numbers:
        """E[exp(−sX − tY)] of the first two lives."""
        if not self.regular:
            return super().laplace(s, t, values)
        first, second, either = (self._taking(values, *axes) for axes in _PAIR)
        shared = first + second - either
        return (first * second + s * t * shared / (either + s + t)) / ((first + s) * (second + t))

    def sample(self, n: int, rng: np.random.Generator, values: ByName) -> Floats:
        clocks = np.full((self.dimension, n), np.inf)
        for shock in self.shocks:
            taken = [axis - 1 for axis in shock]
            clocks[taken] = np.minimum(
                clocks[taken], rng.exponential(size=n) / values[_rate(shock)]
            )
        return np.column_stack([self._life(row, i, values) for i, row in enumerate(clocks, 1)])

    def starts(self, margins: Margins) -> list[ByName]:
        return [_split(1 / margins[0][0], 1 / margins[1][0], 0.3)]


def _split(first: float, second: float, share: float) -> dict[str, float]:
    """Rates that keep two margins' totals, with this share of the lower one in common."""
    shared = share * min(first, second)
    return {"rate_1": first - shared, "rate_2": second - shared, "rate_1_2": shared}


class MarshallOlkinWeibull(MarshallOlkin):
    """The shock model on x^shape_1, y^shape_2 and so on."""

    name = "marshall-olkin-weibull"
    regular = False

    def _of_the_axes(self) -> dict[str, Range]:
        return {f"shape_{axis}": POSITIVE for axis in range(1, self.dimension + 1)}

    def _clock(self, life: Numbers, axis: int, values: ByName) -> Numbers:
        return life ** values[f"shape_{axis}"]

    def _life(self, clock: Numbers, axis: int, values: ByName) -> Numbers:
        return clock ** (1 / values[f"shape_{axis}"])

    def starts(self, margins: Margins) -> list[ByName]:
        (a, p), (b, q) = margins
        return [_split(a**-p, b**-q, share) | {"shape_1": p, "shape_2": q} for share in (0.2, 0.6)]


class LeeShock(MarshallOlkin):
    """The shock model on x^shape and (y / ratio)^shape: a shared shock gives y = ratio · x."""

    name = "lee-shock"
    regular = False

    def _of_the_axes(self) -> dict[str, Range]:
        return {"shape": POSITIVE, "ratio": POSITIVE}

    def with_parameters(self, names: Collection[str]) -> JointFamily:
        return self

    def _clock(self, life: Numbers, axis: int, values: ByName) -> Numbers:
        return (life / values["ratio"] ** (axis - 1)) ** values["shape"]

    def _life(self, clock: Numbers, axis: int, values: ByName) -> Numbers:
        return clock ** (1 / values["shape"]) * values["ratio"] ** (axis - 1)

    def starts(self, margins: Margins) -> list[ByName]:
        (a, p), (b, q) = margins
        shape = (p + q) / 2
        return [
            _split(a**-shape, (b / ratio) ** -shape, 0.4) | {"shape": shape, "ratio": ratio}
            for ratio in b / a * np.array([1.0, 0.5, 2.0]) ** (1 / shape)
        ]


class Sarkar(MarshallOlkinWeibull):
    """The margins and the first failure of the shock model, but never a tie.

    With u = x^shape_1 ≤ v = y^shape_2, S = exp(−(λ₂ + λ₁₂) v) (1 − A(λ₁v)^−γ A(λ₁u)^(1+γ)), and
    mirrored for u > v; A(t) = 1 − e^−t and γ = λ₁₂ / (λ₁ + λ₂).
    """

    name = "sarkar"
    sample = JointFamily.sample

    def __init__(self) -> None:
        super().__init__()
        self.parameters = {**self.parameters, "rate_1": POSITIVE, "rate_2": POSITIVE}

    def with_parameters(self, names: Collection[str]) -> JointFamily:
        return self

    def log_sf(self, lives: Sequence[Numbers], values: ByName) -> Numbers:
        u, v = (self._clock(life, axis, values) for axis, life in enumerate(lives, 1))
        first, second, shared = (values[_rate(shock)] for shock in _PAIR)
        early, late = np.where(u <= v, first, second), np.where(u <= v, second, first)
        low, high, gamma = np.minimum(u, v), np.maximum(u, v), shared / (first + second)
        inside = (1 + gamma) * log_complement(-early * low) - gamma * log_complement(-early * high)
        return -(late + shared) * high + np.where(low > 0, log_complement(inside), 0.0)


class ThreeShocks(JointFamily):
    """H = H₁(x) + H₂(y) + H₁₂(max(x, y)): each life has its own shock, and they share a third."""

    @abstractmethod
    def shock(self, t: Numbers, suffix: str, values: ByName) -> tuple[Numbers, Numbers]:
        """The cumulative hazard and the hazard of the shock "1", "2" or "1_2"."""

    @abstractmethod
    def draw(self, n: int, suffix: str, rng: np.random.Generator, values: ByName) -> Numbers: ...

    def _three(self, x: Numbers, y: Numbers, values: ByName) -> list[tuple[Numbers, Numbers]]:
        ages = {"1": x, "2": y, "1_2": np.maximum(x, y)}
        return [self.shock(t, suffix, values) for suffix, t in ages.items()]

    def log_sf(self, lives: Sequence[Numbers], values: ByName) -> Numbers:
        return -sum(total for total, _ in self._three(lives[0], lives[1], values))

    def log_rates(self, x: Numbers, y: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        return _tied_rates(x, y, *(rate for _, rate in self._three(x, y, values)))

    def sample(self, n: int, rng: np.random.Generator, values: ByName) -> Floats:
        first, second, shared = (self.draw(n, suffix, rng, values) for suffix in ("1", "2", "1_2"))
        return np.column_stack([np.minimum(first, shared), np.minimum(second, shared)])


class LuShock(ThreeShocks):
    """H = rate_1 x^shape_1 + rate_2 y^shape_2 + rate_1_2 max(x, y)^shape_1_2."""

    name = "lu-shock"
    parameters = {
        **{"rate_1": POSITIVE, "rate_2": POSITIVE, "rate_1_2": RATE},
        **{"shape_1": POSITIVE, "shape_2": POSITIVE, "shape_1_2": POSITIVE},
    }

    def shock(self, t: Numbers, suffix: str, values: ByName) -> tuple[Numbers, Numbers]:
        rate, shape = values[f"rate_{suffix}"], values[f"shape_{suffix}"]
        return rate * t**shape, rate * shape * t ** (shape - 1)

    def draw(self, n: int, suffix: str, rng: np.random.Generator, values: ByName) -> Numbers:
        clock = rng.exponential(size=n) / values[f"rate_{suffix}"]
        return clock ** (1 / values[f"shape_{suffix}"])

    def starts(self, margins: Margins) -> list[ByName]:
        (a, p), (b, q) = margins
        rates = {"rate_1": 0.7 * a**-p, "rate_2": 0.7 * b**-q, "rate_1_2": 0.3 * max(a, b) ** -p}
        return [rates | {"shape_1": p, "shape_2": q, "shape_1_2": p}]


class PatraDey(ThreeShocks):
    """S = S₁(x) S₂(y) exp(−rate_1_2 max(x, y)); each Sᵢ mixes an early Weibull and a late one."""

    name = "patra-dey"
    parameters = {
        f"{name}_{axis}": SHARE if name == "early_share" else POSITIVE
        for axis in "12"
        for name in ("early_share", "early_scale", "early_shape", "late_scale", "late_shape")
    } | {"rate_1_2": RATE}

    def shock(self, t: Numbers, suffix: str, values: ByName) -> tuple[Numbers, Numbers]:
        if suffix == "1_2":
            return values["rate_1_2"] * t, values["rate_1_2"]
        early, logs, rates = values[f"early_share_{suffix}"], [], []
        for part, share in (("early", early), ("late", 1 - early)):
            scale, shape = values[f"{part}_scale_{suffix}"], values[f"{part}_shape_{suffix}"]
            logs.append(np.log(share) - (t / scale) ** shape)
            rates.append(shape / scale * (t / scale) ** (shape - 1))
        weight = special.expit(logs[0] - logs[1])
        alive = np.where(t == 0, 0.0, np.logaddexp(logs[0], logs[1]))
        return -alive, weight * rates[0] + (1 - weight) * rates[1]

    def draw(self, n: int, suffix: str, rng: np.random.Generator, values: ByName) -> Numbers:
        if suffix == "1_2":
            return rng.exponential(size=n) / values["rate_1_2"]
        early, late = (
            values[f"{part}_scale_{suffix}"] * rng.weibull(values[f"{part}_shape_{suffix}"], n)
            for part in ("early", "late")
        )
        return np.where(rng.random(n) < values[f"early_share_{suffix}"], early, late)

    def starts(self, margins: Margins) -> list[ByName]:
        rate = 0.2 / max(scale for scale, _ in margins)
        return [
            dict(zip(self.parameters, [*np.ravel(parts), rate], strict=True))
            for share, apart in ((0.3, 0.25), (0.5, 0.5), (0.15, 0.1))
            for parts in [[(share, a * apart, 1.3 * p, 1.5 * a, 2 * p) for a, p in margins]]
        ]
