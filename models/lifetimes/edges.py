"""Values that a fit reads off the data, where the likelihood has no smooth summit."""

import numpy as np

from ..arrays import Floats
from .data import LifeData

_LEAST_IN_SECTION = 5


def at_first_failure(name: str, data: LifeData) -> list[dict[str, float]]:
    """For a likelihood that rises with the start of life, up to an exact first failure."""
    first = float(data.upper[data.exact].min(initial=np.inf))
    if first < data.upper[data.spans].min(initial=np.inf):
        return [{name: first}]
    return below_first_failure(name, data)


def below_first_failure(name: str, data: LifeData) -> list[dict[str, float]]:
    """For a start of life where the density may be infinite, and so the likelihood unbounded.

    A local maximum is sound where there is one. Otherwise the start is put one spacing before the
    first failure, which is consistent at the best possible rate, or at zero if that is likelier.
    """
    ages, counts = _failures(data)
    start = ages[0] - (ages[1] - ages[0]) / max(counts[0], 1.0) if ages.size > 1 else 0.0
    first = data.spans & (data.upper == ages[0])
    if first.any():
        start = data.lower[first].max()
    return [{}, {name: max(float(start), 0.0)}, {name: 0.0}]


def between_failures(data: LifeData) -> Floats:
    """The middle of each stretch between failures."""
    return np.asarray(_stretches(data).mean(axis=0))


def beside_failures(data: LifeData) -> Floats:
    """Where a hazard can jump. Between exact failures the likelihood is highest at one end."""
    start, end = _stretches(data)
    return np.union1d(start, (start + end) / 2 if data.spans.any() else end - 1e-6 * (end - start))


def _stretches(data: LifeData) -> Floats:
    """Those with at least five failures on each side, which keeps the likelihood bounded."""
    ages, counts = _failures(data)
    before = np.cumsum(counts)[:-1]
    enough = np.minimum(before, counts.sum() - before) >= _LEAST_IN_SECTION
    enough[:1] = enough[-1:] = False  # and at two ages or more
    return np.array([ages[:-1][enough], ages[1:][enough]])


def _failures(data: LifeData) -> tuple[Floats, Floats]:
    ages, place = np.unique(data.upper[~data.censored], return_inverse=True)
    return ages, np.bincount(place, data.count[~data.censored]).astype(float)
