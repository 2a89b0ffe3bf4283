"""What every model of repeated failures answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..exposure.spans import Spans
from ..exposure.terms import Terms, expected_refund
from ..exposure.usage.clock import Clock
from ..exposure.usage.clock_fit import ClockFit
from ..joint.regions import Region
from ..results import Candidate

# Derivatives are taken over this share of a standard error.
_STEP = 0.01
# A fit whose reserve has a larger variance than this, over its square, has only said "unknown".
_MOST_UNCERTAINTY = 4.0

P = TypeVar("P")


class Process(ABC):
    """By default, events follow `accumulated` whatever happened before, as in a Poisson process."""

    @property
    def once(self) -> bool:
        """Whether a unit claims at most once."""
        return False

    @abstractmethod
    def accumulated(self, ages: Floats) -> Floats:
        """The rate of events among units at risk, added up to each age."""

    def per_unit(self, ages: Floats) -> Floats:
        """The expected events of a new unit by each age."""
        return self.accumulated(ages)

    def first_failure(self, ages: Floats) -> Floats:
        """The chance of a failure by each age; NaN where only the mean count is known."""
        return np.full(ages.shape, np.nan)

    def strata(self, exposure: Exposure, spans: Spans) -> Iterator[tuple["Process", Spans]]:
        """The spans in groups whose units fail alike, each with its own process."""
        yield self, spans

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        """The mean and variance of the events in the spans. `rough` will do for derivatives."""
        mean = float(spans.weight @ self.within(exposure, spans, spans.length))
        return mean, mean

    def within(self, exposure: Exposure, spans: Spans, lengths: Floats) -> Floats:
        """The expected events of one unit in the first `lengths` of each span."""
        ages = np.concatenate([spans.start, (spans.start + lengths).ravel()])
        begin, end = np.split(self.accumulated(ages), [spans.start.size])
        return np.maximum(end.reshape(lengths.shape) - begin, 0.0)

    def new_unit(self, offers: Sequence[Terms], usage: ClockFit, rough: bool = False) -> Floats:
        """Two rows: a new unit's events under each offer, and its repairs or prices paid."""

        def events_by(ages: Floats) -> Floats:
            return self.per_unit(ages.ravel()).reshape(ages.shape)

        free, ends, shares = usage.limits(offers)
        events = events_by(ends) @ shares
        paid = expected_refund(events_by, free, ends) @ shares if offers[0].refunds else events
        return np.array([events, paid])

    def covered_by(self, ages: Floats, region: Region, clock: Clock) -> Floats:
        """A new unit's events inside the region, by each age of the calendar."""
        rates, shares = clock.likely_rates()
        reached = clock.pace(rates) * np.minimum(ages[:, None], region.exit_age(rates))
        return self.per_unit(reached.ravel()).reshape(reached.shape) @ shares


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
    perturbed: tuple[Process, ...] = ()  # moved a little along each axis of their covariance
    relative_variance: float = 0.0  # of the expected claims, where nothing is perturbed

    def candidate(self, status: str, note: str = "", weight: float = 0.0) -> Candidate:
        """Its row among the models that were tried."""
        name, value = self.name, self.log_likelihood
        aic = None if value is None else 2 * self.size - 2 * value
        figures = self.parameters, self.standard_errors, value, aic
        return Candidate(
            name.process, name.family, self.sample, status, note, *figures, weight=weight
        )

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
        return replace(self, perturbed=(), relative_variance=self.uncertainty(exposure))

    def uncertainty(self, exposure: Exposure) -> float:
        """The variance of the expected outstanding claims over their square: the delta method."""
        spans = exposure.outstanding
        if not self.perturbed or spans.weight.size == 0:
            return self.relative_variance
        centre, *moved = (
            process.future(exposure, spans, rough=True)[0]
            for process in (self.process, *self.perturbed)
        )
        if centre <= 0:
            return self.relative_variance
        slopes = (np.array(moved) / centre - 1) / _STEP
        return min(self.relative_variance + float(slopes @ slopes), _MOST_UNCERTAINTY)


def perturb(build: Callable[[Floats], P], point: Floats, covariance: Floats) -> tuple[P, ...]:
    """What `build` gives a small step from `point` along each axis of the covariance."""
    variances, axes = np.linalg.eigh(covariance)
    return tuple(build(point + _STEP * step) for step in (axes * np.sqrt(np.abs(variances))).T)
