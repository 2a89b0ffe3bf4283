"""Charts with a column for each period's shipments, which are turned the usual way round."""

from dataclasses import dataclass, replace
from datetime import date

import pyarrow as pa

from ....schemas.rows import Batch
from ....schemas.sources import SourceSettings
from ...columns.headers import candidates, match_columns
from ...columns.synonyms import NEVADA
from ...formats.cells import Number, chunk_of_rows
from ...formats.totals import data_chunks
from ...grid import Grid, Record
from ...values.date_spellings import readings, without_time
from ...values.quarters import first_day_of_quarter
from .periods import SUMMARY

_PARTS = 10_000  # more than a chart has columns


@dataclass(frozen=True)
class Turned:
    """In `grid` a line is a column of the file, and a column is the file's line in `lines`."""

    grid: Grid
    lines: list[int]

    def placed(self, batch: Batch, quantity: int) -> Batch:
        """The rows at their lines in the file, with the file's column as their `part`."""

        def moved(table: pa.Table | None, of_units: bool) -> pa.Table | None:
            if table is None:
                return None
            rows = table.to_pylist()
            for row in rows:
                piece, column = divmod(row["part"], _PARTS)
                line = self.lines[quantity if of_units else column - 1]
                row |= {"line": line, "part": piece * _PARTS + row["line"]}
            return pa.Table.from_pylist(rows, table.schema)

        return replace(batch, repairs=moved(batch.repairs, False), units=moved(batch.units, True))


def part_number(column: int, piece: int) -> int:
    """A cell that is spread over months gives several rows, the first of which is piece 0."""
    return piece * _PARTS + column


def turned(grid: Grid, settings: SourceSettings) -> Turned | None:
    """None for a chart that is laid out the usual way."""
    notes: list[str] = []
    records: list[Record] = []
    for chunk in data_chunks(grid, notes):
        if chunk.broken.null_count < len(chunk):
            return None
        stored = {column: mask.to_pylist() for column, mask in chunk.numeric.items()}
        for at, line in enumerate(chunk.lines.to_pylist()):
            cells = enumerate(chunk.row(at))
            records.append((line, [Number(c) if stored and stored[i][at] else c for i, c in cells]))
    cohorts = {i: day for i, header in enumerate(grid.headers) if (day := _period(grid, header))}
    if not cohorts or not min(cohorts) or not records:
        return None
    label = next(i for i in range(len(grid.headers)) if any(cells[i] for _, cells in records))
    named = settings.headers.get("quantity") or NEVADA["quantity"]
    if not candidates([cells[label] for _, cells in records], "quantity", named):
        columns = match_columns(grid, NEVADA, settings.headers)
        label = columns.get("sold", label)
        days = [_period(grid, cells[label]) for _, cells in records]
        if "quantity" not in columns or not _returns_come_first(records, days, cohorts):
            return None
        # Each row gives its own period's shipments beside its returns.
        shipped = {
            d: cells[columns["quantity"]] for d, (_, cells) in zip(days, records, strict=True)
        }
        row = [
            shipped.get(cohorts[i], "") if i in cohorts else "" for i in range(len(grid.headers))
        ]
        row[label] = grid.headers[columns["quantity"]]
        records.insert(0, (grid.header_line, row))
    used = [i for i, name in enumerate(grid.headers) if i >= min(cohorts) and name]
    used = [i for i in used if not SUMMARY.search(grid.headers[i])]
    used = [i for i in used if i in cohorts or any(cells[i].isdigit() for _, cells in records)]
    rows = [[grid.headers[i], *(cells[i] for _, cells in records)] for i in used]
    chunk = chunk_of_rows([index + 1 for index in used], rows)
    notes.append("each column is one period's shipments, and each row one period's returns")
    upright = replace(
        grid,
        headers=[settings.headers.get("sold") or "sold", *(cells[label] for _, cells in records)],
        chunks=lambda: iter([chunk]),
        notes=(*grid.notes, *notes),
    )
    return Turned(upright, [grid.header_line, *(line for line, _ in records)])


def _period(grid: Grid, text: str) -> date | None:
    quarter = first_day_of_quarter(text, grid.name)
    days = [day.value for day in readings(without_time(pa.array([text]))[0].as_py()) if day]
    # Of 01/02/2025, the reading that is the first of a month.
    return quarter or min(days, key=lambda day: day.day, default=None)


def _returns_come_first(
    records: list[Record], days: list[date | None], columns: dict[int, date]
) -> bool:
    """Whether the returns lie where, read the usual way, they would precede their shipment."""
    earlier = {
        period < day
        for (_, cells), day in zip(records, days, strict=True)
        for index, period in columns.items()
        if day and day != period and cells[index].strip("0.,-–—*")
    }
    return earlier == {True}
