"""Tables on worksheets, laid out to be printed.

Totals and ties are live formulas, stored with their values for readers that do not calculate. Only
a `Formula`, which is made of cell addresses alone, is written as one: users' text stays text.
"""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_range, xl_rowcol_to_cell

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
_FONT = {"font_name": "Arial", "font_size": 10}
_LINE, _TALLEST_ROW = 13, 409  # in points
# A landscape page of A4 or Letter holds so many characters at the smallest scale that reads well.
_PAGE_WIDTH, _SMALLEST_SCALE = 164, 78


@dataclass(frozen=True)
class Formula:
    """A calculation on cells, and its value. Those of `Table` can be added and subtracted."""

    text: str
    value: Decimal

    def __add__(self, other: "Formula") -> "Formula":
        return Formula(f"{self.text}+{other.text}", self.value + other.value)

    def __sub__(self, other: "Formula") -> "Formula":
        return Formula(f"{self.text}-({other.text})", self.value - other.value)


@dataclass(frozen=True)
class Sum:
    """As a row's value: the sum of these earlier rows of its column, counted from 0."""

    rows: Sequence[int]


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    form: str = TEXT
    width: int = 16
    summed: bool = False  # in a last row, "Total"


@dataclass
class Table:
    """A table as it was written, for other cells to refer to."""

    columns: Sequence[Column]
    rows: list[Row]
    sheets: list[str] = field(default_factory=list)

    def _at(self, key: str) -> int:
        return [column.key for column in self.columns].index(key)

    def _value(self, row: int, key: str) -> Decimal:
        value = self.rows[row][key]
        if isinstance(value, Sum):
            return sum((self._value(place, key) for place in value.rows), Decimal(0))
        return value.value if isinstance(value, Formula) else Decimal(value or 0)

    def cell(self, row: int, key: str) -> Formula:
        part, place = divmod(row, SHEET_ROWS)
        address = xl_rowcol_to_cell(_HEADER_ROW + 1 + place, self._at(key))
        return Formula(f"{quote_sheetname(self.sheets[part])}!{address}", self._value(row, key))

    def total(self, key: str, rows: Sequence[int] | None = None) -> Formula:
        """The sum of a column, or of some of its rows."""
        if rows is not None:
            parts = [self.cell(row, key).text for row in rows]
        else:
            at, rows, parts = self._at(key), range(len(self.rows)), []
            for part, name in enumerate(self.sheets):
                size = max(len(rows[part * SHEET_ROWS :][:SHEET_ROWS]), 1)
                cells = xl_range(_HEADER_ROW + 1, at, _HEADER_ROW + size, at)
                parts.append(f"{quote_sheetname(name)}!{cells}")
        value = sum((self._value(row, key) for row in rows), Decimal(0))
        return Formula(f"SUM({','.join(parts) or 0})", value)


Tie = tuple[str, Formula, Formula]  # what must agree, and its two sides


def _lines(text: str, width: int) -> int:
    """How many lines a text takes in a column, with some room for wide letters."""
    if len(text) < width and "\n" not in text:
        return 1
    parts = text[: 30 * width].split("\n")
    return sum(len(textwrap.wrap(part, max(width - 1, 1))) or 1 for part in parts)


