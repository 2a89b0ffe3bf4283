"""Histories built from plain arrays of repairs, for simulation and for tests."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .histories import Gaps, Histories


def histories_from_events(
    units: ArrayLike,
    ages: ArrayLike,
    *,
    end: ArrayLike,
    cover: ArrayLike,
    entry: ArrayLike = 0.0,
    age: ArrayLike | None = None,
    count: ArrayLike = 1.0,
    width: float = 0.0,
    anonymous: bool = False,
    first_only: bool = False,
) -> Histories:
    """Turn claims, each a row of `end` in `units` and an age in `ages`, into histories.

    `end` has one value for each unit. `cover`, `entry`, `count` and `age` (by default `end`) have
    that or one for all. Claims of one unit at one age become one event. Repaired units come first,
    in their own order, and then the groups of like units without a repair.
    """
    ends = np.asarray(end, dtype=float)
    columns = np.broadcast_arrays(entry, ends, ends if age is None else age, cover)
    fleet = np.column_stack(columns).astype(float)
    counts = np.broadcast_to(np.asarray(count, dtype=float), ends.shape)
    pairs = np.column_stack([np.asarray(units, dtype=float), np.asarray(ages, dtype=float)])
    events, claims = np.unique(pairs, axis=0, return_counts=True)
    owner, when = events[:, 0].astype(np.int64), events[:, 1]
    if np.any((when < fleet[owner, 0]) | (when > fleet[owner, 1])):
        raise ValueError("a repair lies outside the ages at which its unit was observed")

    repaired, history = np.unique(owner, return_inverse=True)
    if first_only:
        if repaired.size < owner.size:
            raise ValueError("a unit that leaves at its first failure has two")
        fleet[owner, 1] = fleet[owner, 3] = when
    sound = np.ones(ends.size, dtype=bool)
    sound[repaired] = False
    groups, group = np.unique(fleet[sound], axis=0, return_inverse=True)
    rows = np.vstack([fleet[repaired], groups])
    sizes = np.bincount(group, counts[sound], len(groups))
    return Histories(
        count=np.concatenate([counts[repaired], sizes]),
        entry=rows[:, 0],
        end=rows[:, 1],
        age=rows[:, 2],
        cover=rows[:, 3],
        unit=np.concatenate([repaired, np.full(len(groups), -1)]),
        gaps=_gaps(history, when, claims, rows[:, 0], rows[:, 1], width),
        anonymous=anonymous,
        first_only=first_only,
    )


def _gaps(
    owner: ArrayLike, when: Floats, claims: ArrayLike, entry: Floats, end: Floats, width: float
) -> Gaps:
    history = np.concatenate([owner, np.arange(end.size)]).astype(np.int64)
    rank = np.argsort(history, kind="stable")
    history = history[rank]
    stop = np.concatenate([when, end])[rank]
    censored = rank >= when.size
    order = np.arange(history.size) - np.searchsorted(history, history) + 1
    start = np.where(order == 1, 0.0, np.roll(stop, 1))
    return Gaps(
        history=history,
        order=order,
        start=start,
        length=stop - start,
        entry=np.where(order == 1, entry[history], 0.0),
        censored=censored,
        claims=np.concatenate([claims, np.zeros(end.size)])[rank],
        width=np.where(censored, 0.0, width),
    )
