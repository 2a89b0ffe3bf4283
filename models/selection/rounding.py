"""Rounded ages, read back as the intervals that they stand for.

A test of fit on many failures would otherwise reject the rounding and not the family.
"""

from dataclasses import dataclass

import numpy as np

from ..lifetimes import Fit, LifeData, NoEstimateError, fit_life

LIGHT_TIES = 3  # up to this many failures at one age, the way of rounding makes no difference
_CLEARLY = 2.0


@dataclass(frozen=True)
class Unrounded:
    data: LifeData
    fit: Fit
    step: float | None  # None where the ages were left as they were
    origin: float = 0.0  # the intervals end at origin + a multiple of the step


def recording_step(data: LifeData) -> float | None:
    """The largest step of which every failure's age is a multiple, where ties show rounding."""
    ages, place = np.unique(data.lower[data.exact], return_inverse=True)
    if ages.size < 2 or np.bincount(place, data.count[data.exact]).max() <= 1:
        return None
    if (ages == np.rint(ages)).all() and ages[-1] < 2**53:
        return float(np.gcd.reduce(ages.astype(np.int64)))
    gaps = np.diff(ages, prepend=0.0)
    step = float(gaps[gaps > 1e-9 * ages[-1]].min())
    return step if np.abs(ages / step - np.rint(ages / step)).max() < 1e-3 else None


def unround(fit: Fit, data: LifeData, resolution: float | None) -> Unrounded:
    """Take ages as rounded up, to the nearest step or down, whichever the family fits best.

    A failure at 0 speaks for rounding down, and the lack of one against it.
    """
    step = resolution or recording_step(data)
    if step is None or not data.exact.any():
        return Unrounded(data, fit, None)
    zeros = bool((data.spans & (data.lower == 0) & (data.upper <= step)).any())
    # Each shift of the recorded ages, and the log-likelihood by which it must beat the others.
    down, nearest, up = step / 2, 0.0, -step / 2
    margins = {down: 0.0, nearest: _CLEARLY} if zeros else {nearest: 0.0, up: 0.0, down: _CLEARLY}
    usual = next(iter(margins))
    best, to_beat = Unrounded(_widened(data, step, usual), fit, step, usual + step / 2), -np.inf
    if data.count[~data.censored].max() <= LIGHT_TIES:
        return best
    for shift, margin in margins.items():
        widened = _widened(data, step, shift)
        try:
            refit = fit_life(fit.family, widened, start=fit)
        except NoEstimateError:
            continue
        if refit.log_likelihood - margin > to_beat:
            best = Unrounded(widened, refit, step, shift + step / 2)
            to_beat = refit.log_likelihood - margin
    return best


def _widened(data: LifeData, step: float, shift: float) -> LifeData:
    rounded = data.exact | (data.spans & (data.lower == 0) & (data.upper <= step))
    half = np.where(rounded, step / 2, 0.0)
    moved = np.where(rounded | data.censored, shift, 0.0)
    lower = data.lower + moved - half
    upper = np.where(rounded, data.lower + shift + half, data.upper)
    entry = np.where(data.entry > 0, np.maximum(data.entry + moved, 0.0), 0.0)
    if (data.lower[data.censored] >= data.oldest).any():
        # Nobody knows how much of their last step the oldest survivors saw, so it is left out.
        end = data.oldest + shift - step / 2
        late = (rounded | data.censored) & (upper > end + step / 4)
        lower, upper = np.where(late, np.minimum(lower, end), lower), np.where(late, np.inf, upper)
    lower = np.maximum(lower, entry)
    seen = upper > lower
    return LifeData.intervals(lower[seen], upper[seen], entry[seen], data.count[seen])
