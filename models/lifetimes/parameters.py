"""Named parameters with ranges, and a likelihood's maximum over them, ends included."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np
from scipy import special

from ..arrays import Floats
from . import Maximum, NoEstimateError
from .optimiser import BoundaryError

# What a NumPy formula gives, and parameters by name: numbers, or arrays that broadcast against the
# lives so that one call serves many trial points.
Numbers = Any
Values = Mapping[str, Any]
T = TypeVar("T")


@dataclass(frozen=True)
class Range:
    """A parameter's range, and its map to the whole line, where fits are made."""

    low: float
    high: float
    ends: tuple[float, ...] = ()  # those of its two ends that it includes
    beyond: str = ""  # what goes wrong outside it

    def holds(self, value: float) -> bool:
        return self.low < value < self.high or value in self.ends

    def to_free(self, value: Numbers) -> Numbers:
        if self.high == math.inf:
            return np.log(value - self.low)
        return special.logit((value - self.low) / (self.high - self.low))

    def from_free(self, free: Numbers) -> Numbers:
        if self.high == math.inf:
            return self.low + np.exp(free)
        return self.low + (self.high - self.low) * special.expit(free)

    def slope(self, value: float) -> float:
        """The derivative of `from_free` where it gives `value`."""
        share = 1.0 if self.high == math.inf else (self.high - value) / (self.high - self.low)
        return (value - self.low) * share

    def __str__(self) -> str:
        low = f"{'at least' if self.low in self.ends else 'above'} {self.low:g}"
        high = f"{'at most' if self.high in self.ends else 'below'} {self.high:g}"
        return f"finite and {low}" if self.high == math.inf else f"{low} and {high}"


POSITIVE = Range(0, math.inf)
SHARE = Range(0, 1, (0, 1))


def named(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        near = get_close_matches(str(name).lower(), known, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"there is no {kind} {name!r}.{hint} Choose from {', '.join(known)}")
    return known[name]


def checked(
    model: str, ranges: Mapping[str, Range], given: Mapping[str, float], whole: bool = True
) -> dict[str, float]:
    """The values in the order of `ranges`. Unless `whole`, some may be left out."""
    if given.keys() - ranges.keys() or (whole and len(given) < len(ranges)):
        wanted, got = ", ".join(ranges), ", ".join(given) or "none"
        raise ValueError(f"{model} takes the parameters {wanted}; it was given {got}")
    values = {name: float(given[name]) for name in ranges if name in given}
    for name, value in values.items():
        if not ranges[name].holds(value):
            problem = f"the {name} of {model} must be {ranges[name]}, not {value:g}"
            raise ValueError(". ".join(filter(None, (problem, ranges[name].beyond))))
    return values


@dataclass(frozen=True)
class Unknowns:
    """The parameters that a fit moves, each mapped to the whole line."""

    ranges: Mapping[str, Range]
    held: Mapping[str, float]

    @property
    def names(self) -> list[str]:
        return [name for name in self.ranges if name not in self.held]

    def values(self, free: Floats) -> Values:
        """For one point, or as columns for points in rows."""
        columns = free.T[..., None] if free.ndim == 2 else free
        moved = dict(zip(self.names, columns, strict=True))
        return {
            name: span.from_free(moved[name]) if name in moved else 0 * columns[0] + self.held[name]
            for name, span in self.ranges.items()
        }

    def free(self, values: Values) -> Floats:
        return np.array([self.ranges[name].to_free(values[name]) for name in self.names])


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """`free` and `covariance` are on the unconstrained scale."""

    unknowns: Unknowns
    free: Floats
    covariance: Floats
    log_likelihood: float
    estimated: int  # how many parameters came from the data
    iterations: int

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.unknowns.values(self.free).items()}

    @property
    def standard_errors(self) -> dict[str, float]:
        """A parameter that is held fixed, or that lies at an end of its range, has none."""
        values, ranges = self.parameters, self.unknowns.ranges
        return {
            name: ranges[name].slope(values[name]) * math.sqrt(self.covariance[index, index])
            for index, name in enumerate(self.unknowns.names)
        }

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.log_likelihood


def estimate(
    likelihood: Callable[[Values], Any],
    climb: Callable[[Unknowns, Floats], Maximum],
    unknowns: Unknowns,
    starts: Iterable[Values],
) -> Estimate:
    """The highest summit that `climb` finds from any of the starts.

    A parameter that runs to an end which its range includes, as independence is, is held there.
    """
    if not unknowns.names:
        raise ValueError("every parameter is fixed, so there is nothing to fit")
    size = len(unknowns.names)

    def summit(moving: Unknowns, start: Values) -> Estimate:
        point = moving.free(start)
        try:
            best = climb(moving, point)
        except BoundaryError as problem:
            if problem.direction is None:
                raise
            ways, reached = problem.direction, moving.values(point + problem.direction)
            order = np.argsort(-np.abs(ways))
            for name, way in ((moving.names[index], ways[index]) for index in order):
                span = moving.ranges[name]
                end = span.high if way > 0 else span.low
                if end in span.ends and ways.size > 1 and (abs(way) > 3 or way == ways[order[0]]):
                    found = summit(replace(moving, held={**moving.held, name: end}), start)
                    if not found.log_likelihood < likelihood(reached) - 1e-3:
                        return found
            way = "grows" if ways[order[0]] > 0 else "shrinks"
            raise NoEstimateError(f"{problem} as {moving.names[order[0]]} {way}") from None
        iterations = getattr(best, "iterations", 0)
        return Estimate(moving, best.point, best.covariance, best.value, size, iterations)

    summits, problems = [], []
    for start in starts:
        try:
            with np.errstate(all="ignore"):
                summits.append(summit(unknowns, start))
        except NoEstimateError as problem:
            problems.append(problem)
    if not summits:
        raise problems[0]
    return max(summits, key=lambda found: found.log_likelihood)
