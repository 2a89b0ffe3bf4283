"""Repair histories as a user of the Python API writes them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import checked_ages
from ...exposure.events import histories_from_events
from ...exposure.exposure import Exposure
from ...exposure.lag import LagLaw


def exposure_of(
    repairs: Iterable[ArrayLike], ends: ArrayLike, counts: ArrayLike | None = None
) -> Exposure:
    """Each unit's ages at its repairs, and its age when last seen. Equal ages are one event."""
    units = [np.asarray(ages, float) for ages in repairs]
    if not units or any(ages.ndim != 1 for ages in units):
        raise ValueError("give one list of repair ages for each unit, such as [[120, 400], []]")
    columns = {}
    for name, given in (("ends", ends), ("counts", 1.0 if counts is None else counts)):
        column = checked_ages(given, name)
        if column.shape not in ((), (len(units),)):
            raise ValueError(f"{name} has {column.size} values, but there are {len(units)} units")
        columns[name] = np.broadcast_to(column, len(units))
    owner = np.repeat(np.arange(len(units)), [ages.size for ages in units])
    ages, last = np.concatenate(units), columns["ends"]
    outside = ~((ages >= 0) & (ages <= last[owner]))
    if outside.any():
        unit = owner[outside][0]
        raise ValueError(
            f"unit {unit} has a repair at {ages[outside][0]:g}, outside its record of 0 to "
            f"{last[unit]:g}"
        )
    histories = histories_from_events(owner, ages, end=last, cover=last, count=columns["counts"])
    return Exposure(histories, LagLaw(), 1.0)
