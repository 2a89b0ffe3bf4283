"""The preview of an xlsx workbook."""

import re
from collections.abc import Iterator
from html import unescape
from xml.etree import ElementTree
from zipfile import ZipFile

from .formulas import column_number
from .preview import Formulas, Place, Preview, SheetPreview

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
        formulas = Formulas(is_set("calcPr", "fullCalcOnLoad"))
        for block in _whole_rows(archive, member) if target else ():
            if cells := _CELL.findall(block):
                letters = {column.decode() for column in {cell[0] for cell in cells}}
                sheet.rows = max(sheet.rows, int(cells[-1][1]))
                sheet.columns = max(sheet.columns, max(map(column_number, letters)) + 1)
                preview.filled += len(cells)
                preview.check_size(name)
            for column, row, text in _ERROR.findall(block) if b' t="e"' in block else ():
                sheet.texts[_place(column, row)] = text.decode(errors="replace")
            if b"f>" in block:
                _add_formulas(formulas, block)
        formulas.mark(sheet)
    return preview


def _add_formulas(formulas: Formulas, block: bytes) -> None:
    for before, column, row, after, text, result in _FORMULA.findall(block):
        is_blank_text = not result and b't="str"' in before + after
        if formulas.due_on_load or not is_blank_text:
            written = unescape(text.decode(errors="replace"))
            formulas.add(_place(column, row), written, result.decode(errors="replace"))


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, column_number(letters.decode())


def _whole_rows(archive: ZipFile, member: str) -> Iterator[bytes]:
    with archive.open(member) as stream:
        rest = b""
        while data := stream.read(2**22):
            block, end, rest = (rest + data).rpartition(b"row>")
            yield block + end
