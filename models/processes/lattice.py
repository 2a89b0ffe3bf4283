"""Sums of lifetimes on an even grid, by FFT.

Each life is shared between the two grid points beside it, so that its mean is kept. The sums then
err by a multiple of the squared step even where the density is infinite at zero, and Richardson's
extrapolation from two steps removes that term.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from ..arrays import Floats
from ..lifetimes import Distribution
from ..lifetimes.family import Support

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# In the first cell t = u⁴, which smooths a power of t at zero.
_FIRST_NODES, _FIRST_WEIGHTS = ((_NODES + 1) / 2) ** 4, 2 * _WEIGHTS * ((_NODES + 1) / 2) ** 3


class PowerSeries:
    """Arithmetic on power series of one length, as values on a circle inside the unit one.

    The radius damps what wraps round to 1e-12 of its size, so a division takes only two FFTs.
    """

    def __init__(self, terms: int) -> None:
        self._length = fft.next_fast_len(4 * terms, real=True)
        self._damping = 1e-12 ** (np.arange(terms) / self._length)

    def values(self, coefficients: Floats) -> Any:
        return fft.rfft(coefficients * self._damping, self._length)

    def coefficients(self, values: Any) -> Floats:
        result: Floats = fft.irfft(values, self._length)[..., : self._damping.size] / self._damping
        return result


_series = lru_cache(maxsize=8)(PowerSeries)


class Lattice:
    """Lifetimes on `steps` cells up to each of `horizons`, and on half as many."""

    def __init__(self, horizons: Floats, steps: int, *laws: Distribution) -> None:
        for law in laws:
            if law.support is Support.LINE:
                raise ValueError(f"{law.family} reaches below age zero, so it is no part's life")
        fine = [_cell_means(law, horizons / steps, steps + 2) for law in laws]
        coarse = [(means[:, ::2] + means[:, 1::2]) / 2 for means in fine]
        self._grids = []
        for grid in (fine, coarse):
            series = _series(grid[0].shape[1])
            self._grids.append((series, [series.values(np.diff(f, prepend=0.0)) for f in grid]))

    def cumulative(self, formula: Callable[..., Any]) -> Floats:
        """The running total of a formula in the laws' transforms, at every second grid point.

        A product of two transforms gives the distribution function of the sum of two lives.
        """
        totals = []
        for series, transforms in self._grids:
            masses = series.coefficients(formula(*transforms))
            totals.append(np.cumsum(masses, axis=-1) - masses / 2)
        result: Floats = (4 * totals[0][..., ::2] - totals[1]) / 3
        result[..., 0] = 0.0
        return result


def _cell_means(law: Distribution, widths: Floats, cells: int) -> Floats:
    starts, width = np.arange(cells), widths[:, None]
    means = (law.cdf(width * (starts + _GAUSS[0])) + law.cdf(width * (starts + _GAUSS[1]))) / 2
    means[:, 0] = law.cdf(width * _FIRST_NODES) @ _FIRST_WEIGHTS
    return means


@lru_cache(maxsize=64)
def sharpness(law: Distribution, horizon: float) -> float:
    """The horizon over the interquartile range of the lives that end within it."""
    shares = np.exp(np.linspace(-14, 0, 400))
    failed = law.cdf(horizon * shares)
    if not failed[-1] > 0:
        return 1.0
    early, late = np.interp([0.25, 0.75], failed / failed[-1], shares)
    return 1 / max(float(late - early), 1e-6)


def default_steps(horizon: float, *laws: Distribution) -> int:
    """A power of two that puts about 32 cells across the bulk of each law."""
    wanted = 32 * max(sharpness(law, horizon) for law in laws)
    return int(2 ** np.clip(np.ceil(np.log2(wanted)), 10, 16))
