"""One segment's rows from the ledger, as the histories that the models take."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....models.arrays import Texts
from ....models.exposure.histories import Gaps, Histories
from ....schemas.settings import Settings


def last_gaps(gaps: pa.Table, windows: pa.Table) -> pa.Table:
    """A row for each history: its censored gap, with the columns of its cohort's window."""
    last = gaps.filter(gaps["censored"])
    rows = np.searchsorted(windows["cohort"].to_numpy(), last["cohort"].to_numpy())
    shared = windows.drop_columns(["segment", "cohort"]).take(rows)
    return pa.table([*last.columns, *shared.columns], [*last.column_names, *shared.column_names])


def histories_of(gaps: pa.Table, last: pa.Table, settings: Settings) -> Histories:
    """`last` is from `last_gaps`. Nothing that is returned keeps the tables in memory."""
    censored, in_batch = _column(gaps, "censored", bool), _column(last, "in_batch", bool)
    unit = _column(last, "unit", np.int64)
    entry, end, cover = (_column(last, name) for name in ("entry", "observed", "cover"))
    if settings.leaves:  # a repaired unit's record and cover end with its repair
        left = np.where(unit >= 0, _column(last, "start_age"), np.inf)
        entry, cover = np.minimum(entry, left), np.minimum(cover, left)
        end = np.where(unit >= 0, left, end)
    lapse = None
    if _column(last, "has_lapse", bool).any():
        lapse = np.array([_column(last, "lapsed"), _column(last, "resumed")])
    return Histories(
        count=_column(last, "count"),
        entry=entry,
        end=end,
        age=_column(last, "age"),
        cover=cover,
        unit=np.where(in_batch, -1, unit),
        gaps=Gaps(
            history=np.cumsum(censored) - censored,
            order=_column(gaps, "gap_order", np.int64),
            start=_column(gaps, "start_age"),
            length=_column(gaps, "length"),
            entry=_column(gaps, "gap_entry"),
            censored=censored,
            claims=_column(gaps, "claims"),
            width=_column(gaps, "width"),
        ),
        anonymous=bool(in_batch.any()),
        first_only=settings.leaves,
        covariates=_covariates(last, settings.model.covariates),
        lapse=lapse,
    )


def _column(table: pa.Table, name: str, kind: type = float) -> NDArray[Any]:
    values = table[name].to_numpy()
    # Zeros that are never written to take no memory, and several columns are mostly all zero.
    return np.array(values, kind) if values.any() else np.zeros(len(values), kind)


def _covariates(last: pa.Table, names: Sequence[str]) -> dict[str, Texts]:
    if not names:
        return {}
    coded = last["covariates"].fill_null(json.dumps([""] * len(names)))
    coded = coded.combine_chunks().dictionary_encode()
    values = np.array([json.loads(text) for text in coded.dictionary.to_pylist()], str)
    return {name: values[coded.indices.to_numpy(), place] for place, name in enumerate(names)}
