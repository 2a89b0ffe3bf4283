"""Finding the unit's id: the column of a log whose values are those that a list of units has."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..columns.headers import candidates
from ..columns.synonyms import UNITS
from .sample import Column, Floats, Sample, agree


@dataclass(frozen=True, eq=False)
class Join:
    log: Column
    units: Column
    rows: pa.Array  # for each row of the log, its row among the units
    evidence: float  # 1 at most comes from the overlap, which numbers can have by chance

    @property
    def is_sure(self) -> bool:
        return self.evidence > 1

    def of_unit(self, values: Floats) -> Floats:
        """A column of the units, for each row of the log."""
        taken = pa.array(values).take(self.rows).to_numpy(zero_copy_only=False)
        return np.asarray(taken, dtype=np.float64)

    @property
    def digits(self) -> int | None:
        """The length to pad ids to, if one table has lost their leading zeros."""
        exact = pc.is_in(self.log.texts, self.units.values).true_count
        if exact >= len(self.rows) - self.rows.null_count:
            return None
        ids = pa.concat_arrays([self.log.values, self.units.values])
        if len(pc.unique(_bare(self.units.values))) < len(self.units.values):
            return None  # the zeros tell units apart
        padded = ids.filter(pc.match_substring_regex(ids, r"^0\d{1,99}$"))
        return pc.max(pc.utf8_length(padded)).as_py() if len(padded) else None


def joins(log: Sample, units: Sample) -> list[Join]:
    """Every way to join the tables, the likeliest first."""
    found = []
    keys = [c for c in units.columns if _could_be_id(c) and len(c.values) > 0.8 * len(units)]
    ids = {c: _bare(c.texts) for c in (*keys, *filter(_could_be_id, log.columns))} if keys else {}
    for column in (column for column in log.columns if column in ids):
        for key in keys:
            rows = pc.index_in(ids[column], ids[key], skip_nulls=True)
            overlap = len(pc.unique(rows).drop_null()) / len(column.values)
            if overlap > 0.5 and len(column.values) > min(column.filled / 100, 20):
                evidence = overlap + sum(map(_looks_like_id, (column, key)))
                evidence += _tables_agree(Join(column, key, rows, 0), log, units)
                found.append(Join(column, key, rows, evidence))
    return sorted(found, key=lambda join: -join.evidence)


def _could_be_id(column: Column) -> bool:
    is_party = column.says("party") and not column.says("serial", "unit")
    return column.is_label and not is_party


def _looks_like_id(column: Column) -> float:
    is_unit = column.says("unit") or candidates([column.header], "unit", UNITS["unit"])
    by_header = 2 if column.says("serial") else 1 if is_unit else 0
    return by_header + 0.5 * (column.numbers is None)


def _tables_agree(join: Join, log: Sample, units: Sample) -> bool:
    """Whether the log repeats a date of the unit's, or each repair follows all of them."""
    ours = [join.of_unit(column.days) for column in units.dates if len(column.values) > 10]
    return any(
        agree(column.days, days)
        or (
            np.sum(column.days >= days) > 30
            and np.mean(column.days < days) < 0.01
            and np.nanmin(column.days) < np.nanmedian(days)
        )
        for column in log.dates
        for days in ours
    )


def _bare(ids: pa.Array) -> pa.Array:
    return pc.if_else(pc.ascii_is_decimal(ids), pc.utf8_ltrim(ids, "0"), ids)
