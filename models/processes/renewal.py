"""Processes that run on the age of the part: renewal, delayed renewal, and one failure only."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..lifetimes import Distribution
from .exposure import Exposure
from .process import Process
from .renewal_function import COARSE_STEPS, RenewalCurve, solve_renewal
from .spans import Spans


@dataclass(frozen=True)
class Renewal(Process):
    """A failed part is replaced by a new one. The first may have a law of its own.

    Where `pooled`, nobody knows which units were repaired, so each follows the mean curve.
    """

    life: Distribution
    first: Distribution | None = None
    pooled: bool = False

    def accumulated(self, ages: Floats) -> Floats:
        return solve_renewal(self.life, float(ages.max(initial=0.0)), first=self.first)(ages)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        if self.pooled:
            return super().future(exposure, spans.merged(spans.start, 48))
        rows = spans.coarse if rough else spans.fine
        curve = solve_renewal(self.life, float(rows.length.max()), COARSE_STEPS if rough else None)
        mean, variance = self._in_service(curve, rows, rows.length, rough)
        return float(rows.weight @ mean), float(rows.weight @ variance)

    def _for_timing(self, exposure: Exposure) -> Spans:
        return super()._for_timing(exposure) if self.pooled else exposure.outstanding.coarse

    def _within(self, spans: Spans, lengths: Floats) -> Floats:
        if self.pooled:
            return super()._within(spans, lengths)
        curve = solve_renewal(self.life, float(spans.length.max()))
        # Most months find a span either over or not yet begun.
        running = (lengths > 0) & (lengths < spans.length)
        whole = self._in_service(curve, spans, spans.length, True)[0]
        result = np.where(lengths > 0, whole, 0.0)
        rows = spans.take(np.nonzero(running)[-1])
        result[running] = self._in_service(curve, rows, lengths[running], True)[0]
        return result

    def _in_service(
        self, curve: RenewalCurve, spans: Spans, lengths: Floats, fast: bool
    ) -> tuple[Floats, Floats]:
        if self.first is None:
            return curve.in_service(spans.part_age, lengths, fast=fast)
        mean, variance = np.empty((2, lengths.size))
        for rows, law in ((spans.first, self.first), (~spans.first, self.life)):
            mean[rows], variance[rows] = curve.in_service(
                spans.part_age[rows], lengths[rows], law, fast
            )
        return mean, variance


class Once(Process):
    """A unit claims at most once, so `accumulated` is its cumulative hazard."""

    def per_unit(self, ages: Floats) -> Floats:
        return -np.expm1(-self.accumulated(ages))

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        share = self._within(spans, spans.length)
        return float(spans.weight @ share), float(spans.weight @ (share * (1 - share)))

    def _within(self, spans: Spans, lengths: Floats) -> Floats:
        return -np.expm1(-super()._within(spans, lengths)) * spans.first


@dataclass(frozen=True)
class FirstFailure(Once):
    life: Distribution

    def accumulated(self, ages: Floats) -> Floats:
        return np.minimum(-self.life.log_sf(ages), 1e3 * (1 + ages))
