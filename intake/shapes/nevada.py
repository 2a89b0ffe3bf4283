"""Nevada charts: a row for each month's shipments, and a column for each month's returns."""

import re
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.rows import REPAIRS, UNITS, Batch, Column
from ...schemas.sources import RepairsSettings
from ..columns.headers import match_columns, recogniser, require
from ..columns.part import Part
from ..columns.synonyms import NEVADA
from ..columns.table import KINDS, Table
from ..formats.detection import open_grid
from ..grid import Grid
from ..sources import Source
from ..values.contents import first_rows, holds_numbers
from ..values.dates import DateSurvey
from .reading import Reading

Row = dict[str, Any]

_IN_SERVICE = re.compile(r"(?:m|mis|mo|months?|month in service)?[ _]*(\d{1,3})(?: ?mis)?", re.I)
_SUMMARY = re.compile(r"total|sum|rate|%|surviv|remain|note|comment", re.IGNORECASE)


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1


def _first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def read_nevada(source: Source, settings: RepairsSettings) -> Reading:
    recognise = recogniser(NEVADA, settings.headers)
    grid = open_grid(source.name, source.path, settings, recognise, source.role)
    columns = match_columns(grid, NEVADA, settings.headers)
    if "sold" not in columns and 0 not in columns.values():
        columns["sold"] = 0
    require(grid, columns, "sold")
    require(grid, columns, "quantity")
    others = [i for i, header in enumerate(grid.headers) if header and i not in columns.values()]
    months, calendar = _return_months(grid, others, settings)
    cells = {f"returns {index}": index for index in months}
    settings = settings.model_copy(update={"blanks": [*settings.blanks, "-", "–", "—", "*"]})
    table = Table(grid, columns | cells, settings, KINDS | dict.fromkeys(cells, "whole"))
    chart = _Chart(table, months, calendar)
    table.survey(chart.watch)
    for part in table.parts():
        chart.check_shipments(part)

    def described(column: Column) -> Column:
        if column.meaning not in cells:
            return column
        month = months[cells[column.meaning]]
        when = f"{_first_day(month):%Y-%m}" if calendar else f"month {month} after shipment"
        return Column(column.header, "count", f"returns in {when}")

    layout = table.layout()
    if calendar and chart.last is not None and chart.last < max(months.values()):
        note = f"the columns after {_first_day(chart.last):%Y-%m} are empty: taken as not yet seen"
        layout = replace(layout, notes=(*layout.notes, note))
    layout = replace(layout, columns=tuple(map(described, layout.columns)))
    return Reading(layout, table, chart.convert)


def _return_months(
    grid: Grid, others: list[int], settings: RepairsSettings
) -> tuple[dict[int, int], bool]:
    """Each return column's month, and whether that is a calendar month or a month in service."""
    where = f"{grid.name}, line {grid.header_line}"
    headers = pa.array([grid.headers[index] for index in others], pa.string())
    survey = DateSurvey()
    survey.add(headers, pa.repeat(grid.header_line, len(headers)))
    days, _ = survey.decide(f"{grid.name}, header", settings.date_order).read(headers)
    months = {i: _month(day) for i, day in zip(others, days.to_pylist(), strict=True) if day}
    calendar = bool(months)
    if not calendar:
        found = {index: _IN_SERVICE.fullmatch(grid.headers[index]) for index in others}
        months = {index: int(match.group(1)) for index, match in found.items() if match}
    advice = "Head the returns with months such as 2025-03, or with months in service 1, 2, 3."
    if not months:
        raise InputError(f"{where}: no column of returns. {advice}")
    sample = first_rows(grid)
    for index in others:
        header = grid.headers[index]
        counted = index > min(months) and holds_numbers(sample, index)
        could_be_returns = counted or re.search(r"\d", header)
        if index not in months and could_be_returns and not _SUMMARY.search(header):
            raise InputError(f'{where}: "{header}" is no month of this chart. {advice}')
    ordered = sorted(months, key=lambda index: months[index])
    for one, two in pairwise(ordered):
        if months[two] != months[one] + 1:
            raise InputError(
                f'{where}: "{grid.headers[two]}" is not the month after "{grid.headers[one]}". '
                "A chart needs one column for each month, also for a month with no returns."
            )
    if not calendar and months[ordered[0]] > 1:
        raise InputError(f"{where}: the months in service do not start at 1. {advice}")
    return months, calendar


