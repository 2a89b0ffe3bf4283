"""Excel and OpenDocument workbooks. A row's line is its row number."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ...schemas.errors import InputError
from ...schemas.sources import SourceSettings
from .. import limits
from ..grid import SPACES, Chunk, Grid, Recogniser, Record, filled, find_header, title_note
from .cells import cell_text, chunk_of_rows
from .xlsx import Unseen, check_archive, unseen_cells


@dataclass(frozen=True)
class _Sheet:
    cells: CalamineSheet
    unseen: Unseen

    def records(self) -> Iterator[Record]:
        if self.cells.start is None:
            return
        left = self.cells.start[1]
        for line, row in enumerate(self.cells.iter_rows(), 1):
            texts = [cell_text(value) for value in row]
            for column, text in self.unseen.get(line, {}).items():
                if 0 <= column - left < len(texts):
                    texts[column - left] = text
            if any(texts):
                yield line, texts

    def top(self, header_line: int | None) -> list[Record]:
        return list(islice(self.records(), limits.HEADER_SEARCH + (header_line or 0)))


@contextmanager
def opened(name: str, path: Path) -> Iterator[CalamineWorkbook]:
    check_archive(name, path)
    try:
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            yield book
    except PasswordError:
        raise InputError(f"{name} is locked with a password. Save a copy without one.") from None
    except BaseException as error:
        # On some damage the Rust reader panics, which Python sees as no ordinary exception.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name} is truncated or damaged, or is no workbook.") from None


def open_workbook(
    name: str, path: Path, settings: SourceSettings, recognise: Recogniser, role: str
) -> Grid:
    with opened(name, path) as book:
        titles = _candidates(name, book, settings.sheet, role)
        unseen = {title: unseen_cells(name, path, title) for title in titles}
        sheets = {t: _Sheet(book.get_sheet_by_name(t), unseen[t]) for t in titles}
    tops = {title: sheet.top(settings.header_line) for title, sheet in sheets.items()}
    title = _choose(name, tops, recognise)
    sheet, top = sheets[title], tops[title]
    header = find_header(f'{name}, sheet "{title}",', top, recognise, settings.header_line)
    line, headers = top[header]
    limits.check_columns(name, len(headers))

    def chunks() -> Iterator[Chunk]:
        records = islice(sheet.records(), header + 1, None)
        while batch := list(islice(records, limits.rows_in_chunk(len(headers)) // 4)):
            yield chunk_of_rows([line for line, _ in batch], [cells for _, cells in batch])

    return Grid(
        name,
        f'workbook, sheet "{title}", header on row {line}',
        [str(header).strip(SPACES) for header in headers],
        chunks,
        line,
        title_note(top, header),
    )


def _candidates(name: str, book: CalamineWorkbook, sheet: str | int | None, role: str) -> list[str]:
    titles = book.sheet_names
    if isinstance(sheet, int) and str(sheet) not in titles and 1 <= sheet <= len(titles):
        return [titles[sheet - 1]]
    wanted = (role if sheet is None else str(sheet)).strip().casefold()
    if named := [title for title in titles if title.strip().casefold() == wanted]:
        return named
    if sheet is not None:
        raise InputError(f'{name} has no sheet "{sheet}". Set `sheet` to {_either(titles)}.')
    return visible_sheets(book)


def visible_sheets(book: CalamineWorkbook) -> list[str]:
    return [
        meta.name
        for meta in book.sheets_metadata
        if meta.typ == SheetTypeEnum.WorkSheet and meta.visible == SheetVisibleEnum.Visible
    ]


def _choose(name: str, tops: dict[str, list[Record]], recognise: Recogniser) -> str:
    """The one sheet that holds a table of the kind that is looked for."""
    used = [title for title, top in tops.items() if any(filled(cells) for _, cells in top)]
    known = [title for title in used if any(recognise(cells) > 1 for _, cells in tops[title])]
    choices = known or used
    if not choices:
        raise InputError(f"{name} holds no table: it is empty.")
    if len(choices) > 1:
        raise InputError(f"{name} has tables on several sheets. Set `sheet` to {_either(choices)}.")
    return choices[0]


def _either(titles: list[str]) -> str:
    return " or ".join(f'"{title}"' for title in titles)
