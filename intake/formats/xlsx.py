"""The preview of an xlsx workbook."""

import re
from collections.abc import Iterator
from html import unescape
from xml.etree import ElementTree
from zipfile import ZipFile

from .formulas import column_number
from .preview import UNCALCULATED, Place, Preview, SheetPreview

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,8})"[^>]*(?<!/)>')
_ERROR = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,8})"[^>]* t="e"[^>]*>.*?<(?:\w+:)?v>([^<]*)<', re.DOTALL
)
_FORMULA = re.compile(
    rb'<(?:\w+:)?c ([^>]*?)\br="([A-Z]{1,3})(\d{1,8})"([^>]*)>\s*'
    rb"<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def preview_xlsx(name: str, archive: ZipFile) -> Preview:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}

    def is_set(element: str, flag: str) -> bool:
        return any(found.get(flag) in ("1", "true") for found in book.iterfind(f"{{*}}{element}"))

    preview = Preview(from_1904=is_set("workbookPr", "date1904"))
    for entry in book.iterfind("{*}sheets/{*}sheet"):
        target = next((targets[v] for k, v in entry.items() if k.endswith("}id") and v), "")
        member = target[1:] if target.startswith("/") else f"xl/{target}"
        sheet = preview.sheets[entry.get("name", "")] = SheetPreview()
        formulas = _Formulas(is_set("calcPr", "fullCalcOnLoad"))
        for block in _whole_rows(archive, member) if target else ():
            if cells := _CELL.findall(block):
                letters, rows = map(set, zip(*cells, strict=True))
                sheet.rows = max(sheet.rows, *map(int, rows))
                sheet.columns = max(
                    sheet.columns, *(column_number(text.decode()) + 1 for text in letters)
                )
                preview.check_size(name)
            for column, row, text in _ERROR.findall(block) if b' t="e"' in block else ():
                sheet.texts[_place(column, row)] = text.decode(errors="replace")
            formulas.add(block)
        formulas.mark(sheet)
    return preview


class _Formulas:
    """Programs write a formula with no result, or with 0, for a spreadsheet to calculate."""

    def __init__(self, due_on_load: bool) -> None:
        self.due_on_load = due_on_load
        self.missing: dict[Place, str] = {}
        self.zeros: dict[Place, str] = {}
        self.calculated: set[int] = set()  # the columns in which some formula has a true result

    def add(self, block: bytes) -> None:
        for before, column, row, after, text, result in (
            _FORMULA.findall(block) if b"f>" in block else ()
        ):
            place = _place(column, row)
            if result in (b"0", b"0.0"):
                self.zeros[place] = unescape(text.decode(errors="replace"))
            elif result:
                self.calculated.add(place[1])
            elif self.due_on_load or b't="str"' not in before + after:  # else the result is ""
                self.missing[place] = unescape(text.decode(errors="replace"))

    def mark(self, sheet: SheetPreview) -> None:
        sheet.formulas |= self.missing
        sheet.texts |= dict.fromkeys(self.missing, UNCALCULATED)
        for place, text in self.zeros.items():
            unproven = place[1] not in self.calculated
            if self.due_on_load or unproven:
                sheet.formulas[place] = text
            if self.due_on_load and unproven:
                sheet.texts[place] = UNCALCULATED


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, column_number(letters.decode())


def _whole_rows(archive: ZipFile, member: str) -> Iterator[bytes]:
    with archive.open(member) as stream:
        rest = b""
        while data := stream.read(2**22):
            block, end, rest = (rest + data).rpartition(b"row>")
            yield block + end
