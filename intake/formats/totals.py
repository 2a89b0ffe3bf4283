"""Rows of a table that are not data: totals, its header again, a row of units of measure."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import limits
from ..grid import SPACES, Chunk, Grid, check_lengths, filled
from ..values.currencies import SIGN

_LABEL = re.compile(
    r"((grand|sub|overall|report)[ -]?)?"
    r"(totals?|totaal|totale|sum|summe|somme|suma|gesamt(summe|ergebnis)?|jumlah|итого|合计|合計)"
    r"( (general|général|costs?|amount|claims|repairs|rows|records|units|all))?"
    r"\s*(:\s*[\d.,]*|\(.*\):?)?"
    r"|\(?\d+ (rows?|records?)( affected| selected)?[.)]?|\W*end of (report|file|data)\W*",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    rf"[(\[]\D*[)\]]|-+|%|{SIGN}|k?m|mi(les)?|h(ou)?rs?|h|d(ays)?|months|years|pcs", re.IGNORECASE
)
_TAIL = 5  # a total may have a few lines of small print below it


def is_total(cells: Sequence[str]) -> bool:
    """A total's label, with nothing beside it but amounts."""
    used = [cell for cell in cells if cell]
    return (
        bool(used)
        and _LABEL.fullmatch(used[0]) is not None
        and not any(re.search(r"\d[-/.]\w+[-/]\d|^\d\d\.\d\d\.\d|[a-z]{4}", c) for c in used[1:])
    )


def data_chunks(grid: Grid, notes: list[str]) -> Iterator[Chunk]:
    """The grid's chunks without such rows, each of which is added to `notes`."""
    held: Chunk | None = None
    for chunk in grid.chunks():
        check_lengths(grid.name, chunk)
        chunk = _without_headers(chunk, grid.headers, notes)
        if held is None and len(chunk):
            chunk = _without_measures(chunk, notes)
        if not len(chunk):
            continue
        if held is not None and len(chunk) < _TAIL and len(held) < limits.BATCH_ROWS:
            chunk = held.followed_by(chunk)
        elif held is not None:
            yield held
        held = chunk
    if held is not None:
        yield _without_totals(held, notes)


def _without_measures(chunk: Chunk, notes: list[str]) -> Chunk:
    cells = [cell for cell in chunk.row(0) if cell]
    if not cells or not all(_MEASURE.fullmatch(cell) for cell in cells):
        return chunk
    notes.append(f"passed over the units of measure on line {chunk.lines[0].as_py()}")
    return chunk.where(pc.not_equal(chunk.lines, chunk.lines[0]))


def _without_totals(chunk: Chunk, notes: list[str]) -> Chunk:
    end = len(chunk)
    for index in reversed(range(max(len(chunk) - _TAIL, 0), len(chunk))):
        cells = chunk.row(index)
        if is_total(cells):
            end = index
        elif filled(cells) > 1 or len(cells) == 1 or not re.search(r"\w \w", "".join(cells)):
            break
    if end < len(chunk):
        below = " and the lines below it" if end < len(chunk) - 1 else ""
        notes.append(f"passed over the totals row on line {chunk.lines[end].as_py()}{below}")
    return chunk.where(pa.array(np.arange(len(chunk)) < end))


def _without_headers(chunk: Chunk, headers: list[str], notes: list[str]) -> Chunk:
    same = None
    for column, header in zip(chunk.cells, headers, strict=True):
        if header:
            equal = pc.fill_null(pc.equal(pc.utf8_trim(column, SPACES), header), False)
            same = equal if same is None else pc.and_(same, equal)
            if not same.true_count:
                return chunk
    if same is None:
        return chunk
    lines = chunk.lines.filter(same)
    more = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
    notes.append(f"passed over the header's repeat on line {lines[0].as_py()}{more}")
    return chunk.where(pc.invert(same))
