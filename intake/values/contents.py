"""What a column's cells look like, for advice and for `garansi init`. A run never guesses so."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from ..grid import Chunk, Grid
from .date_spellings import readings, without_time

_SAMPLE = 500  # filled cells
_MOST = 0.9
_NO_DATE = re.compile(r"[-0./ ]+|n/?a|null|none|nat|.*(1900|9999).*", re.IGNORECASE)
_SAYS_DATE = re.compile("dat|day|month|time|tanggal|fecha", re.IGNORECASE)


def first_rows(grid: Grid) -> Chunk | None:
    return next((chunk for chunk in grid.chunks() if len(chunk)), None)


def are_dates(texts: pa.Array, digits_count: bool) -> bool:
    """Whether nearly every filled cell is a date. Bare digits are more often an id or an amount."""
    sample = without_time(texts.drop_null()[:_SAMPLE]).to_pylist()
    sample = [text for text in sample if not _NO_DATE.fullmatch(text)]
    dates = sum(
        any(readings(text)) and (digits_count or not re.fullmatch(r"\d+([.,]\d+)?", text))
        for text in sample
    )
    return dates > _MOST * len(sample)


def date_columns(grid: Grid, rows: Chunk | None, taken: Iterable[int]) -> list[str]:
    """The headers, beside those taken, under which nearly every filled cell is a date."""
    used = set(taken)
    return [
        header
        for index, header in enumerate(grid.headers)
        if rows is not None and header and index not in used
        if are_dates(rows.text(index), _SAYS_DATE.search(header) is not None)
    ]


def holds_numbers(rows: Chunk | None, index: int) -> bool:
    """Whether any cell of the column is a bare number."""
    pattern = r"^[-+(]?\d[\d.,]*\)?$"
    return rows is not None and pc.match_substring_regex(rows.text(index), pattern).true_count > 0
