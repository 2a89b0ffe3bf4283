"""Tables whose periods are quarters, which the ledger takes as months."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ..grid import Chunk, Grid
from ..values.quarters import bare_quarter, first_day_of_quarter, is_quarter, thirds

_YEAR = re.compile(
    r"((fiscal|financial|calendar|sales?) ?)?(year|yr|jahr|tahun|año|année)|fy", re.I
)
_PERIOD = re.compile(r"(fiscal |financial |calendar )?(quarter|qtr|quartal)|fq", re.IGNORECASE)


class Quarters:
    """Reads the quarters of one column as their first months, and keeps their lines."""

    def __init__(self, grid: Grid, column: int) -> None:
        self._grid, self._column = grid, column
        self._year = next((i for i, h in enumerate(grid.headers) if _YEAR.fullmatch(h)), None)
        self.lines: set[int] = set()

    @property
    def grid(self) -> Grid:
        def chunks() -> Iterator[Chunk]:
            return map(self._as_months, self._grid.chunks())

        return replace(self._grid, chunks=chunks)

    def _as_months(self, chunk: Chunk) -> Chunk:
        texts, header = chunk.text(self._column), self._grid.headers[self._column]
        numbered = _PERIOD.fullmatch(header) is not None  # so that a bare 3 is a quarter

        def lacks_year(text: str) -> int | None:
            return bare_quarter(f"q{text}" if numbered and text.isdigit() else text)

        if not any(
            is_quarter(t) or lacks_year(t) for t in pc.unique(texts).drop_null().to_pylist()
        ):
            return chunk
        years = [None] * len(chunk) if self._year is None else chunk.text(self._year).to_pylist()
        months = []
        for line, text, year in zip(chunk.lines.to_pylist(), texts.to_pylist(), years, strict=True):
            written, headers = text or "", header
            if self._year is not None and year and (number := lacks_year(written)):
                written, headers = f"Q{number} {year}", f"{header} {self._grid.headers[self._year]}"
            where = f'{self._grid.name}, line {line}, column "{header}"'
            if day := first_day_of_quarter(written, where, headers):
                self.lines.add(line)
            months.append(f"{day:%Y-%m}" if day else text or "")
        cells = list(chunk.cells)
        cells[self._column] = pa.array(months, pa.string())
        return replace(chunk, cells=cells)

    @property
    def notes(self) -> list[str]:
        """Known once the grid has been read."""
        return ["spread each calendar quarter's sales evenly over its months"] * bool(self.lines)

    def spread(self, units: pa.Table) -> pa.Table:
        """Sales totals with three rows for each quarter: the parts 0, 1 and 2 of its line."""
        if not self.lines:
            return units
        rows = []
        for row in units.to_pylist():
            if row["line"] not in self.lines or row["fault"] or row["dropped"]:
                rows.append(row)
                continue
            for later, quantity in enumerate(thirds(row["quantity"])):
                sold = row["sold"].replace(month=row["sold"].month + later)
                rows.append(row | {"part": later, "sold": sold, "quantity": quantity})
        return pa.Table.from_pylist(rows, units.schema)
