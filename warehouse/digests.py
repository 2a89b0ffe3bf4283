"""SHA-256 digests of stored rows, whatever their order on disk.

The rows are sorted, and each column is hashed by itself: which rows hold a value, the length of
each text, and the values (text as UTF-8, numbers as their little-endian bytes). Columns are taken
in the order of their names, and one without any value is passed over. So a migration that adds an
empty column or table changes no digest.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .connection import Warehouse

_BATCH = 250_000
_LONG = 20_000  # rows
# Sorting is by these first, since the long tables are nearly in their order already.
_LEADING = ("load_id", "line", "part", "product", "component", "unit")


class _ColumnDigest:
    """The same, however the column is cut into batches."""

    def __init__(self) -> None:
        self.present, self.lengths, self.values = (hashlib.sha256() for _ in range(3))
        self.has_values = False

    def update(self, column: pa.Array) -> None:
        if column.null_count == len(column):
            self.present.update(bytes(len(column)))
            return
        self.has_values = True
        self.present.update(_bytes(column.is_valid()))
        values = column.drop_null() if column.null_count else column
        if pa.types.is_list(values.type):
            values = pa.array([json.dumps(items) for items in values.to_pylist()])
        if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
            self.lengths.update(_bytes(pc.binary_length(values).cast(pa.int64())))
        self.values.update(_bytes(values))

    def hexdigest(self) -> str:
        return " ".join(part.hexdigest() for part in (self.present, self.lengths, self.values))


def _bytes(values: pa.Array) -> pa.Buffer:
    """The values of an array without NULLs, end to end."""
    if pa.types.is_boolean(values.type):
        values = values.cast(pa.uint8())
    elif pa.types.is_decimal(values.type):
        values = values.cast(pa.decimal128(38, values.type.scale))
    elif pa.types.is_string(values.type):
        values = values.cast(pa.large_string())
    start, stop = values.offset, values.offset + len(values)
    if pa.types.is_large_string(values.type):
        _, offsets, text = values.buffers()
        first, last = np.frombuffer(offsets, np.int64, stop + 1)[[start, stop]]
        return text[int(first) : int(last)]
    return values.buffers()[1][start * values.type.byte_width : stop * values.type.byte_width]


def columns_of(warehouse: Warehouse, table: str) -> list[str]:
    result = warehouse.connection.execute(f"SELECT * FROM {table} LIMIT 0")
    return [column[0] for column in result.description]


def digest_rows(
    warehouse: Warehouse,
    tables: Iterable[str],
    key: str,
    value: object,
    known: Mapping[str, str] | None = None,
) -> str:
    """One digest of the rows, in all of `tables`, whose column `key` holds `value`.

    `known` is what `digest_tables` has given already for some of them.
    """
    found = dict(known or {})
    found |= digest_tables(warehouse, [table for table in tables if table not in found], key, value)
    return hashlib.sha256("".join(found[table] for table in sorted(found)).encode()).hexdigest()


def digest_tables(
    warehouse: Warehouse, tables: Iterable[str], key: str, value: object
) -> dict[str, str]:
    """For each table that has such rows: a line with their number, and one for each column."""
    # A query with a bound parameter would be computed whole, not streamed.
    warehouse.connection.execute("SET VARIABLE digested = ?", [value])
    own = {table: f"FROM store.{table} WHERE {key} = getvariable('digested')" for table in tables}
    counts = ", ".join(f'(SELECT count(*) {rows}) AS "{table}"' for table, rows in own.items())
    found = {}
    for table, size in warehouse.select(f"SELECT {counts}")[0].items():
        if size:
            names = sorted(
                {*warehouse.connection.table(f"store.{table}").columns} - {"digest", key}
            )
            columns = _digest_columns(warehouse, own[table], names, size > _LONG)
            found[table] = f"{table} {size}\n" + "".join(
                f"{name} {one.hexdigest()}\n" for name, one in columns.items() if one.has_values
            )
    return found


def _digest_columns(
    warehouse: Warehouse, rows: str, names: list[str], unsorted: bool
) -> dict[str, _ColumnDigest]:
    """The long tables are written in order. Seeing that they still are is quicker than a sort."""
    fields = ", ".join(f'"{name}"' for name in dict.fromkeys([*_LEADING, *names]) if name in names)
    columns = {name: _ColumnDigest() for name in names}
    query = f"SELECT {fields} {rows}" + ("" if unsorted else " ORDER BY ALL NULLS LAST")
    last: list[pa.RecordBatch] = []
    with warehouse.connection.sql(query).to_arrow_reader(_BATCH) as batches:
        for batch in batches:
            if unsorted and not _ascends(pa.Table.from_batches([*last, batch])):
                break
            last = [batch[-1:]]
            for name, column in columns.items():
                column.update(batch[name])
        else:
            return columns
    return _digest_columns(warehouse, rows, names, unsorted=False)


def _ascends(rows: pa.Table) -> bool:
    """Whether each row sorts after the one before. If a NULL or a list would decide, it says no."""
    tied = np.arange(len(rows) - 1)
    for column in rows.columns:
        if not tied.size:
            break
        before, after = column[:-1], column[1:]
        if tied.size < len(before):
            before, after = before.take(tied), after.take(tied)
        if before.null_count or after.null_count or pa.types.is_nested(column.type):
            return False
        if not pc.all(pc.less_equal(before, after)).as_py():
            return False
        tied = tied[pc.equal(before, after).to_numpy()]
    return not tied.size
