"""Processes that run on the age of the part: renewal, delayed renewal, and one failure only."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.spans import Spans
from ..lifetimes import Distribution
from .process import Process
from .renewal_curve import COARSE_STEPS, RenewalCurve, solve_renewal

_FEW_SPANS = 64


def _reach(ages: Floats) -> float:
    """A horizon past these ages, rounded up so that most questions to a model share one curve."""
    return float(2.0 ** np.ceil(np.log2(ages.max(initial=0.0) or 1.0)))


@lru_cache(maxsize=32)
def _curve(life: Distribution, horizon: float, first: Distribution | None) -> RenewalCurve:
    return solve_renewal(life, horizon, first=first)


@dataclass(frozen=True)
class Renewal(Process):
    """A failed part is replaced by a new one. The first may have a law of its own.

    Where `pooled`, nobody knows which units were repaired, so each follows the mean curve.
    """

    life: Distribution
    first: Distribution | None = None
    pooled: bool = False

    def accumulated(self, ages: Floats) -> Floats:
        return _curve(self.life, _reach(ages), self.first)(ages)

    def first_failure(self, ages: Floats) -> Floats:
        return (self.first or self.life).cdf(ages)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        """Repeats are few or smooth, so only the next failure's chance needs the finest cells."""
        if self.pooled:
            return super().future(exposure, spans.merged(spans.start, 48))
        if rough:
            rows = spans.coarse
            curve = solve_renewal(self.life, float(rows.length.max()), COARSE_STEPS)
        else:
            rows, curve = spans.medium, _curve(self.life, _reach(spans.length), None)
        fast = rough or rows.weight.size > _FEW_SPANS
        mean, variance = self._in_service(curve, rows, rows.length, fast)
        total = float(rows.weight @ mean)
        if not rough and rows is not spans:
            total += self._next_failures(spans.fine) - self._next_failures(rows)
        return total, float(rows.weight @ variance)

    def _next_failures(self, spans: Spans) -> float:
        total = 0.0
        for rows, law in ((spans.first, self.first or self.life), (~spans.first, self.life)):
            ages = spans.part_age[rows]
            before, after = law.log_sf(np.array([ages, ages + spans.length[rows]]))
            with np.errstate(invalid="ignore"):
                failed = np.nan_to_num(-np.expm1(after - before), nan=1.0)
            total += float(spans.weight[rows] @ failed)
        return total

    def within(self, exposure: Exposure, spans: Spans, lengths: Floats) -> Floats:
        if self.pooled:
            return super().within(exposure, spans, lengths)
        curve = _curve(self.life, _reach(spans.length), None)
        return self._in_service(curve, spans, lengths, True)[0]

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

    @property
    def once(self) -> bool:
        return True

    def per_unit(self, ages: Floats) -> Floats:
        return -np.expm1(-self.accumulated(ages))

    def first_failure(self, ages: Floats) -> Floats:
        return self.per_unit(ages)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        share = self.within(exposure, spans, spans.length)
        return float(spans.weight @ share), float(spans.weight @ (share * (1 - share)))

    def within(self, exposure: Exposure, spans: Spans, lengths: Floats) -> Floats:
        return -np.expm1(-super().within(exposure, spans, lengths)) * spans.first


@dataclass(frozen=True)
class FirstFailure(Once):
    life: Distribution

    def accumulated(self, ages: Floats) -> Floats:
        return np.minimum(-self.life.log_sf(ages), 1e3 * (1 + ages))
