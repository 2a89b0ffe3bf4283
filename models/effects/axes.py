"""The levels that a fit has on each axis, and the fitted effects with their errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ..arrays import Flags, Floats, Integers
from ..exposure.cells import Cells
from ..exposure.factors import MID_COVER, Factors, positions
from .levels import Counts, Levels

_EXACT_MONTHS = 48  # further from the present, or from new, months share levels
_WIDENING = 0.07  # each such level spans this share of its distance


@dataclass(frozen=True)
class Axis:
    points: Floats  # ascending; each is the mean of the months that share its level

    @classmethod
    def of(cls, months: Integers, origin: int) -> "Axis":
        months = np.unique(months)
        distance = np.abs(months - origin)
        far = _EXACT_MONTHS + np.log(np.maximum(distance / _EXACT_MONTHS, 1)) // _WIDENING
        level = np.sign(months - origin) * np.where(distance < _EXACT_MONTHS, distance, far)
        group = np.unique(level, return_inverse=True)[1]
        return cls(np.bincount(group, months) / np.bincount(group))

    def index(self, months: Integers) -> Integers:
        return np.searchsorted((self.points[1:] + self.points[:-1]) / 2, months)


def axes_of(cells: Cells, used: Flags, names: Sequence[str]) -> dict[str, Axis]:
    """For the cells in use. Vintages go on for one month more, which stands for a new unit."""
    today = int(cells.calendar.months[cells.calendar.now])
    vintages = np.append(cells.lots.vintage, cells.lots.vintage.max() + 1)
    every = {
        "age": lambda: Axis.of(np.append(cells.ages[used], 0), 0),
        "end": lambda: Axis(np.arange(MID_COVER + 1.0)),
        "vintage": lambda: Axis.of(vintages, int(vintages[-1])),
        "period": lambda: Axis.of(np.append(cells.calendar.months[used.any(axis=0)], today), today),
        "season": lambda: Axis(np.arange(12.0)),
    }
    return {name: every[name]() for name in names}


def indices(axes: Mapping[str, Axis], cells: Cells, used: Flags) -> dict[str, Integers]:
    return {
        name: np.broadcast_to(axis.index(positions(cells, name)), cells.shape)[used]
        for name, axis in axes.items()
    }


def counts_of(
    axes: Mapping[str, Axis], cells: Cells, offset: Floats, counts: Floats, dispersion: float
) -> Counts:
    watched = offset > 0
    return Counts(indices(axes, cells, watched), offset[watched], counts[watched], dispersion)


@dataclass(frozen=True)
class Effects:
    """Fitted factors. On each axis their mean over the past is 1."""

    factors: Factors = field(default_factory=Factors)
    # The rest is known to a fit, and is not stored.
    axes: Mapping[str, Axis] = field(default_factory=dict)
    places: Mapping[str, slice] = field(default_factory=dict)
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # of the levels
    past: Floats = field(default_factory=lambda: np.zeros(0))  # each level's share of the past
    dispersion: float = 1.0
    drift: float = 0.0  # the monthly variance of the calendar's level, as the past shows it
    jumps: float = 0.0  # the same from its sudden changes, which `covariance` does not carry on

    @classmethod
    def of(
        cls, axes: Mapping[str, Axis], data: Counts, levels: Levels, given: Factors | None = None
    ) -> "Effects":
        """`given` are factors that the data's offset already has in it, and that are kept."""
        logs, offset, past = {}, data.offset, np.zeros(levels.values.size)
        for name, axis in axes.items():
            known = given.at(name, axis.points) if given else 0 * axis.points
            offset = offset / np.exp(known[data.index[name]])
            logs[name] = levels.of(name) + known
        total = np.zeros(offset.size)
        for name, axis in axes.items():
            index, size = data.index[name], axis.points.size
            weights = np.ones(size) if name == "season" else np.bincount(index, offset, size)
            logs[name] = logs[name] - np.log(np.average(np.exp(logs[name]), weights=weights))
            total += logs[name][index]
            past[levels.places[name]] = (
                np.bincount(index, levels.fitted, size) / levels.fitted.sum()
            )
        level = -float(np.log(np.average(np.exp(total), weights=offset)))
        factors = Factors({name: (axes[name].points, logs[name]) for name in axes}, level)
        return cls(factors, axes, levels.places, levels.covariance, past, levels.dispersion)

    def bounds(self, axis: str) -> tuple[Floats, Floats, Floats]:
        """An axis's factors, and the 90% bounds on each against their mean."""
        place = self.places[axis]
        own, weights = self.covariance[place, place], self.past[place]
        variance = np.diag(own) - 2 * own @ weights + weights @ own @ weights
        reach = special.ndtri(0.95) * np.sqrt(np.maximum(variance, 0.0))
        logs = self.factors.logs[axis][1]
        return np.exp(logs), np.exp(logs - reach), np.exp(logs + reach)

    def error_by_month(self, cells: Cells, table: Floats, reporting: Floats) -> Floats:
        """The covariance of the logarithms of a table's totals by month of report.

        Each is taken against the past's total, whose error the age models already carry.
        """
        used, size = table > 0, self.past.size
        weights = np.zeros((cells.shape[1], size))
        period = np.nonzero(used)[1] * size
        for name, index in indices(self.axes, cells, used).items():
            place = period + self.places[name].start + index
            weights += np.bincount(place, table[used], weights.size).reshape(weights.shape)
        monthly = table.sum(axis=0) @ reporting
        contrasts = (reporting.T @ weights) / np.maximum(monthly, 1e-300)[:, None]
        contrasts -= np.outer(monthly > 0, self.past)
        return np.asarray(contrasts @ self.covariance @ contrasts.T)
