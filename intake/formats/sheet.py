"""One sheet of a workbook as a table. A row's line is its row number."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineSheet

from ...schemas.sources import SourceSettings
from .. import limits
from ..grid import SPACES, Chunk, Grid, Recogniser, Record, find_header, title_note
from ..values.durations import in_unit, time_unit
from .cells import cell_text, chunk_of_rows
from .formulas import work_out
from .preview import UNCALCULATED, Place, SheetPreview, Span

_STORED_DURATION = re.compile(r"PT(\d{1,9})H(\d\d)M(\d\d(?:\.\d+)?)S")
_AGE = re.compile(r"(?<![a-z])age(?![a-z])|in service", re.IGNORECASE)


class Duration(str):
    """A duration cell's length in seconds, until its column's unit is known."""


class Sheet:
    """The cells as a spreadsheet would show them. Columns count from the first that is used."""

    def __init__(self, cells: CalamineSheet, preview: SheetPreview) -> None:
        self.cells, self.left = cells, cells.start[1] if cells.start else 0
        self.merged: list[Span] = [
            ((top + 1, first - self.left), (bottom + 1, last - self.left))
            for (top, first), (bottom, last) in sorted(cells.merged_cell_ranges or preview.merged)
            if 0 <= first - self.left < cells.width
        ]  # by line and column
        self.worked_out = work_out(preview.formulas, self._values(preview))
        texts = preview.texts | {place: cell_text(n) for place, n in self.worked_out.items()}
        self.texts: dict[int, dict[int, str]] = defaultdict(dict)
        for (row, column), text in texts.items():
            if column >= self.left:
                self.texts[row + 1][column - self.left] = text
        self.width = max([cells.width, *(max(row) + 1 for row in self.texts.values())])

    def _rows(self) -> Iterator[tuple[int, Sequence[object]]]:
        for line, row in enumerate(self.cells.iter_rows() if self.cells.start else (), 1):
            if row.count("") < len(row):
                yield line, row

    def _values(self, preview: SheetPreview) -> dict[Place, object]:
        rows = self._rows() if preview.formulas else ()
        values = {
            (line - 1, self.left + index): value
            for line, row in rows
            for index, value in enumerate(row)
            if value != ""
        }
        return values | preview.texts

    def records(self) -> Iterator[Record]:
        for line, row in self._rows():
            texts = list(map(_text, row))
            texts += [""] * (self.width - len(row))
            for column, text in self.texts[line].items() if line in self.texts else ():
                texts[column] = text
            yield line, texts

    def top(self, header_line: int | None) -> list[Record]:
        return list(islice(self.records(), limits.HEADER_SEARCH + (header_line or 0)))


def _text(value: object) -> str:
    if type(value) is str:
        # The reader leaves an OpenDocument duration of a day or more as it is stored.
        clock = _STORED_DURATION.fullmatch(value) if value.startswith("PT") else None
        return (
            Duration(3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]))
            if clock
            else value
        )
    if type(value) is time:  # a duration of less than a day looks like a time of day
        return Duration((datetime.combine(date.min, value) - datetime.min).total_seconds())
    return Duration(value.total_seconds()) if type(value) is timedelta else cell_text(value)


def sheet_grid(
    name: str, where: str, sheet: Sheet, settings: SourceSettings, recognise: Recogniser
) -> Grid:
    """`where` names the sheet in messages."""
    top = sheet.top(settings.header_line)
    first = find_header(where, top, recognise, settings.header_line)
    named = {*settings.headers.values(), *settings.keep, *settings.drop}
    last, headers = _headers(top, first, sheet.merged, recognise, named)
    line = top[last][0]
    limits.check_columns(name, len(headers))
    timed = {i for _, cells in top[last + 1 :] for i, c in enumerate(cells) if type(c) is Duration}
    units = [_duration_unit(header, settings) for header in headers]
    merged = [(start, end) for start, end in sheet.merged if line < start[0] < end[0]]

    def chunks() -> Iterator[Chunk]:
        rows = _filled_down(islice(sheet.records(), last + 1, None), merged)
        while batch := list(islice(rows, limits.rows_in_chunk(len(headers)) // 4)):
            lines, cells, copies = zip(*batch, strict=True)
            for row in (row for row in cells if Duration in map(type, row)):
                row[:] = [
                    cell_text(in_unit(float(cell), unit)) if type(cell) is Duration else cell
                    for cell, unit in zip(row, units, strict=True)
                ]
            copied = {i: pa.array([i in own for own in copies]) for i in {s[1] for s, _ in merged}}
            chunk = chunk_of_rows(lines, cells)
            # A row of nothing but spaces is left out of the chunk.
            kept = pc.is_in(pa.array(lines, pa.int64()), chunk.lines)
            yield replace(chunk, copied={i: mask.filter(kept) for i, mask in copied.items()})

    notes = [*title_note(top, first)]
    notes += [f'read the durations under "{headers[i]}" as {units[i]}' for i in sorted(timed)]
    if merged:
        spread = ", ".join(f'"{headers[i]}"' for i in sorted({start[1] for start, _ in merged}))
        notes.append(f"a merged cell under {spread} holds for all its rows; a cost counts once")
    if changed := [place for place, result in sheet.worked_out.items() if result]:
        row, column = min(changed)
        notes.append(
            f"worked out {len(changed):,} of the sheet's formulas, which have no result "
            f'or 0, such as that under "{headers[max(column - sheet.left, 0)]}" on row {row + 1}'
        )
    return Grid(
        name,
        f'workbook, sheet "{sheet.cells.name}", header on row {line}',
        headers,
        chunks,
        line,
        tuple(notes),
        tuple(_uncalculated(sheet, headers, line, recognise)),
    )


def _headers(
    top: list[Record], found: int, merged: list[Span], recognise: Recogniser, named: Collection[str]
) -> tuple[int, list[str]]:
    """The header's last record, and its names. Merged cells may spread it over two rows."""

    def is_upper(index: int) -> bool:
        if not 0 <= index < len(top) - 1 or top[index + 1][0] != top[index][0] + 1:
            return False
        spans = [(start, end) for start, end in merged if start[0] == top[index][0]]
        below = top[index + 1][1]
        groups = [below[a[1] : b[1] + 1] for a, b in spans if a[0] == b[0]]
        if any(a[0] < b[0] for a, b in spans):
            return any(all(group) for group in groups)
        # With nothing merged downwards, the row below the header must be seen to hold no data.
        wordy = index < found or not any(re.search(r"\d", cell) for cell in below)
        return wordy and any(all(g) for g in groups) and sum(map(bool, top[index][1])) > 1

    upper = next((index for index in (found, found - 1) if is_upper(index)), None)
    if upper is None:
        return found, [str(cell).strip(SPACES) for cell in top[found][1]]
    groups, own = ([str(cell).strip(SPACES) for cell in top[i][1]] for i in (upper, upper + 1))
    for (line, first), (_, last) in merged:
        if line == top[upper][0]:
            groups[first : last + 1] = [groups[first]] * len(groups[first : last + 1])

    def joined(group: str, header: str) -> str:
        both = f"{header} {group}".strip()
        is_year = re.fullmatch(r"(FY ?)?\d\d(\d\d)?", group) and not re.search(r"\d{4}", header)
        needs_group = not header or is_year or own.count(header) > 1
        clearer = recognise([both]) or (recognise([group]) and not recognise([header]))
        return both if needs_group or (clearer and header not in named) else header

    return upper + 1, [joined(*pair) for pair in zip(groups, own, strict=True)]


