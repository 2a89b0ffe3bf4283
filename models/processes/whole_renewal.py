"""Renewal where lives are whole numbers, by exact sums."""

import numpy as np

from ..arrays import Floats
from ..lifetimes import Distribution
from ..lifetimes.family import Support
from .lattice import PowerSeries

# Past this many cycles the steps are too small to matter, and the smooth methods serve.
_MOST_CYCLES = 4096
_BLOCK = 200_000


def is_whole(horizon: float, *laws: Distribution) -> bool:
    return horizon <= _MOST_CYCLES and all(law.support is Support.WHOLE for law in laws)


def whole_moments(life: Distribution, first: Distribution, horizon: float) -> Floats:
    """E[N] and E[N²] at each whole age up to the first one past the horizon."""
    ages = np.arange(int(horizon) + 2.0)
    series = PowerSeries(ages.size)
    later = series.values(life.pdf(ages))
    events = series.values(first.pdf(ages)) / (1 - later)
    rises = series.coefficients(np.array([events, events * later / (1 - later)]))
    mean, pairs = np.cumsum(np.maximum(rises, 0.0), axis=1)
    return np.array([mean, mean + 2 * pairs])


def whole_in_service(
    moments: Floats, law: Distribution, part_ages: Floats, left: Floats
) -> tuple[Floats, Floats]:
    """The mean and variance of further events. Rows that were merged have fractional ages, which
    are read on straight lines between the whole ones."""
    cycles = np.arange(int(np.ceil(left.max(initial=0.0))) + 1.0)
    mean, square = np.empty((2, left.size))
    size = max(_BLOCK // cycles.size, 1)
    for rows in (slice(start, start + size) for start in range(0, left.size, size)):
        whole, part = np.divmod(part_ages[rows, None], 1.0)
        with np.errstate(invalid="ignore"):
            alive = law.log_sf(whole + np.append(cycles, cycles.size))
            younger, older = (
                np.nan_to_num(np.exp(x - x[:, :1])) for x in (alive[:, :-1], alive[:, 1:])
            )
        survived = (1 - part) * younger + part * older
        survived[:, 0] = 1.0
        chance, after = -np.diff(survived), left[rows, None] - cycles[1:]
        later, later_square = (np.interp(after, np.arange(x.size), x) for x in moments)
        inside = np.clip(after + 1, 0.0, 1.0)
        mean[rows] = (chance * (inside + later)).sum(axis=1)
        square[rows] = (chance * (inside + 2 * later + later_square)).sum(axis=1)
    return mean, np.maximum(square - mean**2, 0.0)


def whole_at_least(life: Distribution, age: float, negligible: float) -> list[float]:
    """P(N ≥ 0), P(N ≥ 1), … by that age."""
    masses = life.pdf(np.arange(int(age) + 1.0))
    total, chances = masses, [1.0]
    while chances[-1] > negligible:
        chances.append(float(np.clip(total.sum(), 0.0, chances[-1])))
        total = np.convolve(total, masses)[: masses.size]
    return chances
