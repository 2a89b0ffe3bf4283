"""What every file format is read into: a header, and chunks of text cells with their lines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from ..schemas.errors import InputError
from . import limits

# How many of a row's cells are headers that the caller knows.
Recogniser = Callable[[Sequence[str]], int]
Record = tuple[int, list[str]]  # a line number and its cells

NO_TEXT = pa.scalar(None, pa.string())
SPACES = " \t\n\r\v\f\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True)
class Chunk:
    """Consecutive records."""

    lines: pa.Array
    raw: pa.Array
    cells: list[pa.Array]
    broken: pa.Array  # why a record cannot be cut into the header's columns; else null
    # By column, the cells that the file stores as numbers: their point is a decimal point.
    numeric: dict[int, pa.Array] = field(default_factory=dict)
    # By column, the cells that repeat a merged cell from a row above.
    copied: dict[int, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, column: int) -> pa.Array:
        """The column's trimmed cells, with null for a blank."""
        cells = pc.utf8_trim(self.cells[column], SPACES)
        if pc.any(pc.starts_with(cells, '="')).as_py():  # how exports keep Excel off an id's zeros
            cells = pc.replace_substring_regex(cells, '^="([^"]*)"$', r"\1")
        return pc.if_else(pc.equal(cells, ""), NO_TEXT, cells)

    def once(self, column: int) -> pa.Array:
        """As `text`, for amounts that add up: a merged cell is 0 in all but its first row."""
        texts, copies = self.text(column), self.copied.get(column)
        if copies is None:
            return texts
        return pc.if_else(pc.and_(copies, pc.is_valid(texts)), "0", texts)

    def row(self, index: int) -> list[str]:
        return [(column[index].as_py() or "").strip(SPACES) for column in self.cells]

    def followed_by(self, other: "Chunk") -> "Chunk":
        return Chunk(
            pa.concat_arrays([self.lines, other.lines]),
            pa.concat_arrays([self.raw, other.raw]),
            [pa.concat_arrays(pair) for pair in zip(self.cells, other.cells, strict=True)],
            pa.concat_arrays([self.broken, other.broken]),
            {i: pa.concat_arrays([own, other.numeric[i]]) for i, own in self.numeric.items()},
            {i: pa.concat_arrays([own, other.copied[i]]) for i, own in self.copied.items()},
        )

    def where(self, mask: pa.Array) -> "Chunk":
        if mask.true_count == len(self):
            return self
        return Chunk(
            self.lines.filter(mask),
            self.raw.filter(mask),
            [column.filter(mask) for column in self.cells],
            self.broken.filter(mask),
            {index: column.filter(mask) for index, column in self.numeric.items()},
            {index: column.filter(mask) for index, column in self.copied.items()},
        )


@dataclass(frozen=True)
class Grid:
    """A file's table. `chunks` reads it from the start each time it is called."""

    name: str
    format: str
    headers: list[str]
    chunks: Callable[[], Iterator[Chunk]]
    header_line: int = 1
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    from_1904: bool = False  # whether a date that is a bare number counts its days from 1904


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip(SPACES)) for cell in cells)


def find_header(
    name: str, records: Sequence[Record], recognise: Recogniser, header_line: int | None
) -> int:
    """The index of the header: the first of the rows with the most known names."""
    if header_line is not None:
        for index, (line, cells) in enumerate(records):
            if line == header_line and filled(cells):
                return index
        raise InputError(f"{name} has no header on line {header_line}. Check `header_line`.")
    widths = [filled(cells) for _, cells in records]
    if not any(widths):
        raise InputError(f"{name} holds no table: it is empty.")
    used = sorted(width for width in widths if width)
    usual = used[len(used) // 2]

    def merit(index: int) -> tuple[bool, int, bool, bool]:
        cells = records[index][1]
        known = recognise(cells)
        # One known word among numbers is a value, such as "Failed"; alone, it may be a title.
        if known == 1 and (widths[index] < usual or filled([*filter(_has_no_letter, cells)])):
            known = 0
        wide = widths[index] >= min(usual, 2) and 2 * widths[index] > usual
        return known > 1 or wide, known, widths[index] > 0, wide

    return max(range(len(records)), key=merit)


def title_note(records: Sequence[Record], header: int) -> tuple[str, ...]:
    above = [line for line, cells in records[:header] if filled(cells)]
    if not above:
        return ()
    where = f"line {above[0]}" if len(above) == 1 else f"lines {above[0]} to {above[-1]}"
    return (f"passed over the text above the header, on {where}",)


def check_lengths(name: str, chunk: Chunk) -> None:
    if (pc.max(pc.binary_length(chunk.raw)).as_py() or 0) <= limits.FIELD_LENGTH:
        return
    for column in chunk.cells:
        lines = chunk.lines.filter(pc.greater(pc.utf8_length(column), limits.FIELD_LENGTH))
        if len(lines):
            raise limits.field_too_long(name, lines[0].as_py())


def _has_no_letter(cell: str) -> bool:
    return not any(character.isalpha() for character in cell)
