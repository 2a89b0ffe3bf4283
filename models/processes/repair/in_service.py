"""The repair processes as models of the monthly run."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers
from ...exposure.exposure import Exposure
from ...exposure.segment import ModelName
from ...exposure.spans import Spans
from ...lifetimes import NoEstimateError
from ..process import Model, Process, perturb
from .counts import further_repairs
from .fitting import fit_exposure
from .kinds import KINDS
from .process import RepairProcess

# The share of units that may have had a repair before their records begin.
_MOST_UNRECORDED = 0.05
_MOST_REPAIRS = 10_000  # of one unit; the counts are good to 1% up to here
_FINE_CELLS, _COARSE_CELLS = 40, 9


@dataclass(frozen=True)
class ImperfectRepair(Process):
    """Each unit goes on from the state in which its own repairs have left it."""

    repairs: RepairProcess

    def accumulated(self, ages: Floats) -> Floats:
        new = np.zeros(ages.size)
        return self._further(new, new, ages.ravel(), False)[0].reshape(ages.shape)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        weight, (state, since, left) = self._rows(exposure, spans, rough)
        mean, variance = self._further(state, since, left, rough)
        return float(weight @ mean), float(weight @ variance)

    def within(self, exposure: Exposure, spans: Spans, lengths: Floats) -> Floats:
        return self._further(self._states(exposure, spans)[1], spans.part_age, lengths, True)[0]

    def _further(
        self, state: Floats, since: Floats, left: Floats, rough: bool
    ) -> tuple[Floats, Floats]:
        return further_repairs(
            self.repairs.kind, self.repairs.parameters, state, since, left, rough
        )

    def _states(self, exposure: Exposure, spans: Spans) -> tuple[Integers, Floats]:
        """The gap that each span continues, and the state in which that gap began."""
        gaps = exposure.histories.gaps
        began = spans.start * (1 + 1e-9) - spans.part_age
        keys = gaps.history + 1j * gaps.start
        own = np.searchsorted(keys, spans.history + 1j * began, side="right") - 1
        own = np.where(spans.first, np.searchsorted(gaps.history, spans.history), own)
        return own, self.repairs.kind.states(gaps, self.repairs.parameters)[own]

    def _rows(self, exposure: Exposure, spans: Spans, rough: bool) -> tuple[Floats, Floats]:
        """Weights, and the columns state, time since the last repair and time left.

        Like spans are merged into their centre of mass, by cells that no parameter moves.
        """
        gaps, (own, state) = exposure.histories.gaps, self._states(exposure, spans)
        columns = np.array([state, spans.part_age, spans.length])
        cells = _COARSE_CELLS if rough else _FINE_CELLS
        if spans.weight.size <= cells**2:
            return spans.weight, columns
        cell = gaps.order[own] % 2 + 2 * spans.first
        for column in (gaps.start[own], spans.part_age, spans.length):
            cell = cell * (cells + 1) + (cells * np.sqrt(column / (column.max() or 1))).astype(int)
        weight = np.bincount(cell, spans.weight)
        used = np.flatnonzero(weight)
        sums = np.array([np.bincount(cell, spans.weight * column)[used] for column in columns])
        return weight[used].astype(float), sums / weight[used]


def fit_imperfect_repair(name: str, exposure: Exposure) -> Model:
    """It declines where the log does not hold each unit's repairs from new."""
    units = exposure.histories
    if units.anonymous:
        raise NoEstimateError("repairs are listed by batch, so no unit's history is known")
    if exposure.event_count <= len(KINDS[name].parameters):
        raise NoEstimateError("it needs more repairs than it has parameters")
    fit = fit_exposure(name, exposure)
    try:
        # Twice the cover is the longest term that a run prices.
        most = float(fit.process.expected_claims(2 * units.cover.max()))
    except ValueError:
        most = np.inf
    if most > _MOST_REPAIRS:
        raise NoEstimateError(f"its estimate, {fit.process!r}, makes the repairs run away")
    first = units.gaps.order == 1
    with np.errstate(all="ignore"):
        unseen = -np.expm1(KINDS[name].log_sf(units.gaps.entry[first], np.zeros(1), fit.parameters))
    share = float(units.count[units.gaps.history[first]] @ unseen / units.count.sum())
    if share > _MOST_UNRECORDED:
        raise NoEstimateError(
            f"about {share:.0%} of the units had a repair before their records begin, so their "
            "histories are not known"
        )
    return Model(
        name=ModelName(name, "weibull"),
        process=ImperfectRepair(fit.process),
        claims_per_event=exposure.claims_per_event,
        parameters=fit.parameters,
        standard_errors=fit.standard_errors,
        log_likelihood=fit.log_likelihood,
        size=fit.estimated,
        perturbed=perturb(lambda free: ImperfectRepair(fit.at(free)), fit.free, fit.covariance),
    )
