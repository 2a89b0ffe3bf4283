"""What a column's cells look like, for advice and for `garansi init`. A run never guesses so."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from ..grid import Chunk, Grid
from .date_spellings import readings, without_time

_SAMPLE = 500  # filled cells
_MOST = 0.9
_SAYS_DATE = re.compile("dat|day|month|time|tanggal|fecha", re.IGNORECASE)


def first_rows(grid: Grid) -> Chunk | None:
    return next((chunk for chunk in grid.chunks() if len(chunk)), None)


def date_columns(grid: Grid, rows: Chunk | None, taken: Iterable[int]) -> list[str]:
    """The headers, beside those taken, under which nearly every filled cell is a date."""
    used, found = set(taken), []
    for index, header in enumerate(grid.headers):
        if rows is not None and header and index not in used:
            texts = without_time(rows.text(index).drop_null()[:_SAMPLE]).to_pylist()
            # Bare digits are more often an id or an amount than a date.
            digits_count = _SAYS_DATE.search(header) is not None
            dates = sum(
                any(readings(text)) and (digits_count or not re.fullmatch(r"\d+([.,]\d+)?", text))
                for text in texts
            )
            if dates > _MOST * len(texts):
                found.append(header)
    return found


def holds_numbers(rows: Chunk | None, index: int) -> bool:
    """Whether any cell of the column is a bare number."""
    pattern = r"^[-+(]?\d[\d.,]*\)?$"
    return rows is not None and pc.match_substring_regex(rows.text(index), pattern).true_count > 0


def shared_ids(log: Chunk, units: Chunk) -> tuple[int, int] | None:
    """The log's column whose values are mostly those of a column that tells each unit apart."""
    keys = {i: units.text(i).drop_null() for i in range(len(units.cells))}
    keys = {i: ids for i, ids in keys.items() if len(pc.unique(ids)) > _MOST * len(units)}
    shared: dict[tuple[int, int], int] = {}
    for index in range(len(log.cells)):
        values: pa.Array = pc.unique(log.text(index)).drop_null()
        if not any(any(readings(text)) and not text.isdigit() for text in values[:5].to_pylist()):
            for key, ids in keys.items():
                if 2 * (common := pc.is_in(values, ids).true_count) > len(values):
                    shared[index, key] = common
    return max(shared, key=lambda pair: shared[pair], default=None)
