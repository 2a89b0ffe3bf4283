"""Processes given by a table of expected claims by age."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.spans import Spans
from .process import Process
from .renewal import Once

# However regular the repairs, their variance is taken to be at least this share of Poisson's.
LEAST_VARIANCE = 0.25
_POINTS = np.linspace(0, 1, 513) ** 2


@dataclass(frozen=True)
class Tabulated(Process):
    """Straight between its points, and at `tail_rate` past the last.

    A unit that expects μ claims has the variance μ + `dispersion` · μ².
    """

    ages: Floats
    totals: Floats
    tail_rate: float
    dispersion: float = 0.0

    def accumulated(self, ages: Floats) -> Floats:
        beyond = np.maximum(ages - self.ages[-1], 0.0)
        return np.asarray(np.interp(ages, self.ages, self.totals) + self.tail_rate * beyond)

    def future(self, exposure: Exposure, spans: Spans, rough: bool = False) -> tuple[float, float]:
        each = self.within(exposure, spans, spans.length)
        mean = float(spans.weight @ each)
        excess = self.dispersion * float(spans.weight @ each**2)
        return mean, max(mean + excess, LEAST_VARIANCE * mean)


@dataclass(frozen=True)
class TabulatedOnce(Once, Tabulated):
    """The table is a cumulative hazard."""


def tabulate(
    exposure: Exposure, ages: Floats, totals: Floats, tail_rate: float, dispersion: float = 0.0
) -> Tabulated:
    """The kind of table that suits the histories."""
    kind = TabulatedOnce if exposure.histories.first_only else Tabulated
    return kind(ages, totals, tail_rate, dispersion)


def mean_curve(process: Process, spans: Spans, once: bool = False) -> Tabulated:
    """The process over these spans as a table, which knows nothing of any unit's own repairs."""
    ages = float((spans.start + spans.length).max(initial=0.0)) * _POINTS
    return (TabulatedOnce if once else Tabulated)(ages, process.accumulated(ages), 0.0)
