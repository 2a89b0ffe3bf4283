"""Excel and OpenDocument workbooks: which sheet is read, and which must not be forgotten."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ...schemas.errors import InputError
from ...schemas.sources import SourceSettings
from .. import limits
from ..grid import Grid, Recogniser, Record, filled
from ..sources import content_hash, file_and_sheet
from .ods import preview_ods
from .other_sheets import NOT, left_out, same_table, setting
from .preview import Preview, SheetPreview
from .sheet import Sheet, sheet_grid
from .xls import preview_xls, preview_xlsb
from .xlsx import preview_xlsx

_PREVIEWS = {
    "xl/workbook.xml": preview_xlsx,
    "xl/workbook.bin": preview_xlsb,
    "content.xml": preview_ods,
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError)


class Workbook:
    """What is known of a workbook's sheets. They are loaded one at a time, to spare memory."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.path, self.preview = name, path, _preview(name, path)
        self._tops: dict[str, list[Record]] = {}
        with self._opened() as book:
            sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            self.titles: list[str] = book.sheet_names
        self.worksheets = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    @contextmanager
    def _opened(self) -> Iterator[CalamineWorkbook]:
        try:
            with self.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
                yield book
        except PasswordError:
            raise InputError(
                f"{self.name} is locked with a password. Save a copy without one."
            ) from None
        except BaseException as error:
            # On some damage the Rust reader panics, which Python sees as no ordinary exception.
            if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self.name} is truncated or damaged, or is not a workbook."
            ) from None

    def sheet(self, title: str) -> Sheet:
        with self._opened() as book:
            cells = book.get_sheet_by_name(title)
        return Sheet(cells, self.preview.sheets.get(title, SheetPreview()))

    def top(self, title: str) -> list[Record]:
        if title not in self._tops:
            self._tops[title] = self.sheet(title).top(None)
        return self._tops[title]

    def title_of(self, sheet: str | int) -> str | None:
        if isinstance(sheet, int) and str(sheet) not in self.titles:
            return self.titles[sheet - 1] if 1 <= sheet <= len(self.titles) else None
        wanted = str(sheet).strip().casefold()
        return next((title for title in self.titles if title.strip().casefold() == wanted), None)

    def listed(self, settings: SourceSettings) -> list[str]:
        """The sheets that the settings name. Each of several workbooks may have only some."""
        titles = list(dict.fromkeys(filter(None, map(self.title_of, settings.sheets))))
        if not titles:
            raise InputError(
                f'{self.name} has no sheet "{settings.sheets[0]}". '
                f"Set `sheet` to {_either(self.titles)}."
            )
        return titles


def workbook(name: str, path: Path) -> Workbook:
    """Each sheet of a list is read by itself, so what is known of the same bytes is kept."""
    return _known(name, path, content_hash(path))


@lru_cache(maxsize=2)
def _known(name: str, path: Path, sha256: str) -> Workbook:
    return Workbook(name, path)


def open_workbook(
    name: str, path: Path, settings: SourceSettings, recognise: Recogniser, role: str
) -> Grid:
    file, title = file_and_sheet(name)
    book = workbook(file, path)
    chosen = book.listed(settings) if settings.sheets else [_choose(book, role, recognise)]
    if title is None and len(chosen) > 1:
        raise InputError(f"{name} is needed in the folder again, to read several of its sheets.")
    title = title or chosen[0]
    sheet = book.sheet(title)
    grid = sheet_grid(name, f'{file}, sheet "{title}",', sheet, settings, recognise)
    unwanted = [book.title_of(s[1:]) for s in map(str, settings.sheets) if s.startswith(NOT)]
    forgotten = [
        left_out(book.sheet(other), header, sheet, settings, chosen)
        for other in book.worksheets
        if role and other not in (*chosen, *unwanted)
        if (header := same_table(other, book.top(other), title, grid.headers, settings))
    ]
    return replace(
        grid,
        format=grid.format + ", days counted from 1904" * book.preview.from_1904,
        warnings=(*grid.warnings, *filter(None, forgotten)),
        from_1904=book.preview.from_1904,
    )


def _preview(name: str, path: Path) -> Preview:
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            return preview_xls(name, path.read_bytes())
    try:
        with zipfile.ZipFile(path) as archive:
            if (size := sum(m.file_size for m in archive.infolist())) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{name} unpacks to {size // 2**20:,} MiB; the limit is "
                    f"{limits.WORKBOOK_BYTES // 2**20:,} MiB. Export it as CSV."
                )
            for member, preview in _PREVIEWS.items():
                if member in archive.namelist():
                    return preview(name, archive)
    except InputError:
        raise
    except (*_DAMAGE, ElementTree.ParseError, ExpatError):
        raise InputError(f"{name} is a truncated or damaged workbook.") from None
    raise InputError(f"{name} holds no table: it is a zip archive but no workbook. Unpack it.")


def _choose(book: Workbook, role: str, recognise: Recogniser) -> str:
    """The sheet that is named as the role, or else the one that holds a table of its kind."""
    if title := book.title_of(role) if role else None:
        return title
    if len(book.visible) == 1:
        return book.visible[0]
    used = [title for title in book.visible if any(filled(cells) for _, cells in book.top(title))]
    known = [title for title in used if any(recognise(cells) > 1 for _, cells in book.top(title))]
    choices = known or used
    if not choices:
        raise InputError(f"{book.name} holds no table: it is empty.")
    if len(choices) > 1:
        together = f", or read them as one table with {setting(choices)}" if role else ""
        raise InputError(
            f"{book.name} has tables on several sheets. "
            f"Set `sheet` to {_either(choices)}{together}."
        )
    return choices[0]


def _either(titles: list[str]) -> str:
    return " or ".join(f'"{title}"' for title in titles)
