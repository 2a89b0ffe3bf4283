"""One segment's rows from the ledger, as the histories that the models take."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....models.arrays import Flags, Texts
from ....models.exposure.histories import Gaps, Histories
from ....schemas.settings import Settings


def histories_of(table: pa.Table, settings: Settings) -> Histories:
    """Nothing that is returned keeps the table in memory."""

    def column(name: str, kind: type = float, rows: Any = slice(None)) -> NDArray[Any]:
        values = table[name].to_numpy()[rows]
        # Zeros that are never written to take no memory, and several columns are mostly all zero.
        return np.array(values, kind) if values.any() else np.zeros(len(values), kind)

    last = column("censored", bool)
    in_batch = column("in_batch", bool, last)
    lapse = None
    if column("has_lapse", bool).any():
        lapse = np.array([column("lapsed", rows=last), column("resumed", rows=last)])
    return Histories(
        count=column("count", rows=last),
        entry=column("entry", rows=last),
        end=column("observed", rows=last),
        age=column("age", rows=last),
        cover=column("cover", rows=last),
        unit=np.where(in_batch, -1, column("unit", np.int64, last)),
        gaps=Gaps(
            history=np.cumsum(last) - last,
            order=column("gap_order", np.int64),
            start=column("start_age"),
            length=column("length"),
            entry=column("gap_entry"),
            censored=last,
            claims=column("claims"),
            width=column("width"),
        ),
        anonymous=bool(in_batch.any()),
        first_only=settings.leaves,
        covariates=_covariates(table, last, settings.model.covariates),
        lapse=lapse,
    )


def _covariates(table: pa.Table, rows: Flags, names: Sequence[str]) -> dict[str, Texts]:
    if not names:
        return {}
    coded = table["covariates"].filter(rows).fill_null(json.dumps([""] * len(names)))
    coded = coded.combine_chunks().dictionary_encode()
    values = np.array([json.loads(text) for text in coded.dictionary.to_pylist()], str)
    return {name: values[coded.indices.to_numpy(), place] for place, name in enumerate(names)}
