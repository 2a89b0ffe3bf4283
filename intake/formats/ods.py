"""The preview of an OpenDocument workbook, as LibreOffice writes."""

import re
from xml.parsers import expat
from zipfile import ZipFile

from .preview import Formulas, Preview, SheetPreview


def preview_ods(name: str, archive: ZipFile) -> Preview:
    walk = _Walk(name)
    parser = expat.ParserCreate()
    parser.StartElementHandler = walk.start
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    for title, formulas in walk.formulas.items():
        formulas.mark(walk.preview.sheets[title])
    return walk.preview


class _Walk:
    """Cells have no address here: they follow one another, and each may stand for many."""

    def __init__(self, name: str) -> None:
        self.name, self.preview, self.sheet = name, Preview(), SheetPreview()
        self.formulas: dict[str, Formulas] = {}
        self.title = ""
        self.row = self.next_row = self.column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:null-date":
            self.preview.from_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif tag == "table:table":
            self.title = attributes.get("table:name", "")
            self.sheet = self.preview.sheets[self.title] = SheetPreview()
            self.next_row = 0
        elif tag == "table:table-row":
            self.row, self.column = self.next_row, 0
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._cell(attributes)

    def _cell(self, attributes: dict[str, str]) -> None:
        sheet, place = self.sheet, (self.row, self.column)
        self.column += int(attributes.get("table:number-columns-repeated", 1))
        down, across = (
            int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
        )
        if down * across > 1:
            sheet.merged.append((place, (place[0] + down - 1, place[1] + across - 1)))
        has_value = not attributes.keys().isdisjoint(("office:value-type", "office:value"))
        if attributes.get("calcext:value-type") == "error":
            sheet.texts[place] = "#ERROR"
        elif formula := attributes.get("table:formula"):
            # "of:=SUM([.A1:.B1];2)" is Excel's "SUM(A1:B1,2)".
            text = re.sub(r"\[\.|(?<=:)\.|\]", "", formula.partition("=")[2]).replace(";", ",")
            result = attributes.get("office:value", "other" * has_value)
            self.formulas.setdefault(self.title, Formulas()).add(place, text, result)
        elif not has_value:
            return
        self.preview.filled += 1
        if self.next_row > sheet.rows or self.column > sheet.columns:
            sheet.rows, sheet.columns = self.next_row, max(sheet.columns, self.column)
            self.preview.check_size(self.name)
