"""The renewal function at given ages, by a choice of method, with an estimate of its error."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, checked_ages
from ..lifetimes import Distribution
from .lattice import PowerSeries, default_steps
from .renewal_curve import solve_renewal

_TOLERANCE = 1e-6
_MOST_REFINED = 2**16
_MOST_STEPS = 2**21


class RenewalValues(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """An array of M. `error` estimates the largest absolute error among its values."""

    error: float

    def __array_finalize__(self, source: Any) -> None:
        self.error = getattr(source, "error", np.nan)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # Arithmetic gives a plain array, to which the error no longer applies.
        return array[()] if return_scalar else array.view(np.ndarray)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)


def renewal_function(
    distribution: Distribution, ages: ArrayLike, method: str = "auto", step: float | None = None
) -> RenewalValues:
    """M(t), the expected failures by each age when every failed part is replaced by a new one.

    "auto" halves its step until two answers agree to 1e-6 × max(1, M), and gives their difference
    as the error; with a `step` it compares that with its double. "smvti" (first order) and "xie"
    (second order) work on one grid of `step`, and their error is measured against "auto".
    """
    if method not in ("auto", "smvti", "xie"):
        raise ValueError(f"there is no method {method!r}. Choose from auto, smvti, xie")
    if not isinstance(distribution, Distribution):
        raise TypeError(
            "give a distribution, such as distribution('weibull', scale=1, shape=2) or a fit's "
            f".distribution, not {type(distribution).__name__}"
        )
    t = checked_ages(ages)
    horizon = float(t.max(initial=0.0)) or 1.0
    if method == "auto":
        values, error = _refined(distribution, t, horizon, step)
    else:
        step = horizon / default_steps(horizon, distribution) if step is None else step
        values = on_one_grid(distribution, t, method, step)
        best, own_error = _refined(distribution, t, horizon, None)
        error = np.abs(values - best) + own_error
    result = np.asarray(values).view(RenewalValues)
    result.error = float(np.max(error, initial=0.0))
    return result


def on_one_grid(distribution: Distribution, ages: ArrayLike, method: str, step: float) -> Floats:
    """SMVTI or Xie's method, joined by straight lines between the grid's points.

    SMVTI: Mᵢ = Σⱼ (1 + Mⱼ₋₁) (F(xᵢ − xⱼ₋₁) − F(xᵢ − xⱼ)).
    Xie:   Mᵢ = F(xᵢ) + Σⱼ F(xᵢ − xⱼ₋½) (Mⱼ − Mⱼ₋₁).
    Each is M = F + p ∗ M for some masses p, and so the power series F / (1 − p).
    """
    t = checked_ages(ages)
    grid = step * np.arange(_count_steps(float(t.max(initial=0.0)), step) + 1)
    failed = distribution.cdf(grid)
    masses = np.diff(
        failed if method == "smvti" else distribution.cdf(grid + step / 2), prepend=0.0
    )
    if masses[0] > 1 - 1e-9:
        raise ValueError(f"a step of {step:g} is longer than nearly every life: take a smaller one")
    series = PowerSeries(grid.size)
    rises = series.values(np.diff(failed, prepend=0.0)) / (1 - series.values(masses))
    totals = np.cumsum(np.maximum(series.coefficients(rises), 0.0) * (failed > 0))
    return np.asarray(np.interp(t, grid, totals))


def _count_steps(horizon: float, step: float) -> int:
    if not 0 < step < np.inf:
        raise ValueError(f"step must be a number above zero, not {step}")
    if horizon / step > _MOST_STEPS:
        raise ValueError(f"a step of {step:g} needs over {_MOST_STEPS:,} to reach {horizon:g}")
    return int(np.ceil(horizon / step))


def _refined(
    distribution: Distribution, ages: Floats, horizon: float, step: float | None
) -> tuple[Floats, Floats]:
    if step is None:
        steps = 2 * default_steps(horizon, distribution)
    else:
        steps = max(_count_steps(horizon, step), 64)
    rough = solve_renewal(distribution, horizon, steps // 2)(ages)
    while True:
        values = solve_renewal(distribution, horizon, steps)(ages)
        error = np.abs(values - rough)
        settled = (error <= _TOLERANCE * np.maximum(values, 1.0)).all()
        if settled or step is not None or steps >= _MOST_REFINED:
            return values, error
        rough, steps = values, 2 * steps
