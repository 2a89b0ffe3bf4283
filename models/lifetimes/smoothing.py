"""Lifetimes that assume no family: the Kaplan–Meier estimate, made continuous."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from .data import LifeData
from .distributions import Distribution
from .fitting import require_failures
from .parameters import Numbers
from .product_limit import KaplanMeier, kaplan_meier


def _rectangular(z: Floats) -> Numbers:
    return np.clip((z / np.sqrt(3) + 1) / 2, 0, 1)


def _triangular(z: Floats) -> Numbers:
    x = np.clip(z / np.sqrt(6), -1, 1)
    return 0.5 + x - x * np.abs(x) / 2


# The distribution function of each kernel, at a variance of 1.
_KERNELS: dict[str, Callable[[Floats], Numbers]] = {
    "rectangular": _rectangular,
    "triangular": _triangular,
    "gaussian": special.ndtr,
}
SMOOTHINGS = ("empirical", *_KERNELS)
_KNOTS = 512
_TAIL_FAILURES = 5


@dataclass(frozen=True, eq=False, repr=False)
class Smoothed(Distribution):
    """F runs straight between knots. Whatever outlives the last fails at a constant rate."""

    kind: str
    knots: Floats
    failed: Floats
    tail_rate: float
    bandwidth: float | None = None

    @property
    def family(self) -> str:
        return self.kind

    @property
    def parameters(self) -> dict[str, float]:
        found = {} if self.bandwidth is None else {"bandwidth": self.bandwidth}
        return found | ({"tail_rate": self.tail_rate} if self.failed[-1] < 1 else {})

    def mean(self) -> float:
        body = np.trapezoid(1 - self.failed, self.knots)
        return float(body + (1 - self.failed[-1]) / self.tail_rate)

    def _log_sf(self, t: Floats) -> Numbers:
        beyond = np.maximum(t - self.knots[-1], 0.0)
        return np.log1p(-np.interp(t, self.knots, self.failed)) - self.tail_rate * beyond

    def _log_pdf(self, t: Floats) -> Numbers:
        slopes = np.diff(self.failed) / np.diff(self.knots)
        piece = np.clip(np.searchsorted(self.knots, t) - 1, 0, slopes.size - 1)
        tail = np.log(self.tail_rate) + self._log_sf(t)
        return np.where(t > self.knots[-1], tail, np.log(slopes[piece]))

    def _quantile(self, q: Floats) -> Numbers:
        piece = np.clip(np.searchsorted(self.failed, q) - 1, 0, self.knots.size - 2)
        part = np.nan_to_num((q - self.failed[piece]) / np.diff(self.failed)[piece])
        body = self.knots[piece] + part * np.diff(self.knots)[piece]
        tail = self.knots[-1] + (np.log1p(-self.failed[-1]) - np.log1p(-q)) / self.tail_rate
        return np.where(q > self.failed[-1], tail, body)


def smooth(data: LifeData, kind: str = "empirical") -> Distribution:
    """The Kaplan–Meier steps joined by straight lines, or spread by a kernel.

    A kernel has Silverman's bandwidth. It is reflected at zero, and at the oldest age where units
    outlive it, so no mass leaves the observed ages. Past that age the hazard stays at its average
    over the last third of the ages, or since the fifth failure from the end if that is longer.
    """
    if kind not in SMOOTHINGS:
        raise ValueError(f"there is no smoothing {kind!r}. Choose from {', '.join(SMOOTHINGS)}")
    require_failures(data)
    steps = kaplan_meier(data)
    rate = _tail_rate(data)
    if kind != "empirical":
        return _kernel(data, steps, kind, rate)
    knots = np.unique(np.concatenate([[0.0], steps.ages, [data.oldest]]))
    return Smoothed(kind, knots, steps.cdf(knots), rate)


def _tail_rate(data: LifeData) -> float:
    ages, failed = data.middle, ~data.censored
    order = np.argsort(-ages[failed])
    enough = np.searchsorted(np.cumsum(data.count[failed][order]), _TAIL_FAILURES)
    since = min(ages[failed][order][enough], 2 / 3 * ages.max()) if enough < order.size else 0.0
    exposure = data.count @ np.maximum(ages - np.maximum(data.entry, since), 0.0)
    failures = data.count[failed & (ages >= since)].sum()
    return float(failures / exposure) if exposure > 0 else 1 / data.oldest


def _kernel(data: LifeData, steps: KaplanMeier, kind: str, rate: float) -> Smoothed:
    centres, failed = (steps.since + steps.ages) / 2, 1 - steps.survival
    mass, total = np.diff(failed, prepend=0.0), float(failed[-1])

    def quantiles(shares: Floats) -> Floats:
        return centres[np.searchsorted(failed, shares * total)]

    deviation = float(np.sqrt(mass @ (centres - mass @ centres / total) ** 2 / total))
    quartiles = float(np.ptp(quantiles(np.array([0.25, 0.75])))) / 1.34
    spread = (min(deviation, quartiles) or deviation) if centres.size > 1 else centres[0] / 2
    # Failures known only to an interval are spread at least as widely as it.
    width = np.average(steps.ages - steps.since, weights=mass) / np.sqrt(12)
    bandwidth = float(max(0.9 * spread * max(data.failures, 1.0) ** -0.2, width))
    outlived = total < 1 - 1e-12
    end = data.oldest if outlived else centres[-1] + 6 * bandwidth
    grid = np.linspace(0, 1, _KNOTS + 1)
    knots = np.unique(np.concatenate([grid * end, quantiles(grid)]))
    if centres.size > knots.size:
        piece = np.searchsorted(knots, centres)
        moment, mass = np.bincount(piece, mass * centres), np.bincount(piece, mass).astype(float)
        centres, mass = moment[mass > 0] / mass[mass > 0], mass[mass > 0]
    images = [centres, -centres, *([2 * end - centres] if outlived else [])]
    below = sum(_KERNELS[kind]((knots[:, None] - image) / bandwidth) @ mass for image in images)
    rise = np.maximum.accumulate(below)
    shape = (rise - rise[0]) / (rise[-1] - rise[0])
    return Smoothed(kind, knots, shape * (total if outlived else 1.0), rate, bandwidth)
