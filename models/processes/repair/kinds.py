"""The processes by name. To add one, write its class and list it in `KINDS`.

In each, one number sums up a unit's past: its state just after its last repair, which is 0 for a
new unit. The state gives the law of the next gap, and the two together give the next state.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy import interpolate, special

from ...arrays import Floats
from ...exposure.histories import Gaps
from ...lifetimes.families import Gamma, weibull_log_hazard
from ...lifetimes.parameters import POSITIVE, SHARE, ByName, Formulas, Numbers, Range

_WEIBULL = {"scale": POSITIVE, "shape": POSITIVE}


class Kind(Formulas, ABC):
    """By default the state is the unit's age at its last repair."""

    @abstractmethod
    def log_sf(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        """ln P(no repair within `gap` of the last one)."""

    @abstractmethod
    def log_hazard(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers: ...

    def starts(self, scale: float, shape: float) -> list[ByName]:
        """Points from which to climb the likelihood, given a rough power law."""
        return [{"scale": scale, "shape": shape}]

    def after(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        """The state that a repair at the end of the gap leaves."""
        return state + gap

    def states(self, gaps: Gaps, values: ByName) -> Floats:
        """The state at the start of each gap."""
        return np.asarray(self.after(gaps.start, 0.0, values))

    def grid(self, highest: float, horizon: float, cells: int, values: ByName) -> Floats:
        """States that span all those which follow from one up to `highest` within `horizon`."""
        top = max(highest, float(self.after(horizon, highest, values)))
        return top * np.linspace(0.0, 1.0, cells + 1) ** 2 if top > 0 else np.array([0.0, 1.0])


def _rise(gap: Numbers, age: Numbers, scale: Numbers, shape: Numbers) -> Numbers:
    """((age + gap) / scale)^shape − (age / scale)^shape, without cancellation."""
    share = -np.expm1(-shape * np.log1p(gap / np.maximum(age, 1e-300)))
    return ((age + gap) / scale) ** shape * share


class MinimalRepair(Kind):
    """Minimal repair: the Weibull hazard at the unit's age."""

    name = "power-law"
    parameters: Mapping[str, Range] = _WEIBULL

    def log_sf(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return -_rise(gap, state, values["scale"], values["shape"])

    def log_hazard(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return weibull_log_hazard(state + gap, values["scale"], values["shape"])


class PerfectRepair(MinimalRepair):
    """Perfect repair: the Weibull hazard at the time since the last one."""

    name = "renewal"

    def after(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return 0 * (state + gap)


class KijimaOne(MinimalRepair):
    """The hazard follows a virtual age. A repair keeps a share of what the last gap added."""

    name = "kijima-i"
    parameters = {**_WEIBULL, "age_kept": SHARE}

    def starts(self, scale: float, shape: float) -> list[ByName]:
        return [{"scale": scale, "shape": shape, "age_kept": kept} for kept in (0.1, 0.7)]

    def after(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return state + values["age_kept"] * gap


class KijimaTwo(KijimaOne):
    """A repair keeps a share of the whole virtual age."""

    name = "kijima-ii"

    def after(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return values["age_kept"] * (state + gap)

    def states(self, gaps: Gaps, values: ByName) -> Floats:
        """vᵢ = q (vᵢ₋₁ + xᵢ) down each history, by a scan whose reach doubles at each pass."""
        follows = np.diff(gaps.history, prepend=-1) == 0
        states = values["age_kept"] * (gaps.start - follows * np.roll(gaps.start, 1))
        carried, reach = values["age_kept"] * follows, 1
        while carried.any():
            states[reach:] += carried[reach:] * states[:-reach]
            carried[reach:] = carried[reach:] * carried[:-reach]
            reach *= 2
        return np.asarray(states)


class ModulatedPowerLaw(Kind):
    """The rises of (age / scale)^shape between repairs are gamma, with the shape `regularity`."""

    name = "modulated-power-law"
    parameters = {**_WEIBULL, "regularity": POSITIVE}

    def starts(self, scale: float, shape: float) -> list[ByName]:
        return [{"scale": scale, "shape": shape, "regularity": 1.0}]

    def log_sf(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        rise = _rise(gap, state, values["scale"], values["shape"])
        return Gamma().log_sf(rise, [values["regularity"], 1.0])

    def log_hazard(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        law = values["scale"], values["shape"]
        density = Gamma().log_pdf(_rise(gap, state, *law), [values["regularity"], 1.0])
        return density + weibull_log_hazard(state + gap, *law) - self.log_sf(gap, state, values)


class LawlessThiagarajah(Kind):
    """The intensity is γ t^(shape − 1) u^(gap_shape − 1) / scale^γ, with γ = shape + gap_shape − 1.

    t is the unit's age and u the time since its last repair.
    """

    name = "lawless-thiagarajah"
    parameters = {**_WEIBULL, "gap_shape": POSITIVE}

    def starts(self, scale: float, shape: float) -> list[ByName]:
        return [{"scale": scale, "shape": shape, "gap_shape": 1.0}]

    def check(self, values: ByName) -> None:
        if not values["shape"] + values["gap_shape"] > 1:
            raise ValueError(f"the shape and gap_shape of {self.name} must add up to more than 1")

    def log_sf(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        """After age s, H = γ (s / scale)^γ ∫₀^(gap/s) (1 + v)^(shape−1) v^(gap_shape−1) dv."""
        shape, gap_shape = float(values["shape"]), float(values["gap_shape"])
        power, ratio = shape + gap_shape - 1, np.log(gap) - np.log(state)
        within = np.clip(ratio, _LOG_RATIOS[0], _LOG_RATIOS[-1])
        beyond = (ratio - within) * np.where(ratio < 0, gap_shape, power)
        integral = _log_integral(shape, gap_shape)(within) + beyond
        later = np.exp(np.log(power) + power * np.log(state / values["scale"]) + integral)
        return -np.where(state > 0, later, (gap / values["scale"]) ** power)

    def log_hazard(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        scale, shape, gap_shape = (values[name] for name in self.parameters)
        by_age = special.xlogy(shape - 1, (state + gap) / scale)
        by_gap = special.xlogy(gap_shape - 1, gap / scale)
        return np.log((shape + gap_shape - 1) / scale) + by_age + by_gap


_LOG_RATIOS = np.linspace(-30.0, 30.0, 1201)


@lru_cache(maxsize=8)
def _log_integral(shape: float, gap_shape: float) -> Numbers:
    """ln of that integral as a spline in ln(gap / s), good to 1e-7.

    It is a hypergeometric function, but SciPy's loses digits where the shapes' sum is near a whole
    number, which is where a fit begins.
    """
    points, weights = np.polynomial.legendre.leggauss(5)
    half = (_LOG_RATIOS[1] - _LOG_RATIOS[0]) / 2
    nodes = _LOG_RATIOS[:-1, None] + half * (points + 1)
    logs = (shape - 1) * np.logaddexp(0.0, nodes) + gap_shape * nodes + np.log(half * weights)
    first = gap_shape * _LOG_RATIOS[0] - np.log(gap_shape)
    totals = np.logaddexp.accumulate(np.append(first, np.logaddexp.reduce(logs, axis=1)))
    return interpolate.CubicSpline(_LOG_RATIOS, np.nan_to_num(totals))


class AlternatingRenewal(Kind):
    """Odd and even gaps are Weibulls of their own. The state is 1 during an even gap."""

    name = "alternating-renewal"
    parameters = {f"{turn}_{name}": POSITIVE for turn in ("odd", "even") for name in _WEIBULL}

    def starts(self, scale: float, shape: float) -> list[ByName]:
        return [dict(zip(self.parameters, 2 * (scale, shape), strict=True))]

    def _law(self, state: Numbers, values: ByName) -> list[Numbers]:
        return [np.where(state > 0.5, values[f"even_{x}"], values[f"odd_{x}"]) for x in _WEIBULL]

    def log_sf(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        scale, shape = self._law(state, values)
        return -((gap / scale) ** shape)

    def log_hazard(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return weibull_log_hazard(gap, *self._law(state, values))

    def after(self, gap: Numbers, state: Numbers, values: ByName) -> Numbers:
        return 1 - state + 0 * gap

    def states(self, gaps: Gaps, values: ByName) -> Floats:
        return np.where(gaps.order % 2 == 0, 1.0, 0.0)

    def grid(self, highest: float, horizon: float, cells: int, values: ByName) -> Floats:
        return np.array([0.0, 1.0])


KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        ModulatedPowerLaw(),
        AlternatingRenewal(),
        LawlessThiagarajah(),
        KijimaOne(),
        KijimaTwo(),
        MinimalRepair(),
        PerfectRepair(),
    )
}
