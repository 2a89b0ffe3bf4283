"""The gaps of a segment as life data."""

import numpy as np

from ..arrays import Flags, Floats, Integers, group_numbers
from ..exposure.exposure import Exposure
from ..lifetimes import LifeData

_FEW_ROWS = 300
_SURVIVOR_CELLS = 100
_FAILURE_STEP = 0.01  # in the logarithm of the age


def gap_sample(exposure: Exposure, chosen: Flags) -> LifeData:
    """The chosen gaps, each watched only as far as the reporting lag allows."""
    return LifeData.intervals(*gap_rows(exposure, chosen)[:4])


def gap_rows(exposure: Exposure, chosen: Flags) -> tuple[Floats, Floats, Floats, Floats, Integers]:
    """Each row's lower and upper end, its entry, its count and its gap.

    Where the lag cuts a gap short of its failure, the failure still adds its hazard to the
    likelihood, as a row that enters just before it. So does a failure with a weight of its own.
    """
    gaps, pieces = exposure.histories.gaps, exposure.pieces
    used = chosen[pieces.gap]
    gap, seen, weight = pieces.gap[used], pieces.seen[used], pieces.weight[used]
    entry, failed = gaps.entry[gap], ~gaps.censored[gap]
    lower, upper = exposure.bounds(gaps.length[gap], gaps.width[gap])
    cut, counted = ~failed | (seen < lower), weight
    if exposure.weights is not None:
        own = np.ones(gaps.order.size)
        own[~gaps.censored] = exposure.weights
        cut, counted, seen = (
            np.ones(gap.size, bool),
            weight * own[gap],
            np.minimum(seen, np.where(failed, lower, seen)),
        )
    return (
        np.concatenate([lower[failed], seen[cut]]),
        np.concatenate([upper[failed], np.full(cut.sum(), np.inf)]),
        np.concatenate([np.where(cut, lower, entry)[failed], np.minimum(entry, seen)[cut]]),
        np.concatenate([counted[failed], weight[cut]]),
        np.concatenate([gap[failed], gap[cut]]),
    )


def logged_sample(exposure: Exposure, chosen: Flags) -> LifeData:
    """The chosen gaps for tests that need whole units: open gaps are shortened by the mean lag."""
    return LifeData.intervals(*(column[chosen] for column in logged_rows(exposure)))


def logged_rows(exposure: Exposure) -> tuple[Floats, Floats, Floats, Floats]:
    """Each gap's lower and upper end, its entry and its count."""
    units, gaps = exposure.histories, exposure.histories.gaps
    lower, upper = exposure.bounds(gaps.length, gaps.width)
    alive = gaps.length
    if exposure.lag.mean:
        clock = units.age - np.round(exposure.lag.mean * units.paces)
        alive = np.clip(clock[gaps.history] - gaps.start, gaps.entry, gaps.length)
    return (
        np.where(gaps.censored, alive, lower),
        np.where(gaps.censored, np.inf, upper),
        np.minimum(gaps.entry, np.where(gaps.censored, alive, upper)),
        units.count[gaps.history],
    )


def thinned(data: LifeData) -> LifeData:
    """Merge rows of nearly the same age into their centre, so that a fit takes bounded time.

    The log-likelihood moves by about 1e-5 for each failure.
    """
    if data.count.size <= _FEW_ROWS:
        return data
    top, alive = data.oldest, data.censored
    with np.errstate(divide="ignore"):
        fine = np.log(np.maximum(data.lower / top, 1e-15)) / -_FAILURE_STEP
    row = np.where(alive, _SURVIVOR_CELLS * np.sqrt(data.lower / top), fine).astype(np.int64)
    entered = np.ceil(_SURVIVOR_CELLS * np.sqrt(data.entry / top)).astype(np.int64)
    kind = np.where(alive, 0, np.where(data.exact, 1, 2))
    cell = group_numbers(row, entered, kind)
    count = np.bincount(cell, data.count)

    def centre(values: Floats) -> Floats:
        return np.asarray(np.bincount(cell, data.count * values) / count)

    lower = centre(data.lower)
    return LifeData.intervals(
        lower, centre(data.upper), np.minimum(centre(data.entry), lower), count
    )
