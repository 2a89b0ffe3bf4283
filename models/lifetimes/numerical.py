"""Quantiles and means from a survival function alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats

LogSf = Callable[[Floats], Any]

_HAZARDS = np.geomspace(1e-17, 700, 140)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Every whole age to 4,096, and then steps of a tenth of a percent.
WHOLE_AGES = np.append(np.arange(4096.0), np.floor(4096 * 1.001 ** np.arange(28_000)))


def age_at(log_sf: LogSf, hazard: Floats, signed: bool = False) -> Floats:
    """The first age with that cumulative hazard: bisection on ln t, or asinh t, to 14 digits."""
    age = (lambda x: 1e-30 * np.sinh(x)) if signed else np.exp
    low, high = np.full(hazard.shape, -700.0), np.full(hazard.shape, 700.0)
    if hazard.ndim == 0:  # for one age, 64 parts at a time are quicker than halves
        for _ in range(10):
            marks = np.linspace(low, high, 65)
            reached = -log_sf(age(marks[1:-1]))
            passed = int(((reached < hazard) | (reached == 0)).sum())
            low, high = np.asarray(marks[passed]), np.asarray(marks[passed + 1])
    for _ in range(60 * bool(hazard.ndim)):
        middle = (low + high) / 2
        reached = -log_sf(age(middle))
        early = (reached < hazard) | (reached == 0)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    # Where F or S is zero only because it underflows, the support has no end.
    inside = -log_sf(age(np.where(hazard == 0, high, low)))
    endless = (low == -700) | ((hazard == 0) & (inside < 1e-300))
    ages = np.where(endless, -np.inf if signed else 0.0, age(high))
    return np.where((high == 700) | ((hazard == np.inf) & (inside > 700)), np.inf, ages)


def mean(log_sf: LogSf, signed: bool = False) -> float:
    """∫ S dt by Gauss rules between quantiles: 8 digits if S is smooth, and 5 across a kink."""
    ages = age_at(log_sf, _HAZARDS, signed)
    if ages[-1] == np.inf:
        return np.inf
    marks = ages if signed else np.log(np.maximum(ages, 1e-300))
    half = np.diff(marks)[:, None] / 2
    points = (marks[:-1, None] + half * (1 + _NODES)).ravel()
    logs = log_sf(points) if signed else log_sf(np.exp(points)) + points
    pieces = (np.exp(logs).reshape(-1, _NODES.size) * half) @ _WEIGHTS
    return np.inf if pieces[-1] > 1e-6 * pieces.sum() else float(ages[0] + pieces.sum())


def whole_mean(log_sf: LogSf) -> float:
    """Σ S(k), by the trapezoid rule between the later of `WHOLE_AGES`."""
    alive, widths = np.exp(log_sf(WHOLE_AGES)), np.diff(WHOLE_AGES)
    pieces = (alive[:-1] * (widths + 1) + alive[1:] * (widths - 1)) / 2
    return np.inf if pieces[-1] > 1e-9 * pieces.sum() else float(pieces.sum())
