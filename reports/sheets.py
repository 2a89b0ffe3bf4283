"""Tables on worksheets. A number is written as a number, and text never as a formula or a link."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from ..warehouse.connection import Row

MONEY = "#,##0.00;-#,##0.00"
WHOLE = "#,##0"
FRACTION = "#,##0.000"
PERCENT = "0.0%"
DATE = "yyyy-mm-dd"
TEXT = "General"

SHEET_ROWS = 1_000_000  # Excel stops at 1,048,576
_LONGEST_TEXT = 32_767
_HEADER_ROW = 3


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    form: str = TEXT
    width: int = 16
    summed: bool = False


class Sheets:
    """Adds sheets to an XlsxWriter workbook. Each has a title, a note, and then one table."""

    def __init__(self, book: Any) -> None:
        self.book = book
        self.style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))

    def add(
        self,
        name: str,
        note: str,
        columns: Sequence[Column],
        rows: Iterable[Row],
        wrap: bool = False,
    ) -> None:
        """A row's own `form` overrides its columns'. A table too long for a sheet goes on."""
        rows = list(rows)
        for part, start in enumerate(range(0, len(rows) or 1, SHEET_ROWS), start=1):
            sheet = self._start(name if part == 1 else f"{name} {part}", note, columns)
            own = rows[start : start + SHEET_ROWS]
            for place, row in enumerate(own, start=_HEADER_ROW + 1):
                for at, column in enumerate(columns):
                    form = row.get("form", column.form)
                    self._cell(sheet, place, at, row[column.key], form, wrap)
            if own and not wrap:
                sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(own), len(columns) - 1)
        if any(column.summed for column in columns):
            self._total(sheet, _HEADER_ROW + len(own) + 2, columns, rows)

    def _start(self, name: str, note: str, columns: Sequence[Column]) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.write_string(0, 0, name, self.style(bold=True, font_size=14))
        sheet.write_string(1, 0, note, self.style(font_color="#555555"))
        for at, column in enumerate(columns):
            side = "left" if column.form in (TEXT, DATE) else "right"
            style = self.style(
                bold=True, bg_color="#16324F", font_color="white", align=side, text_wrap=True
            )
            sheet.write_string(_HEADER_ROW, at, column.title, style)
            sheet.set_column(at, at, column.width)
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.repeat_rows(_HEADER_ROW)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _total(self, sheet: Any, place: int, columns: Sequence[Column], rows: list[Row]) -> None:
        sheet.write_string(place, 0, "Total", self.style(bold=True, top=1))
        for at, column in enumerate(columns[1:], start=1):
            style = self.style(bold=True, top=1, num_format=column.form)
            if column.summed:
                sheet.write_number(place, at, float(sum(r[column.key] or 0 for r in rows)), style)
            else:
                sheet.write_blank(place, at, None, style)

    def _cell(self, sheet: Any, row: int, at: int, value: object, form: str, wrap: bool) -> None:
        if isinstance(value, int | float | Decimal):
            sheet.write_number(row, at, float(value), self.style(num_format=form))
        elif isinstance(value, date):
            sheet.write_datetime(row, at, value, self.style(num_format=DATE, align="left"))
        elif value:
            # The quote prefix keeps it text even when someone edits the cell.
            style = self.style(quote_prefix=True, text_wrap=wrap)
            text = str(value)[:_LONGEST_TEXT]
            if text.startswith("<r>"):  # XlsxWriter would take this for its own markup
                sheet.write_rich_string(row, at, text[:1], text[1:2], text[2:], style)
            else:
                sheet.write_string(row, at, text, style)
