"""What every model of repeated failures answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..exposure.spans import Spans

_TIMING_CELLS = 16
# Derivatives are taken over this share of a standard error.
_NUDGE = 0.01
# A fit whose reserve has a larger variance than this, over its square, has only said "unknown".
_MOST_UNCERTAINTY = 4.0

P = TypeVar("P")


class Process(ABC):
    """By default, events follow `accumulated` whatever happened before, as in a Poisson process."""

    @abstractmethod
    def accumulated(self, ages: Floats) -> Floats:
        """The rate of events among units at risk, added up to each age."""

    def per_unit(self, ages: Floats) -> Floats:
        """The expected events of a new unit by each age."""
        return self.accumulated(ages)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        """The mean and variance of the events in the spans. `rough` will do for derivatives."""
        mean = float(spans.weight @ self._within(spans, spans.length))
        return mean, mean

    def arrivals(self, exposure: Exposure, waits: Floats) -> Floats:
        """The outstanding events that reach the log within each time from the as-of date."""
        rows = self._for_timing(exposure)
        lengths = np.clip(rows.due + waits[:, None], 0, rows.length)
        return self._within(rows, lengths) @ rows.weight

    def _for_timing(self, exposure: Exposure) -> Spans:
        spans = exposure.outstanding
        return spans.merged(spans.start, _TIMING_CELLS)

    def _within(self, spans: Spans, lengths: Floats) -> Floats:
        """The expected events of one unit in the first `lengths` of each span."""
        ages = np.concatenate([spans.start, (spans.start + lengths).ravel()])
        begin, end = np.split(self.accumulated(ages), [spans.start.size])
        return np.maximum(end.reshape(lengths.shape) - begin, 0.0)


@dataclass(frozen=True)
class Model:
    """A fitted process, and how sure the fit is."""

    name: ModelName
    process: Process
    claims_per_event: float = 1.0  # 1 where the process counts claims
    parameters: Mapping[str, float] = field(default_factory=dict)
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    sample: str = "histories"
    log_likelihood: float | None = None  # of the events in the histories
    size: int = 0  # how many parameters were estimated
    nudged: tuple[Process, ...] = ()  # moved a little along each axis of their covariance
    relative_variance: float = 0.0  # of the expected claims, where nothing is nudged

    def accumulated(self, ages: Floats) -> Floats:
        return self.claims_per_event * self.process.accumulated(ages)

    def per_unit(self, ages: Floats) -> Floats:
        return self.claims_per_event * self.process.per_unit(ages)

    def future(self, exposure: Exposure, spans: Spans) -> tuple[float, float]:
        """The mean of the claims in the spans, and their variance by chance."""
        if spans.weight.size == 0:
            return 0.0, 0.0
        mean, variance = self.process.future(exposure, spans)
        each = self.claims_per_event
        return each * mean, each**2 * variance + each * mean * max(exposure.clustering - each, 0)

    def settled(self, exposure: Exposure) -> "Model":
        """The same model with its uncertainty worked out, once and for all."""
        return replace(self, nudged=(), relative_variance=self.uncertainty(exposure))

    def uncertainty(self, exposure: Exposure) -> float:
        """The variance of the expected outstanding claims over their square: the delta method."""
        spans = exposure.outstanding
        if not self.nudged or spans.weight.size == 0:
            return self.relative_variance
        centre, *moved = (
            process.future(exposure, spans, rough=True)[0]
            for process in (self.process, *self.nudged)
        )
        if centre <= 0:
            return self.relative_variance
        slopes = (np.array(moved) / centre - 1) / _NUDGE
        return min(self.relative_variance + float(slopes @ slopes), _MOST_UNCERTAINTY)


def nudge(build: Callable[[Floats], P], point: Floats, covariance: Floats) -> tuple[P, ...]:
    """What `build` gives a small step from `point` along each axis of the covariance."""
    variances, axes = np.linalg.eigh(covariance)
    return tuple(build(point + _NUDGE * step) for step in (axes * np.sqrt(np.abs(variances))).T)
