"""Rules for integrating over a life, finding how far it reaches, and reading tables of results."""

from typing import Any

import numpy as np

from ..arrays import Floats, Integers

_GAUSS_2, _GAUSS_4 = (np.polynomial.legendre.leggauss(order) for order in (2, 4))
# The first cell is cut again and again towards zero, where a shape below 1 makes S steep.
_FIRST_CELL = np.concatenate([[0.0], 3.0 ** np.arange(-14, 1)])


def cell_means(cells: int) -> tuple[Floats, Floats, Integers]:
    """Nodes and weights for the means over (0, 1), (1, 2), …, and each cell's first node."""
    nodes, weights = [], []
    near = np.concatenate([_FIRST_CELL, [2, 3, 4]])
    for edges, (points, shares) in ((near, _GAUSS_4), (np.arange(4.0, cells + 1), _GAUSS_2)):
        half = np.diff(edges)[:, None] / 2
        nodes.append((edges[:-1, None] + half * (points + 1)).ravel())
        weights.append((half * shares).ravel())
    steps = np.concatenate(nodes)
    return steps, np.concatenate(weights), np.searchsorted(steps, np.arange(cells))


def graded_cells(start: Floats, reach: Floats, limit: Floats, count: int) -> tuple[Floats, Floats]:
    """Middles and edges along the last axis, closest together at the start.

    The cells are laid over `reach` at most, and the last one takes the rest up to `limit`.
    """
    shares = np.linspace(0.0, 1.0, 2 * count + 1)
    points = start + np.minimum(reach, limit - start) * shares**2
    points[..., -1:] = limit
    return points[..., 1::2], points[..., ::2]


def bilinear(tables: Floats, rows: Floats, columns: Floats) -> Floats:
    """Each table of a stack, on straight lines between its entries, at fractional indices."""
    count, height, width = tables.shape
    # An index of NaN reads the last cell, and gives NaN.
    i, j = np.fmin(rows, height - 2).astype(int), np.fmin(columns, width - 2).astype(int)
    flat, at, across = tables.reshape(count, -1), i * width + j, columns - j
    near, far = (
        flat.take(row, axis=1) * (1 - across) + flat.take(row + 1, axis=1) * across
        for row in (at, at + width)
    )
    return np.asarray(near + (far - near) * (rows - i))


def invert(falling: Any, target: Any, halvings: int = 48) -> Floats:
    """Where a falling function of t > 0 comes down to each target, by bisection on ln t."""
    low, high = np.full(np.shape(target), -200.0), np.full(np.shape(target), 200.0)
    for _ in range(halvings):
        middle = (low + high) / 2
        early = falling(np.exp(middle)) > target
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.asarray(np.exp(high))
