"""Parquet files. A row's line is its position, from 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from ...schemas.errors import InputError
from .. import limits
from ..grid import Chunk, Grid
from .cells import cell_text, chunk_of_columns


def open_parquet(name: str, path: Path) -> Grid:
    with _opened(name, path) as file:
        headers = [header.strip() for header in file.schema_arrow.names]
    if not headers:
        raise InputError(f"{name} holds no table: it has no columns.")
    limits.check_columns(name, len(headers))

    def chunks() -> Iterator[Chunk]:
        first = 1
        with _opened(name, path) as file:
            for batch in file.iter_batches(limits.rows_in_chunk(len(headers))):
                columns = [
                    column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
                    for column in batch.columns
                ]
                numeric = {
                    index: pa.repeat(True, len(column))
                    for index, column in enumerate(columns)
                    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
                }
                lines = pa.array(np.arange(first, first + len(batch)), pa.int64())
                yield chunk_of_columns(lines, [_texts(column) for column in columns], numeric)
                first += len(batch)

    return Grid(name, "Parquet", headers, chunks)


@contextmanager
def _opened(name: str, path: Path) -> Iterator[pyarrow.parquet.ParquetFile]:
    try:
        with pyarrow.parquet.ParquetFile(path, page_checksum_verification=True) as file:
            yield file
    except (pa.ArrowException, OSError):
        raise InputError(f"{name} is a truncated or damaged Parquet file.") from None


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type) and column.type.tz:
        column = pc.local_timestamp(column)
    if pa.types.is_floating(column.type):
        # Ids in a column of floats must not turn into 1e+10.
        whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), 1e15))
        digits = pc.if_else(whole, column, None).cast(pa.int64()).cast(pa.string())
        column = pc.coalesce(digits, pc.if_else(pc.is_nan(column), None, column).cast(pa.string()))
    if pa.types.is_duration(column.type):  # as bare digits it would pass for an age in days
        column = pa.array([cell_text(value) for value in column.to_pylist()])
    try:
        if not isinstance(column.type, pa.BaseExtensionType):
            return pc.fill_null(column.cast(pa.string()), "")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        pass
    return pa.array([cell_text(value) for value in column.to_pylist()], pa.string())
