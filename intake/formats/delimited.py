"""CSV and its kin.

Lines that are plainly one whole record go through Arrow's CSV reader a block at a time. Only the
others (quoted newlines, stray quotes, ragged rows) are parsed one by one, so that every record
keeps its true line and its text.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from ...schemas.errors import InputError
from ...schemas.sources import SourceSettings
from .. import limits
from ..grid import SPACES, Chunk, Grid, Recogniser, Record, filled, find_header, title_note
from .text import Text
from .totals import is_total

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t|]*', re.IGNORECASE)
_SAMPLE_BYTES = 2**18
_TOO_FEW = "the row has fewer fields than the header"
_TOO_MANY = "the row has more fields than the header"


def open_delimited(text: Text, settings: SourceSettings, recognise: Recogniser) -> Grid:
    # The limit is the interpreter's, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), limits.FIELD_LENGTH))
    lines = _first_lines(text, limits.HEADER_SEARCH + (settings.header_line or 0))
    declared = _SEP_LINE.fullmatch(lines[0].rstrip("\n")) if lines else None
    if declared:
        lines[0] = "\n"
    given = declared.group(1) if declared and declared.group(1).isascii() else settings.delimiter
    marks = [*(given or _DELIMITERS)]
    absent = [mark for mark in marks if not any(mark in line for line in lines)]
    # Those that the lines lack all read them alike, so the first speaks for the rest.
    samples = {mark: _sample(text.name, lines, mark) for mark in marks if mark not in absent[1:]}
    headers = {
        mark: find_header(text.name, records, recognise, settings.header_line)
        for mark, records in samples.items()
    }

    def merit(mark: str) -> tuple[int, int]:
        cells = samples[mark][headers[mark]][1]
        alike = sum(len(row) == len(cells) for _, row in samples[mark][headers[mark] :])
        return recognise(cells), alike if len(cells) > 1 else 0

    mark = max(samples, key=merit)
    records, header = samples[mark], headers[mark]
    line, names = records[header]
    limits.check_columns(text.name, len(names))
    if len(names) == 1 and not given:
        mark = "\x1f"  # a single column, whose commas are part of its numbers
    width = _width(names, records[header + 1 :]) if len(names) > 1 else 1
    parser = _Parser(text, mark, width, len(names), line + sum(n.count("\n") for n in names))
    parted = _DELIMITERS.get(mark, "one column" if width == 1 else f"parted by {mark!r}")
    return Grid(
        text.name,
        f"CSV, {text.description}, {parted}, header on line {line}",
        [name.strip(SPACES) for name in [*names, *[""] * width][:width]],
        parser.chunks,
        line,
        text.notes + title_note(records, header),
    )


def _first_lines(text: Text, count: int) -> list[str]:
    lines = (line for block in text.blocks(_SAMPLE_BYTES) for line in _split(block))
    return list(islice(lines, count))


def _split(block: str) -> list[str]:
    return re.findall(r"[^\n]*\n|[^\n]+", block)


def _sample(name: str, lines: list[str], mark: str) -> list[Record]:
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    records, line = [], 1
    try:
        for cells in reader:
            records.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        if not any(filled(cells) for _, cells in records):
            limits.check_columns(name, max(lines[line - 1].count(mark) for mark in _DELIMITERS) + 1)
            raise limits.field_too_long(name, line) from None
    return records


def _width(names: list[str], records: list[Record]) -> int:
    """The header's width, unless it or the rows end in delimiters that the other lacks."""
    rows = [cells for _, cells in records if filled(cells)]
    if not rows:
        return len(names)
    usual, count = Counter(map(len, rows)).most_common(1)[0]
    return usual if count > 0.9 * len(rows) and not filled(names[usual:]) else len(names)


