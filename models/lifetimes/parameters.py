"""Named parameters with ranges, the scale on which they are fitted, and their estimates."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from .errors import NoEstimateError
from .optimiser import BoundaryError, Maximum

# Parameters in their family's order, or by name. Each is a number, or an array that broadcasts
# against the ages, which lets one call serve many trial points or many bootstrap samples.
Values = Sequence[Any]
ByName = Mapping[str, Any]
# What a NumPy or SciPy formula gives for such values.
Numbers = Any
T = TypeVar("T")


@dataclass(frozen=True)
class Range:
    """A parameter's range, and its map to the whole line, where fits are made.

    One without an upper end starts at zero, or is the whole line.
    """

    low: float
    high: float
    ends: tuple[float, ...] = ()  # those of its two ends that it includes
    beyond: str = ""  # what goes wrong outside it
    is_age: bool = False  # of either sign, and measured in the data's own size during a fit

    def holds(self, value: float) -> bool:
        return self.low < value < self.high or value in self.ends

    def to_free(self, value: Numbers) -> Numbers:
        if self.high == math.inf:
            return np.log(value) if self.low == 0 else value
        return special.logit((value - self.low) / (self.high - self.low))

    def from_free(self, free: Numbers) -> Numbers:
        if self.high == math.inf:
            return np.exp(free) if self.low == 0 else free
        return self.low + (self.high - self.low) * special.expit(free)

    def slope(self, value: float) -> float:
        """The derivative of `from_free` where it gives `value`."""
        if self.high == math.inf:
            return value if self.low == 0 else 1.0
        return (value - self.low) * ((self.high - value) / (self.high - self.low))

    def __str__(self) -> str:
        if self.low == -math.inf:
            return "finite"
        if self.high == math.inf:
            return f"finite and {'zero or more' if self.ends else 'above zero'}"
        low = f"{'at least' if self.low in self.ends else 'above'} {self.low:g}"
        return f"{low} and {'at most' if self.high in self.ends else 'below'} {self.high:g}"


POSITIVE = Range(0, math.inf)
NONNEGATIVE = Range(0, math.inf, (0,))
SHARE = Range(0, 1, (0, 1))
REAL = Range(-math.inf, math.inf)
AGE = Range(-math.inf, math.inf, is_age=True)


class Formulas:
    """A family of lifetimes, of joint lifetimes or of repair processes."""

    name: str
    parameters: Mapping[str, Range]
    defaults: Mapping[str, float] = {}  # parameters that a fit leaves alone

    def check(self, values: Any) -> None:
        """Refuse values that are each in their range but do not fit together."""

    def in_range(self, given: Mapping[str, float], whole: bool = True) -> dict[str, float]:
        """The values in the order of `parameters`. Unless `whole`, some may be left out."""
        ranges = self.parameters
        if given.keys() - ranges.keys() or (whole and len(given) < len(ranges)):
            wanted, got = ", ".join(ranges), ", ".join(given) or "none"
            raise ValueError(f"{self.name} takes the parameters {wanted}; it was given {got}")
        values = {name: float(given[name]) for name in ranges if name in given}
        for name, value in values.items():
            if not ranges[name].holds(value):
                problem = f"the {name} of {self.name} must be {ranges[name]}, not {value:g}"
                raise ValueError(". ".join(filter(None, (problem, ranges[name].beyond))))
        return values


F = TypeVar("F", bound=Formulas)


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        near = get_close_matches(str(name).lower(), known, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"there is no {kind} {name!r}.{hint} Choose from {', '.join(known)}")


def named(kind: str, name: str, known: Mapping[str, T]) -> T:
    require_known(kind, name, known)
    return known[name]


@dataclass(frozen=True)
class Coordinates(Generic[F]):
    """A family's parameters, less the ones held still, on the unconstrained scale."""

    family: F
    held: Mapping[str, float]
    unit: float = 1.0  # of the parameters that are ages of either sign

    @property
    def names(self) -> list[str]:
        return [name for name in self.family.parameters if name not in self.held]

    @property
    def units(self) -> Floats:
        ranges = self.family.parameters
        return np.array([self.unit if ranges[name].is_age else 1.0 for name in self.names])

    def loosened(self) -> "Coordinates[F]":
        """With what was read off the data set free, unless it was dropped to zero."""
        held = {name: value for name, value in self.held.items() if value == 0}
        return replace(self, held={**held, **self.family.defaults})

    def free(self, values: Values | ByName) -> Floats:
        ranges = self.family.parameters
        given = values if isinstance(values, Mapping) else dict(zip(ranges, values, strict=True))
        return np.divide([ranges[name].to_free(given[name]) for name in self.names], self.units)

    def values(self, free: Floats) -> Values:
        """For one point, numbers; for points in rows, columns that broadcast against ages."""
        if self.unit != 1:
            free = free * self.units
        columns = iter(free if free.ndim == 1 else free.T[:, :, None])
        return [
            self.held[name] if name in self.held else span.from_free(next(columns))
            for name, span in self.family.parameters.items()
        ]

    def numbers(self, free: ArrayLike) -> tuple[float, ...]:
        return tuple(map(float, self.values(np.asarray(free, float))))

    def by_name(self, free: Floats) -> ByName:
        """As `values`, but what is held takes the shape of the others."""
        zero = 0 * (free[0] if free.ndim == 1 else free[:, :1])
        values = dict(zip(self.family.parameters, self.values(free), strict=True))
        return values | {name: zero + value for name, value in self.held.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Generic[F]):
    """`free` and `covariance` are on the unconstrained scale."""

    coordinates: Coordinates[F]
    free: Floats
    covariance: Floats
    log_likelihood: float
    estimated: int  # how many parameters came from the data
    iterations: int  # or generations; 0 for a closed form

    @property
    def family(self) -> str:
        return self.coordinates.family.name

    @property
    def parameters(self) -> dict[str, float]:
        names = self.coordinates.family.parameters
        return dict(zip(names, self.coordinates.numbers(self.free), strict=True))

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the observed information. A parameter has none if it is held, is read off the data
        or lies at an end of its range."""
        values, ranges = self.parameters, self.coordinates.family.parameters
        errors = np.sqrt(np.diag(self.covariance)) * self.coordinates.units
        return {
            name: ranges[name].slope(values[name]) * error
            for name, error in zip(self.coordinates.names, errors.tolist(), strict=True)
            if not math.isnan(error)
        }

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.log_likelihood


def estimate(
    likelihood: Callable[[ByName], Any],
    climb: Callable[[Coordinates[F], Floats], Maximum],
    coordinates: Coordinates[F],
    starts: Iterable[ByName],
) -> Estimate[F]:
    """The highest summit that `climb` finds from any of the starts.

    A parameter that runs to an end which its range includes, as independence is, is held there.
    """
    size = len(coordinates.names)
    if not size:
        raise ValueError("every parameter is fixed, so there is nothing to fit")

    def summit(moving: Coordinates[F], start: ByName) -> Estimate[F]:
        point = moving.free(start)
        try:
            best = climb(moving, point)
        except BoundaryError as problem:
            if problem.direction is None:
                raise
            ways, reached = problem.direction, moving.by_name(point + problem.direction)
            order = np.argsort(-np.abs(ways))
            for name, way in ((moving.names[index], ways[index]) for index in order):
                span = moving.family.parameters[name]
                end = span.high if way > 0 else span.low
                if end in span.ends and ways.size > 1 and (abs(way) > 3 or way == ways[order[0]]):
                    found = summit(replace(moving, held={**moving.held, name: end}), start)
                    if not found.log_likelihood < likelihood(reached) - 1e-3:
                        return found
            raise NoEstimateError(problem.explained(moving.names)) from None
        return Estimate(moving, best.point, best.covariance, best.value, size, best.iterations)

    summits, problems = [], []
    for start in starts:
        try:
            with np.errstate(all="ignore"):
                summits.append(summit(coordinates, start))
        except NoEstimateError as problem:
            problems.append(problem)
    if not summits:
        raise problems[0]
    return max(summits, key=lambda found: found.log_likelihood)
