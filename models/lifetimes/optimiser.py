"""Newton's method for any smooth log-likelihood."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .errors import NoEstimateError

_ITERATIONS = 120
_LONGEST_STEP = 3.0
_WIDEST_PROBE = 0.01
# A standard error of 100 in a logarithm is no estimate: the surface is flat in that direction.
_FLAT = 1e-4
_ROOM = 0.01  # the part of a standard error that must be possible on each side of a summit
_AT_EDGE = "no regular estimate: the likelihood is highest at the edge of its range"


class Maximum(NamedTuple):
    point: Floats
    value: float
    covariance: Floats
    iterations: int = 0


class BoundaryError(NoEstimateError):
    """The likelihood has no summit. `direction` is the way in which it is flat or still rising."""

    def __init__(self, message: str, direction: Floats | None = None) -> None:
        super().__init__(message)
        self.direction = direction

    def explained(self, names: Sequence[str], limit: str = "") -> str:
        """With the parameter that ran furthest, and then `limit`, which says what that means."""
        if self.direction is None:
            return str(self)
        index = int(np.argmax(np.abs(self.direction)))
        way = "grows" if self.direction[index] > 0 else "shrinks"
        return f"{self} as {names[index]} {way}" + (f"; {limit}" if limit else "")


def maximise(
    log_likelihood: Callable[[Floats], Any], start: ArrayLike, *, vectorised: bool = False
) -> Maximum:
    """Climb from `start` to a local maximum; the covariance is the inverse observed information.

    The coordinates should be unconstrained and of a natural size, as logarithms and logits are. A
    `vectorised` function takes points as rows and gives a value for each. Derivatives are central
    differences along the axes of the last curvature, with steps that are a small part of a standard
    error, so neither the sample's size nor a narrow ridge costs accuracy.
    """

    def evaluate(points: Floats) -> Floats:
        found = log_likelihood(points) if vectorised else [log_likelihood(row) for row in points]
        values = np.asarray(found, float)
        return np.where(np.isfinite(values), values, -np.inf)

    with np.errstate(all="ignore"):
        return _climb(evaluate, np.array(start, float, ndmin=1))


def _climb(evaluate: Callable[[Floats], Floats], start: Floats) -> Maximum:
    point, value = start, float(evaluate(start[None])[0])
    if value == -np.inf:
        raise NoEstimateError("the data are impossible at the starting values")
    if point.size == 0:
        return Maximum(point, value, np.zeros((0, 0)))
    axes, probes = np.eye(point.size), np.full(point.size, 1e-4)
    reach, met_edge = 1.0, False

    def summit(point: Floats, value: float) -> Maximum:
        # Against an edge the probes shrink until rounding passes for a sharp summit.
        room = (axes * np.minimum(_ROOM / np.sqrt(size), _WIDEST_PROBE)).T
        if value == -np.inf or (met_edge and evaluate(point + np.r_[room, -room]).min() == -np.inf):
            raise BoundaryError(_AT_EDGE)
        return Maximum(point, value, (axes / size) @ axes.T, iteration + 1)

    for iteration in range(_ITERATIONS):
        gradient, information, cramped = _derivatives(evaluate, point, value, axes, probes)
        met_edge |= cramped
        curvature, axes = np.linalg.eigh(information)
        size = np.maximum(np.abs(curvature), 1e-10)
        noise = 1e-15 * max(abs(value), 100.0)
        probes = np.minimum(noise**0.25 / np.sqrt(size), _WIDEST_PROBE)
        slope = axes.T @ gradient
        gain = float(slope**2 @ (1 / size))
        if size.min() < _FLAT and gain < 10 * _FLAT:
            break
        if gain < 1e3 * noise and iteration > 0 and curvature[0] > 0:
            point = point + axes @ (slope / size)
            return summit(point, float(evaluate(point[None])[0]))
        for _ in range(25):
            # Damping shortens the step along the flat axes and leaves the steep ones their own.
            step = axes @ (slope / np.maximum(size, np.abs(slope) / reach))
            trial = float(evaluate((point + step)[None])[0])
            if trial > value - noise:
                reach = min(2 * reach, _LONGEST_STEP)
                break
            reach = min(reach, float(np.linalg.norm(step))) / 3
        else:
            if gain < 1e-5 and curvature[0] > 0:  # rounding in the likelihood hides the rest
                return summit(point, value)
            break
        point, value = point + step, trial
        if np.abs(point - start).max() > 60:
            break
    raise BoundaryError("no finite estimate: the likelihood rises to a boundary", point - start)


def _derivatives(
    evaluate: Callable[[Floats], Floats], point: Floats, value: float, axes: Floats, probes: Floats
) -> tuple[Floats, Floats, bool]:
    """The gradient, minus the Hessian, and whether the probes had to shrink to stay in range."""
    size = point.size
    stencil, rows, columns = _stencil(size)
    for shrunk in range(4):
        offsets = stencil @ (axes * probes).T
        ahead, behind = (evaluate(point + np.vstack([offsets, -offsets])) - value).reshape(2, -1)
        bend = ahead + behind
        if np.isfinite(bend).all():
            hessian = np.diag(bend[:size])
            mixed = (bend[size:] - bend[rows] - bend[columns]) / 2
            hessian[rows, columns] = hessian[columns, rows] = mixed
            back = axes / probes
            information = -back @ hessian @ back.T
            if np.isfinite(information).all():
                return back @ (ahead - behind)[:size] / 2, information, shrunk > 0
        probes = probes / 30
    raise BoundaryError(_AT_EDGE)


@cache
def _stencil(size: int) -> tuple[Floats, Any, Any]:
    rows, columns = np.triu_indices(size, 1)
    unit = np.eye(size)
    return np.vstack([unit, unit[rows] + unit[columns]]), rows, columns