@dataclass(frozen=True)
class _Parser:
    text: Text
    mark: str
    width: int
    named: int  # how many fields the header has
    skip: int  # lines up to the end of the header

    def chunks(self) -> Iterator[Chunk]:
        first, carried = 1, ""
        for block in self.text.blocks():
            block = carried + block
            complete = block.endswith("\n")
            lines = pc.split_pattern(pa.array([block.removesuffix("\n")]), "\n").flatten()
            skipped = min(max(self.skip + 1 - first, 0), len(lines))
            lines, first = lines[skipped:], first + skipped
            chunk, used = self._parse(lines, first, '"' in block)
            carried = "".join(f"{line}\n" for line in lines[used:].to_pylist())
            first += used
            if not complete and not carried and len(chunk):
                self._check_last(chunk, first - 1)
            batch = np.arange(len(chunk)) // limits.BATCH_ROWS
            for number in range(-(-len(chunk) // limits.BATCH_ROWS)):
                yield chunk.where(pa.array(batch == number))
        if carried:
            raise InputError(
                f"{self.text.name}, line {first}: a quotation mark is never closed, "
                "or the file is truncated."
            )

    def _check_last(self, chunk: Chunk, last_line: int) -> None:
        """A short last row with no line ending was cut off, unless it is a total."""
        raw, broken = chunk.raw[-1].as_py(), chunk.broken[-1].as_py()
        is_last = chunk.lines[-1].as_py() + raw.count("\n") == last_line
        if is_last and broken == _TOO_FEW and not is_total(chunk.row(len(chunk) - 1)):
            raise InputError(
                f"{self.text.name}, line {last_line}: the file ends in the middle of a row, "
                "so it is truncated. Export or copy it again."
            )

    def _parse(self, lines: pa.Array, first: int, quoted: bool) -> tuple[Chunk, int]:
        """The records in these lines, and how many lines they take up."""
        plain = self._are_whole_records(lines, quoted)
        blank = pc.equal(pc.utf8_trim(lines, SPACES + self.mark + '"'), "")
        empty = blank.to_numpy(zero_copy_only=False)
        if quoted:  # a lone quotation mark opens a field
            empty = empty & (pc.count_substring(lines, '"').to_numpy() % 2 == 0)
        odd, used = self._odd_records(lines, first, np.flatnonzero(~plain & ~empty).tolist())
        plain &= ~empty
        plain[used:] = False
        for start, end, _, _ in odd:
            plain[start:end] = False
        raw = lines.filter(plain)
        cells = self._arrow_cells(raw)
        starts, broken = np.flatnonzero(plain), pa.nulls(len(raw), pa.string())
        if self.width > self.named and len(raw):
            extra = pc.utf8_trim(pc.binary_join_element_wise(*cells[self.named :], ""), SPACES)
            broken = pc.if_else(pc.equal(extra, ""), broken, _TOO_MANY)
        if odd:
            starts = np.concatenate([starts, [record[0] for record in odd]])
            order = np.argsort(starts)

            def merged(fast: pa.Array, slow: list[str | None]) -> pa.Array:
                return pa.concat_arrays([fast, pa.array(slow, pa.string())]).take(order)

            starts = starts[order]
            raw = merged(raw, [record[2] for record in odd])
            broken = merged(broken, [self._why_broken(record[3]) for record in odd])
            cells = [
                merged(column, [row[index] if index < len(row) else "" for *_, row in odd])
                for index, column in enumerate(cells)
            ]
        return Chunk(pa.array(starts + first, pa.int64()), raw, cells, broken), used

    def _are_whole_records(self, lines: pa.Array, quoted: bool) -> NDArray[np.bool_]:
        if quoted:
            mark = f"\\x{ord(self.mark):02x}"
            field = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
            # RE2 repeats a group at most 1,000 times.
            repeats = (min(1000, self.width - done) for done in range(1, self.width, 1000))
            others = "".join(f"(?:{mark}{field}){{{count}}}" for count in repeats)
            whole = pc.match_substring_regex(lines, f"^{field}{others}$")
        else:
            whole = pc.equal(pc.count_substring(lines, self.mark), self.width - 1)
        return np.array(whole.to_numpy(zero_copy_only=False))

    def _odd_records(
        self, lines: pa.Array, first: int, starts: list[int]
    ) -> tuple[list[tuple[int, int, str, list[str]]], int]:
        """Each record's first and next line, text and cells; and where an unfinished one starts."""
        texts = lines.to_pylist() if starts else []
        records: list[tuple[int, int, str, list[str]]] = []
        end = 0
        for start in starts:
            if start < end:
                continue
            # One line more than there is shows whether the record asks for it.
            rest = (texts[i] + "\n" if i < len(texts) else "" for i in range(start, len(texts) + 1))
            reader = csv.reader(rest, delimiter=self.mark, skipinitialspace=True)
            try:
                cells = next(reader)
            except csv.Error:
                raise limits.field_too_long(self.text.name, first + start) from None
            end = start + reader.line_num
            if end > len(texts):
                return records, start
            raw = "\n".join(texts[start:end])
            if end > start + 1:
                self._check_quotes(raw, first + start, first + end - 1)
            records.append((start, end, raw, cells))
        return records, len(lines)

    def _check_quotes(self, raw: str, first: int, last: int) -> None:
        """A stray quote swallows the rows up to the next, which then closes no field."""
        mark = re.escape(self.mark)
        field = f'(?: *"(?:[^"]|"")*+" *|[^"{mark}\n][^{mark}\n]*+|)'
        if not re.fullmatch(f"{field}(?:{mark}{field})*+", raw):
            raise InputError(
                f"{self.text.name}, line {first}: a quotation mark opens a field that does not "
                f"close properly, and would swallow the rows up to line {last}."
            )

    def _why_broken(self, cells: list[str]) -> str | None:
        if len(cells) in (self.width, self.named) and not filled(cells[self.named :]):
            return None
        return _TOO_FEW if len(cells) < min(self.width, self.named) else _TOO_MANY

    def _arrow_cells(self, lines: pa.Array) -> list[pa.Array]:
        if not len(lines):
            return [pa.array([], pa.string())] * self.width
        joined = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        data = pc.binary_join_element_wise(joined, "", "\n")[0].as_buffer()
        names = [str(index) for index in range(self.width)]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=len(data) + 1, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=self.mark, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
        return [column.combine_chunks() for column in table.columns]
