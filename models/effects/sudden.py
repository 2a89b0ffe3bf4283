"""Terms for sudden changes, which enter a fit as far as the smooth terms leave signs of them."""

import numpy as np
from scipy import special

from ..arrays import Flags
from .levels import Counts, Levels, Term

# Before the data are seen: the odds of a lasting change, and the variance of its logarithm.
_JUMP_ODDS, _JUMP_VARIANCE = 0.1, 0.25
# The odds that a month stands apart from its neighbours, by a gamma factor of this variance.
_OUTLIER_ODDS, _OUTLIER_VARIANCE = 0.01, 0.7


def jump(data: Counts, levels: Levels, drift: Term) -> list[Term]:
    """Room for one lasting change on the drift's axis."""
    starts = np.unique(data.index[drift.axis])[1:]
    return _one_of("jump", np.arange(len(drift.kernel))[:, None] >= starts, levels, drift)


def run_of_vintages(data: Counts, levels: Levels, wander: Term) -> list[Term]:
    """Room for one run of vintages that are unlike the others. It may last until today."""
    edges = np.append(np.unique(data.index[wander.axis])[1:], len(wander.kernel))
    first, after = (edges[x] for x in np.triu_indices(edges.size, 1))
    places = np.arange(len(wander.kernel))[:, None]
    return _one_of("run", (places >= first) & (places < after), levels, wander)


def _one_of(name: str, changes: Flags, levels: Levels, smooth: Term) -> list[Term]:
    """Room for one of the columns of `changes`, spread over those that it may be."""
    if not changes.size:
        return []
    steps = changes.astype(float)
    score, information = levels.evidence(steps, smooth)
    spread = 1 + _JUMP_VARIANCE * information
    evidence = (_JUMP_VARIANCE * score**2 / spread - np.log(spread)) / 2
    chances = special.softmax(np.append(evidence + np.log(_JUMP_ODDS / score.size), 0.0))[:-1]
    # It comes in by degrees, so that no one claim makes the reserve jump.
    room = max(2 * float(chances.sum()) - 1, 0.0) * _JUMP_VARIANCE
    return [Term(name, smooth.axis, (steps * chances) @ steps.T, room**0.5)] if room else []


def outliers(data: Counts, levels: Levels, *axes: str) -> list[Term]:
    """Room of its own for each month that stands apart.

    The room is such that the month's level becomes its mean under a prior with rare outliers.
    """
    terms = []
    for axis in axes:
        seen, due = (
            np.bincount(data.index[axis], counts, levels.of(axis).size) / levels.dispersion
            for counts in (data.counts, levels.fitted)
        )
        due, k = np.maximum(due, 1e-9), 1 / _OUTLIER_VARIANCE
        evidence = special.gammaln(k + seen) - special.gammaln(k) + k * np.log(k) + due
        chance = special.expit(evidence - (k + seen) * np.log(k + due) + np.log(_OUTLIER_ODDS))
        credibility = np.maximum(chance - 0.1, 0.0) / 0.9 * due / (due + k)
        if credibility.any():
            room = credibility / (1 - credibility) / due
            terms.append(Term(f"outlying {axis}", axis, np.diag(room), 1.0))
    return terms
