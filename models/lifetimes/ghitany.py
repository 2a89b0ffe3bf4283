"""Ghitany's family, whose density has to be normalised numerically."""

import numpy as np
from scipy import special

from ..arrays import Floats
from .families import softplus
from .family import Family, Guide
from .parameters import NONNEGATIVE, POSITIVE, Numbers, Values

# Cells in v, where z = ln(1 + e^v): even in ln z near zero, and even in z far from it.
_STEP, _FIRST, _LAST = 0.5, -40.0, 120.0
_EDGES = np.arange(_FIRST, _LAST + _STEP, _STEP)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_MOST = 40.0  # beyond this order or damping the cells are too coarse


class Ghitany(Family):
    """f ∝ t^(shape · order − 1) (z + offset)^−damping e^−z, with z = (t/scale)^shape.

    Gauss rules on fixed cells give F and S to about 9 digits for an order and damping up to 10.
    """

    name = "ghitany"
    parameters = {
        "scale": POSITIVE,
        "shape": POSITIVE,
        "order": POSITIVE,
        "offset": POSITIVE,
        "damping": NONNEGATIVE,
    }
    limit = "the data cannot tell its parameters apart, so hold the offset or the damping"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, order, offset, damping = values
        z = (t / scale) ** shape
        z = np.broadcast_to(z, np.broadcast_shapes(np.shape(z), *map(np.shape, values)))
        v = np.clip(np.nan_to_num(z + np.log(-np.expm1(-z))), _FIRST, _LAST)
        cell = np.minimum((v - _FIRST) // _STEP, _EDGES.size - 2).astype(int)
        below, above = _cumulative(order, offset, damping)
        total = below[..., -1:] if below.ndim > 1 else below[-1]

        def at(table: Floats) -> Floats:
            if table.ndim == 1:
                return np.asarray(table[cell])
            return np.take_along_axis(table, cell, axis=-1)

        part = _integral(_EDGES[cell], v, order, offset, damping)
        failed = np.where(v > _FIRST, at(below) + part, z**order / offset**damping / order) / total
        # Past the last cell, the first term of the tail's asymptotic series.
        tail = _log_kernel(z, order, offset, damping) - np.log1p(
            damping / (z + offset) - (order - 1) / z
        )
        late = np.where(v < _LAST, np.log(at(above) - part), np.where(z == np.inf, -np.inf, tail))
        return np.where(failed < 0.5, np.log1p(-failed), late - np.log(total))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, order, offset, damping = values
        z, below = (t / scale) ** shape, _cumulative(order, offset, damping)[0]
        rise = np.log(shape / scale) + special.xlogy(shape * order - 1, t / scale)
        total = below[..., -1:] if below.ndim > 1 else below[-1]
        return rise - damping * np.log(z + offset) - z - np.log(total)

    def mean(self, values: Values) -> Numbers:
        scale, shape, order, *rest = values
        if order + 1 / shape > _MOST:
            return super().mean(values)
        moment, total = (_cumulative(k, *rest)[0][-1] for k in (order + 1 / shape, order))
        return scale * moment / total

    def starts(self, guide: Guide) -> list[Values]:
        return [
            [factor * guide.scale, shape, 1.0, min(guide.hazard, 0.5), damping]
            for factor, shape, damping in ((1.3, guide.shape, 0.3), (2.0, 1.3 * guide.shape, 1.0))
        ]

    def check(self, values: Values) -> None:
        if max(values[2], values[4]) > _MOST or values[3] < 1e-12:
            raise ValueError(
                f"{self.name} needs an order and a damping of at most {_MOST:g}, "
                "and an offset of at least 1e-12"
            )


def _log_kernel(z: Numbers, order: Numbers, offset: Numbers, damping: Numbers) -> Numbers:
    return (order - 1) * np.log(z) - damping * np.log(z + offset) - z


def _integral(start: Numbers, end: Numbers, *shapes: Numbers) -> Numbers:
    half, total = (end - start) / 2, 0.0
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        v = start + half * (1 + node)
        z = softplus(v)
        total = total + weight * np.exp(_log_kernel(z, *shapes) + v - z)
    return half * total


def _cumulative(order: Numbers, offset: Numbers, damping: Numbers) -> tuple[Floats, Floats]:
    """The kernel's integral below and above each edge."""
    cells = _integral(_EDGES[:-1], _EDGES[1:], order, offset, damping)
    one = np.ones_like(cells[..., :1])
    head = one * np.exp(_FIRST * order) / offset**damping / order
    tail = one * np.exp(_log_kernel(_LAST, order, offset, damping))
    tail /= 1 + damping / (_LAST + offset) - (order - 1) / _LAST
    below = np.cumsum(np.concatenate([head, cells], axis=-1), axis=-1)
    above = np.cumsum(np.concatenate([tail, cells[..., ::-1]], axis=-1), axis=-1)
    return below, above[..., ::-1]
