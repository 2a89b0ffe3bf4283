"""Smooth random terms on the logarithm of a Poisson rate, with their sizes taken from the data.

    counts ~ Poisson(offset × exp(Σ terms)),    term ~ N(0, size² × kernel)

Each term has one level for each position on its axis. The levels are found by Newton's method, and
the sizes by Fellner and Schall's updates, pulled toward their prior values. Errors are Laplace's.
Counts that vary more than Poisson's are allowed for by a dispersion.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Floats, Integers

_MOST_ROUNDS = 30
_SETTLED = 0.003  # the rounds end once the fitted counts move by less, as a root mean square
_LARGEST_STEP = 1.5
_HEAD_START = 2.0  # sizes start at so many times their prior values, so that none is overlooked
_LEVEL_VARIANCE = 25.0


@dataclass(frozen=True)
class Term:
    name: str
    axis: str
    kernel: Floats
    size: float  # the prior value of its standard deviation
    weight: float | None = None  # the degrees of freedom that that prior is worth; None fixes it


@dataclass(frozen=True)
class Counts:
    """Cells that were watched. `index` gives each one's position on each axis."""

    index: Mapping[str, Integers]
    offset: Floats
    counts: Floats
    dispersion: float = 1.0  # the least variance over the mean


@dataclass(frozen=True)
class Levels:
    """The axes' levels lie end to end in one vector, and `places` says where."""

    places: Mapping[str, slice]
    parts: Mapping[str, Floats]  # each term's levels
    variances: Mapping[str, float]  # each term's size, squared
    fitted: Floats  # the counts
    dispersion: float
    prior: Floats  # the covariance of all levels
    seen: Integers  # the levels that have counts
    gain: Floats  # (K + W⁻¹)⁻¹ among those, for the prior K and the information W
    weights: Floats  # those levels are K times these
    values: Floats

    def of(self, axis: str) -> Floats:
        return self.values[self.places[axis]]

    def evidence(self, shapes: Floats, calm: Term) -> tuple[Floats, Floats]:
        """For each column of `shapes`, the score and the information for adding it to a term's
        axis, were that term no larger than its prior size."""
        place = self.places[calm.axis]
        own = np.flatnonzero((self.seen >= place.start) & (self.seen < place.stop))
        rows = self.seen[own] - place.start
        excess = (
            max(self.variances[calm.name] - calm.size**2, 0.0) * calm.kernel[np.ix_(rows, rows)]
        )
        gain = self.gain[np.ix_(own, own)]
        solved = np.linalg.solve(
            np.eye(own.size) - gain @ excess, np.column_stack([self.weights[own], gain])
        )
        information = np.sum(shapes[rows] * (solved[:, 1:] @ shapes[rows]), axis=0)
        return solved[:, 0] @ shapes[rows], np.maximum(information, 0.0)

    @cached_property
    def covariance(self) -> Floats:
        across = self.prior[:, self.seen]
        return np.asarray(self.prior - across @ self.gain @ across.T)


