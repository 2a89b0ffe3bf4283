"""The array types that the models pass around, their checks, and the grouping of their rows."""

from typing import Any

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
    return np.unique(code, return_inverse=True)[1]
