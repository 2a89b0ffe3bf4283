"""The array types that the models pass around, their checks, and the grouping of their rows."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]


def checked_ages(ages: ArrayLike, name: str = "an age") -> Floats:
    values = np.asarray(ages, float)
    wrong = ~((values >= 0) & (values < np.inf))
    if wrong.any():
        raise ValueError(f"{name} must be finite and zero or more, not {values[wrong][0]:g}")
    return values


def in_kind(values: Any) -> Floats:
    """An array as it is, and a lone value as a float."""
    result: Floats = np.asarray(values)[()]
    return result


def group_numbers(*keys: NDArray[Any]) -> Integers:
    """Numbers, from zero and in ascending order, the distinct rows of columns of whole numbers."""
    code = np.zeros(keys[0].size, np.int64)
    for key in keys if code.size else ():
        whole = key.astype(np.int64)
        whole -= whole.min()
        code = code * (whole.max() + 1) + whole
    if code.max(initial=0) >= 8 * code.size:
        return np.unique(code, return_inverse=True)[1]
    is_used = np.zeros(code.max() + 1, bool)  # quicker than sorting, where it is not much longer
    is_used[code] = True
    return np.asarray(np.cumsum(is_used)[code] - 1)


def places(marks: Floats, values: Floats, side: Literal["left", "right"] = "left") -> Integers:
    """`np.searchsorted` for finite values, several times quicker where they are many.

    A grid tells which marks lie in each value's cell. Only a cell with several is searched.
    """
    if values.size < 2000 or marks.size < 16 or not 0 < (width := marks[-1] - marks[0]) < np.inf:
        return np.asarray(np.searchsorted(marks, values, side))
    cells = 4 * marks.size

    def cell_of(x: Floats) -> Integers:
        return np.asarray(np.clip((x - marks[0]) / width * cells, 0, cells), np.int64)

    held, cell = np.bincount(cell_of(marks)), cell_of(values)
    found = (np.cumsum(held) - held)[cell]
    found += marks[found] < values if side == "left" else marks[found] <= values
    crowded = np.flatnonzero((held > 1)[cell])
    found[crowded] = np.searchsorted(marks, values[crowded], side)
    return np.asarray(found, np.int64)


def row_order(*columns: Floats) -> Integers:
    """The order that sorts rows by their first column, then by the second, and so on.

    `np.lexsort` sorts all rows by every column. Here only the ties go on to the later ones.
    """
    first, *rest = columns
    order = np.argsort(first)
    same = np.append(False, first[order][1:] == first[order][:-1])[: order.size]
    tied = np.flatnonzero(same | np.append(same[1:], False))
    if tied.size:
        rows, runs = order[tied], np.cumsum(~same[tied])
        keys = [own for own in (x[rows] for x in reversed(rest)) if (own != own[0]).any()]
        order[tied] = rows[np.lexsort([*keys, runs.astype(np.min_scalar_type(runs[-1]))])]
    return order