def fit_levels(data: Counts, terms: Sequence[Term], start: Levels | None = None) -> Levels:
    """A level that is common to all cells is fitted too. It is added to the first axis."""
    sizes = {term.axis: len(term.kernel) for term in terms}
    ends = np.cumsum(list(sizes.values())).tolist()
    places = {axis: slice(end - sizes[axis], end) for axis, end in zip(sizes, ends, strict=True)}
    first = terms[0].axis
    terms = [Term("level", first, np.ones_like(terms[0].kernel), _LEVEL_VARIANCE**0.5), *terms]
    columns = [data.index[axis] + place.start for axis, place in places.items()]
    seen = np.unique(np.concatenate(columns))
    columns, size = [np.searchsorted(seen, column) for column in columns], seen.size
    pairs = np.concatenate([one * size + other for one, other in combinations(columns, 2)])
    stacked, copies = np.concatenate(columns), len(columns) * (len(columns) - 1) // 2
    own = {a: slice(*np.searchsorted(seen, [p.start, p.stop]).tolist()) for a, p in places.items()}
    rows = {axis: seen[own[axis]] - place.start for axis, place in places.items()}
    kernels = [term.kernel[np.ix_(rows[term.axis], rows[term.axis])] for term in terms]

    earlier = start.variances if start else {}
    variances = [
        earlier.get(t.name, (_HEAD_START * t.size) ** 2) if t.weight else t.size**2 for t in terms
    ]
    total = float(data.counts.sum())
    offset = data.offset * (total or 0.5) / (data.offset.sum() or 1.0)
    levels, weights, gain = np.zeros(size), np.zeros(size), np.zeros((size, size))
    mean, dispersion = offset, start.dispersion if start else data.dispersion
    used = variances
    for _ in range(_MOST_ROUNDS * bool(size)):
        prior, used = np.zeros((size, size)), variances
        for term, kernel, variance in zip(terms, kernels, used, strict=True):
            prior[own[term.axis], own[term.axis]] += variance * kernel
        summed = np.bincount(pairs, np.tile(mean, copies), size * size)
        information = np.asarray(summed, float).reshape(size, size)
        information += information.T
        information[np.diag_indices(size)] = np.bincount(stacked, np.tile(mean, len(columns)))
        information /= dispersion
        # Half a count keeps the common level finite where there is none.
        residual = data.counts - mean + (0.0 if total else offset)
        score = np.bincount(stacked, np.tile(residual, len(columns))) / dispersion
        solved = np.linalg.solve(
            np.eye(size) + information @ prior,
            np.column_stack([information @ levels + score, information]),
        )
        weights, gain = solved[:, 0], solved[:, 1:]
        step = prior @ weights - levels
        moves = sum(step[column] for column in columns)
        levels = levels + step / max(1.0, np.abs(moves).max() / _LARGEST_STEP)
        mean = offset * np.exp(sum(levels[column] for column in columns))
        variances, freedom = [], 0.0
        for term, kernel, variance in zip(terms, kernels, used, strict=True):
            block = own[term.axis]
            spent = variance * float(np.vdot(gain[block, block], kernel))
            squares = variance**2 * float(weights[block] @ kernel @ weights[block])
            freedom += spent
            pull = term.weight or 0.0
            variances.append((squares + pull * term.size**2) / (spent + pull) if pull else variance)
        dispersion = _dispersion(data, mean, freedom)
        if mean @ np.square(moves) < _SETTLED**2 * mean.sum() and np.abs(step).max() < 5 * _SETTLED:
            break

    values, prior, parts = np.zeros(ends[-1]), np.zeros((ends[-1],) * 2), {}
    for term, variance in zip(terms, used, strict=True):
        place = places[term.axis]
        parts[term.name] = variance * term.kernel[:, rows[term.axis]] @ weights[own[term.axis]]
        values[place] += parts[term.name]
        prior[place, place] += variance * term.kernel
    named = dict(zip(parts, used, strict=True))
    return Levels(places, parts, named, mean, dispersion, prior, seen, gain, weights, values)


def _dispersion(data: Counts, mean: Floats, freedom: float) -> float:
    """Pearson's, from the cells that expect a count or more. Few of those say little."""
    large = mean > data.dispersion
    left = large.sum() - freedom * mean[large].sum() / mean.sum()
    squares = float(np.sum((data.counts - mean)[large] ** 2 / mean[large]))
    return max((squares + 20 * data.dispersion) / (max(left, 0) + 20), data.dispersion)


def fading(positions: Floats, length: float) -> Floats:
    """The kernel of a rough path, whose memory fades over this length."""
    return np.exp(-np.abs(positions[:, None] - positions) / length)


def smooth(positions: Floats, length: float) -> Floats:
    return np.exp(-(((positions[:, None] - positions) / length) ** 2) / 2)


def straight(positions: Floats) -> Floats:
    """The kernel of a slope."""
    return np.outer(positions, positions)
