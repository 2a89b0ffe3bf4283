"""Cells that a file stores with a type, written as text so that all formats are read alike."""

import json
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from ..grid import SPACES, Chunk


class Number(str):
    """A stored number, in the digits that the file gives it."""


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        # A spreadsheet shows 15 digits; the rest is the noise of its arithmetic.
        return Number(int(value) if value.is_integer() and abs(value) < 1e18 else f"{value:.15g}")
    if isinstance(value, int | Decimal):
        return Number(f"{value:f}" if isinstance(value, Decimal) else value)
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return bytes(value).hex() if isinstance(value, bytes | memoryview) else str(value)


def chunk_of_rows(lines: Sequence[int], rows: Sequence[Sequence[str]]) -> Chunk:
    """Rows of equal length, from `cell_text`."""
    columns = list(zip(*rows, strict=True))
    numeric = {
        index: pa.array([type(cell) is Number for cell in column])
        for index, column in enumerate(columns)
    }
    cells = [pa.array(column, pa.string()) for column in columns]
    return chunk_of_columns(pa.array(lines, pa.int64()), cells, numeric)


def chunk_of_columns(lines: pa.Array, cells: list[pa.Array], numeric: dict[int, pa.Array]) -> Chunk:
    """Empty rows are left out. A row's raw text is its cells, parted by " | "."""
    raw = pc.binary_join_element_wise(*cells, " | ")
    chunk = Chunk(lines, raw, cells, pa.nulls(len(lines), pa.string()), numeric)
    return chunk.where(pc.not_equal(pc.utf8_trim(raw, SPACES + "|"), ""))
