"""The log-likelihood of repair histories under any kind of process."""

import numpy as np

from ...exposure.exposure import Exposure
from ...lifetimes.parameters import ByName
from .kinds import Kind


class HistoryLikelihood:
    """ln S over the part of each gap that was watched, plus ln h at each repair.

    A repair that is known only to an interval has that interval's chance in place of its density.
    """

    def __init__(self, kind: Kind, exposure: Exposure) -> None:
        self._kind, self._gaps, self._pieces = kind, exposure.histories.gaps, exposure.pieces
        gaps = self._gaps
        self._weight = exposure.histories.count[gaps.history]
        self._lower, self._upper = exposure.bounds(gaps.length, gaps.width)
        self._lower = np.maximum(self._lower, gaps.entry)
        self._exact = np.flatnonzero(~gaps.censored & (self._lower >= self._upper))
        self._vague = np.flatnonzero(~gaps.censored & (self._lower < self._upper))
        self._late = np.flatnonzero(gaps.entry > 0)

    def __call__(self, values: ByName) -> float:
        kind, gaps, pieces, weight = self._kind, self._gaps, self._pieces, self._weight
        states = kind.states(gaps, values)
        total = pieces.weight @ kind.log_sf(pieces.seen, states[pieces.gap], values)
        rows = self._exact
        total += weight[rows] @ kind.log_hazard(gaps.length[rows], states[rows], values)
        if (rows := self._late).size:
            total -= weight[rows] @ kind.log_sf(gaps.entry[rows], states[rows], values)
        if (rows := self._vague).size:
            before, counted, after = (
                kind.log_sf(gap[rows], states[rows], values)
                for gap in (self._lower, gaps.length, self._upper)
            )
            total += weight[rows] @ (before - counted + np.log(-np.expm1(after - before)))
        return float(total)