class Sheets:
    """Adds sheets to an XlsxWriter workbook. Each has a title, a note, and then one table."""

    def __init__(self, book: Any) -> None:
        self.book = book
        # Widths count in the default font. Every system has this one, or one of the same widths.
        book.formats[0].set_font_name(_FONT["font_name"])
        book.formats[0].set_font_size(_FONT["font_size"])
        self.style = cache(lambda **own: book.add_format({"valign": "top", **_FONT, **own}))

    def add(
        self,
        name: str,
        note: str,
        columns: Sequence[Column],
        rows: Iterable[Row],
        statement: bool = False,
        labels: int = 1,
    ) -> Table:
        """A row may have its own `form`, and be `bold`. A table too long for a sheet goes on.

        A `statement` has its rows in a fixed order, and so gets no filter. The first `labels`
        columns are repeated on each page of a table that is too wide for one.
        """
        table = Table(columns, list(rows))
        for start in range(0, len(table.rows) or 1, SHEET_ROWS):
            table.sheets.append(f"{name} {start // SHEET_ROWS + 1}" if start else name)
            sheet = self._start(table.sheets[-1], note, columns, labels)
            own = table.rows[start : start + SHEET_ROWS]
            for place, row in enumerate(own, start=_HEADER_ROW + 1):
                self._row(sheet, place, table, row)
            if own and not statement:
                sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(own), len(columns) - 1)
        if any(column.summed for column in columns):
            total: Row = {c.key: table.total(c.key) if c.summed else None for c in columns}
            total |= {columns[0].key: "Total", "bold": True}
            self._row(sheet, _HEADER_ROW + len(own) + 2, table, total)
        return table

    def ties(self, note: str, ties: Iterable[Tie]) -> None:
        """The sheet "Ties": each pair of sides, and their difference to the cent."""
        columns = (
            Column("tie", "What must agree", width=80),
            Column("left", "One side", MONEY, 20),
            Column("right", "The other", MONEY, 20),
            Column("difference", "Difference", MONEY),
        )
        rows = []
        for place, (tie, left, right) in enumerate(ties, start=_HEADER_ROW + 2):
            difference = Formula(f"ROUND(B{place}-C{place},2)", round(left.value - right.value, 2))
            rows.append({"tie": tie, "left": left, "right": right, "difference": difference})
        self.add("Ties", note, columns, rows, statement=True)

    def _start(self, name: str, note: str, columns: Sequence[Column], labels: int) -> Any:
        sheet = self.book.add_worksheet(name)
        breaks = _page_breaks(columns, labels)
        noted = columns[:labels] if breaks else columns
        sheet.write_string(0, 0, name, self.style(bold=True, font_size=14))
        sheet.set_row(0, 22)
        remark = self.style(font_color="#555555", text_wrap=True, quote_prefix=True)
        if noted[1:]:
            sheet.merge_range(1, 0, 1, len(noted) - 1, "", remark)
        _write_text(sheet, 1, 0, note, remark)
        sheet.set_row(1, _height(_lines(note, sum(column.width for column in noted))))
        for at, column in enumerate(columns):
            style = self.style(
                bold=True, bg_color="#16324F", font_color="white", text_wrap=True, **_side(column)
            )
            _write_text(sheet, _HEADER_ROW, at, column.title, style)
            sheet.set_column(at, at, column.width)
        sheet.set_row(_HEADER_ROW, _height(max(_lines(c.title, c.width - 1) for c in columns)))
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.repeat_rows(_HEADER_ROW)
        sheet.set_landscape()
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        if breaks:
            sheet.set_print_scale(_SMALLEST_SCALE)
            sheet.set_v_pagebreaks(breaks)
            sheet.repeat_columns(0, labels - 1)
        else:
            sheet.fit_to_pages(1, 0)
        return sheet

    def _row(self, sheet: Any, place: int, table: Table, row: Row) -> None:
        """Its height is set here, because not every program fits a row to its wrapped text."""
        lines, strong = 1, {"bold": True, "top": 1} if row.get("bold") else {}
        for at, column in enumerate(table.columns):
            value, form = row[column.key], row.get("form", column.form)
            if isinstance(value, Sum):
                value = table.total(column.key, value.rows)
            if isinstance(value, Formula):
                text = value.text.replace(f"{quote_sheetname(sheet.name)}!", "")
                style = self.style(num_format=form, **strong)
                sheet.write_formula(place, at, f"={text}", style, float(value.value))
            elif isinstance(value, int | float | Decimal):
                sheet.write_number(place, at, float(value), self.style(num_format=form, **strong))
            elif isinstance(value, date):
                style = self.style(num_format=DATE, **_side(column), **strong)
                sheet.write_datetime(place, at, value, style)
            elif value:
                # The quote prefix keeps it text even when someone edits the cell.
                style = self.style(quote_prefix=True, text_wrap=True, **_side(column), **strong)
                _write_text(sheet, place, at, str(value), style)
                lines = max(lines, _lines(str(value), column.width))
            elif strong:
                sheet.write_blank(place, at, None, self.style(**strong))
        if lines > 1:
            sheet.set_row(place, _height(lines))


def _side(column: Column) -> Row:
    return {"align": "left", "indent": 1} if column.form in (TEXT, DATE) else {"align": "right"}


def _height(lines: int) -> int:
    return min(_LINE * lines + 2, _TALLEST_ROW)


def _write_text(sheet: Any, row: int, at: int, text: str, style: Any) -> None:
    text = text[:_LONGEST_TEXT]
    if text.startswith("<r>"):  # XlsxWriter would take this for its own markup
        sheet.write_rich_string(row, at, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, at, text, style)


def _page_breaks(columns: Sequence[Column], labels: int) -> list[int]:
    """The columns that begin a new page."""
    widths = [column.width + 0.7 for column in columns]  # with each cell's padding
    breaks, used = [], 0.0
    for at, width in enumerate(widths):
        if used + width > _PAGE_WIDTH and at > labels:
            breaks.append(at)
            used = sum(widths[:labels])
        used += width
    return breaks