class _Chart:
    def __init__(self, table: Table, months: dict[int, int], calendar: bool) -> None:
        self.table, self.months, self.calendar = table, months, calendar
        self.last: int | None = None  # the last month whose column has a filled cell
        self.first_rows: dict[str, Row] = {}
        self.lines: dict[tuple[str, str | None], int] = {}

    def watch(self, part: Part) -> None:
        for index, month in self.months.items():
            if pc.is_valid(part.text(f"returns {index}")).true_count:
                self.last = max(month, self.last or 0)

    def check_shipments(self, part: Part) -> None:
        """A month may come again only for another component, and then it ships no more units."""
        for row in self._shipments(part):
            if row["fault"] or row["dropped"]:
                continue
            first = self.first_rows.setdefault(row["unit"], row)
            line = self.lines.setdefault((row["unit"], row["component"]), row["line"])
            if line != row["line"] or first["quantity"] != row["quantity"]:
                raise self.table.error(
                    row["line"],
                    f"the shipments of {row['unit']} are on line {first['line']} too. "
                    "Give each month one row, or the same quantity for each component.",
                )

    def _shipments(self, part: Part) -> list[Row]:
        fields = {meaning: part.required(meaning) for meaning in ("sold", "quantity")}
        part.reject(pc.is_null(fields["sold"]), "sold", "no shipment month")
        part.reject(pc.is_null(fields["quantity"]), "quantity", "no quantity")
        rows: list[Row] = part.rows(UNITS, fields | {"product": part.text("product")}).to_pylist()
        for row, component in zip(rows, part.text("component").to_pylist(), strict=True):
            row |= {"component": component, "sold_monthly": True, "extra": "{}"}
            if row["sold"]:
                row["sold"] = row["sold"].replace(day=1)
                row["unit"] = f"{row['product'] or ''} {row['sold']:%Y-%m}".lstrip()
        return rows

    def convert(self, part: Part) -> Batch:
        texts = {index: part.text(f"returns {index}").to_pylist() for index in self.months}
        counts = {index: part.value(f"returns {index}").to_pylist() for index in self.months}
        units, repairs = [], []
        for at, row in enumerate(self._shipments(part)):
            shipped = _month(row["sold"]) if row["sold"] else None
            seen = [self.last] if self.calendar and self.last is not None else []
            for index, month in self.months.items():
                text, count = texts[index][at], counts[index][at]
                if shipped is not None:
                    month += 0 if self.calendar else shipped
                    if count == 0 and month < shipped:  # the chart's empty corner
                        continue
                if text is not None:
                    seen.append(month)
                    repairs.append(self._repair(row, index, month, text, count))
            if shipped is not None:
                row["observed_until"] = _first_day(max([shipped, *seen]) + 1) - timedelta(1)
            if (
                row["fault"]
                or row["dropped"]
                or self.first_rows[row["unit"]]["line"] == row["line"]
            ):
                units.append(row)
        return Batch(
            repairs=pa.Table.from_pylist(repairs, REPAIRS),
            units=pa.Table.from_pylist(units, UNITS),
            problems=part.problems(),
        )

    def _repair(self, row: Row, index: int, month: int, text: str, count: int | None) -> Row:
        repair = row | {
            "part": index + 1,
            "date": _first_day(month) if row["sold"] else None,
            "date_monthly": True,
            "count": count,
            "sold": None,
            "sold_monthly": False,
            "product": None,
        }
        if count is None and not row["fault"] and not row["dropped"]:
            header = self.table.grid.headers[index]
            repair |= {"fault": "not a whole number", "fault_column": header, "fault_value": text}
        return repair