def _filled_down(
    records: Iterator[Record], merged: list[Span]
) -> Iterator[tuple[int, list[str], set[int]]]:
    """Each record with the merged cells that reach down into it, and the columns of those."""
    starts = defaultdict(list)
    for (line, column), (last, _) in merged:
        starts[line].append((column, last))
    reach: dict[int, tuple[int, str]] = {}  # column → the last line, and the text
    for line, cells in records:
        copies = {column for column, (last, _) in reach.items() if line <= last}
        for column in copies:
            cells[column] = reach[column][1]
        reach |= {column: (last, cells[column]) for column, last in starts.get(line, ())}
        yield line, cells, copies


def _duration_unit(header: str, settings: SourceSettings) -> str:
    is_age = header == settings.headers.get("age") or _AGE.search(header)
    return (
        time_unit(header) or time_unit(getattr(settings, "age_unit", "") * bool(is_age)) or "hours"
    )


def _uncalculated(
    sheet: Sheet, headers: list[str], header_line: int, recognise: Recogniser
) -> Iterator[str]:
    cells = [
        (column, line)
        for line, row in sorted(sheet.texts.items())
        for column, text in row.items()
        if text == UNCALCULATED and line > header_line
    ]
    first_lines = dict(reversed(cells))
    for column, count in Counter(column for column, _ in cells).items():
        if recognise([headers[column]]):
            yield (
                f'formulas under "{headers[column]}" were never calculated, so {count:,} of its '
                f"values are unknown, the first on row {first_lines[column]}. Open the workbook in "
                "a spreadsheet, recalculate it and save it"
            )
