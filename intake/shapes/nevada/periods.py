"""What a chart's headers say: months or quarters, of the calendar or in service."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import pyarrow as pa

from ....schemas.errors import InputError
from ....schemas.sources import SourceSettings
from ...grid import Grid
from ...values.contents import first_rows, holds_numbers
from ...values.dates import DateSurvey
from ...values.quarters import first_day_of_quarter

SUMMARY = re.compile(r"total|sum|rate|%|surviv|remain|note|comment", re.IGNORECASE)
_IN_SERVICE = re.compile(
    r"(?:(?P<m>m|mis|mo|months?|months? in service)|(?P<q>q|qis|qtr|quarters?( in service)?)|age)?"
    r"[ _+]*(?P<number>\d{1,3})(?:\.0)?"
    r"(?: ?(?:(?P<mis>mis|m|mo|months?)|(?P<qis>qis|quarters?)))?",
    re.IGNORECASE,
)
_ADVICE = (
    "Head the returns with months such as 2025-03, quarters such as 2025-Q1, "
    "or months in service 1, 2, 3."
)


def month_of(day: date) -> int:
    return 12 * day.year + day.month - 1


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


@dataclass(frozen=True)
class Periods:
    """The columns of returns, in order of time."""

    starts: dict[int, int]  # column → its first calendar month, or its number in service
    calendar: bool
    length: int | None  # in months; None for bare numbers, which may count either

    def months(self, column: int, shipped: int) -> range:
        """The column's calendar months, for units whose period of shipment ends with that month."""
        length, start = self.length or 1, self.starts[column]
        first = start if self.calendar else shipped + (start - 1) * length + 1
        return range(first, first + length)

    def described(self, column: int) -> str:
        start, is_quarter = self.starts[column], self.length == 3
        if not self.calendar:
            return f"{'quarter' if is_quarter else 'month'} {start} after shipment"
        day = first_day(start)
        return f"{day.year}-Q{day.month // 3 + 1}" if is_quarter else f"{day:%Y-%m}"


def return_periods(grid: Grid, others: list[int], settings: SourceSettings) -> Periods:
    where = f"{grid.name}, line {grid.header_line}"
    periods = _calendar(grid, others, settings) or _in_service(grid, others)
    starts = periods.starts
    if not starts:
        raise InputError(f"{where}: no column of returns. {_ADVICE}")
    sample, noun = first_rows(grid), "quarter" if periods.length == 3 else "month"
    for index in others:
        header = grid.headers[index]
        counted = index > min(starts) and holds_numbers(sample, index)
        could_be_returns = counted or re.search(r"\d", header)
        if index not in starts and could_be_returns and not SUMMARY.search(header):
            raise InputError(f'{where}: "{header}" is not a {noun} of this chart. {_ADVICE}')
    for one, two in pairwise(starts):
        if starts[two] != starts[one] + ((periods.length or 1) if periods.calendar else 1):
            raise InputError(
                f'{where}: "{grid.headers[two]}" is not the {noun} after "{grid.headers[one]}". '
                f"A chart needs one column for each {noun}, also for one with no returns, and "
                "quarters must be headed as such: 2025-Q1."
            )
    if not periods.calendar and min(starts.values()) > 1:
        raise InputError(f"{where}: the {noun}s in service do not start at 1. {_ADVICE}")
    return periods


def _calendar(grid: Grid, others: list[int], settings: SourceSettings) -> Periods | None:
    texts = [grid.headers[index] for index in others]
    days = [first_day_of_quarter(text, f"{grid.name}, line {grid.header_line}") for text in texts]
    length = 3 if any(days) else 1
    if length == 1:
        headers, survey = pa.array(texts, pa.string()), DateSurvey(grid.from_1904)
        survey.add(headers, pa.repeat(grid.header_line, len(headers)))
        form = survey.decide(f"{grid.name}, header", settings.date_order)
        days = form.read(headers)[0].to_pylist()
    starts = {index: month_of(day) for index, day in zip(others, days, strict=True) if day}
    return Periods(_in_order(starts), True, length) if starts else None


def _in_service(grid: Grid, others: list[int]) -> Periods:
    found = {i: match for i in others if (match := _IN_SERVICE.fullmatch(grid.headers[i]))}
    length = None
    if any(match["q"] or match["qis"] for match in found.values()):
        length = 3
    elif any(match["m"] or match["mis"] for match in found.values()):
        length = 1
    return Periods(
        _in_order({i: int(match["number"]) for i, match in found.items()}), False, length
    )


def _in_order(starts: dict[int, int]) -> dict[int, int]:
    return dict(sorted(starts.items(), key=lambda item: item[1]))
