"""From a chart's cells to batches of units and their returns, by month."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ....schemas.rows import REPAIRS, UNITS, Batch, Column
from ....schemas.sources import RepairsSettings
from ...columns.headers import match_columns, recogniser, require
from ...columns.part import Part
from ...columns.synonyms import NEVADA
from ...columns.table import KINDS, Table
from ...formats.detection import open_grid
from ...sources import Source
from ...values.quarters import thirds
from ..quarters import Quarters
from ..reading import Reading
from . import running_totals
from .periods import Periods, first_day, month_of, return_periods
from .transposed import part_number, turned

Row = dict[str, Any]

_SAYS_CUMULATIVE = re.compile(r"cumul|kumul|\bcum\b|running|to date", re.IGNORECASE)
_TOO_MANY_FOR_BLANKS = 10  # returns; by chance there are none once in 22,000 times


def read_nevada(source: Source, settings: RepairsSettings) -> Reading:
    recognise = recogniser(NEVADA, settings.headers)
    grid = open_grid(source.name, source.path, settings, recognise, source.role)
    if turn := turned(grid, settings):
        grid = turn.grid
    columns = match_columns(grid, NEVADA, settings.headers)
    if "sold" not in columns and 0 not in columns.values():
        columns["sold"] = 0
    require(grid, columns, "sold")
    require(grid, columns, "quantity")
    others = [i for i, header in enumerate(grid.headers) if header and i not in columns.values()]
    periods = return_periods(grid, others, settings)
    cells = {f"returns {index}": index for index in periods.starts}
    totals = [index for index in others if re.search("total|sum", grid.headers[index], re.I)]
    settings = settings.model_copy(update={"blanks": [*settings.blanks, "-", "–", "—", "*", "."]})
    quarters = Quarters(grid, columns["sold"])
    table = Table(quarters.grid, columns | cells, settings, KINDS | dict.fromkeys(cells, "whole"))
    table.survey()
    chart = _Chart(table, periods, quarters.lines, "column" if turn else "line")
    chart.settle_running_totals(settings.cumulative, totals)
    chart.explain_blanks()

    def described(column: Column) -> Column:
        if column.meaning not in cells:
            return column
        when = chart.periods.described(cells[column.meaning])
        return Column(column.header, "count", f"returns {'up to' if chart.summed else 'in'} {when}")

    def convert(part: Part) -> Batch:
        batch = chart.convert(part)
        return turn.placed(batch, columns["quantity"]) if turn else batch

    layout = table.layout()
    return Reading(replace(layout, columns=tuple(map(described, layout.columns))), table, convert)


@dataclass
class _Cohort:
    """One row of the chart."""

    row: Row
    shipped: range  # its months; none if they are unreadable
    texts: dict[int, str]  # the filled cells by column, in order of time
    counts: dict[int, int]  # those of them that are whole numbers
    written: dict[int, str | None]  # the cells that are no returns

    @property
    def is_used(self) -> bool:
        return not (self.row["fault"] or self.row["dropped"])


class _Chart:
    def __init__(self, table: Table, periods: Periods, quarters: set[int], place: str) -> None:
        self.table, self.periods, self.place = table, periods, place
        self.cohorts = {c.row["line"]: c for p in table.parts() for c in self._read(p, quarters)}
        self.used = [cohort for cohort in self.cohorts.values() if cohort.is_used]
        self.summed = False
        self.owners = self._owners()
        if not periods.calendar:
            self._refuse_calendar_numbers()
            if periods.length is None:
                self.periods = replace(periods, length=self._length_from_shape(bool(quarters)))
        cells = [(c, i) for c in self.used for i in c.texts]
        # The chart's last month: every cell up to it has been seen.
        self.last = max((self._months(c, i)[-1] for c, i in cells), default=None)
        # As in a monthly chart, life starts at the end of the period, unless returns come sooner.
        self.sold_throughout = any(
            c.counts.get(i) and self._months(c, i)[0] <= c.shipped[-1] for c, i in cells
        )
        if quarters:
            where = "evenly over its months" if self.sold_throughout else "in its last month"
            table.notes.append(f"placed each calendar quarter's shipments {where}")
        if self.periods.length == 3:
            table.notes.append("spread each quarter's returns evenly over its three months")

    def _read(self, part: Part, quarters: set[int]) -> Iterator[_Cohort]:
        fields = {meaning: part.required(meaning) for meaning in ("sold", "quantity")}
        part.reject(pc.is_null(fields["sold"]), "sold", "no shipment month")
        part.reject(pc.is_null(fields["quantity"]), "quantity", "no quantity")
        rows = part.rows(UNITS, fields | {"product": part.text("product")}).to_pylist()
        components = part.text("component").to_pylist()
        texts = {i: part.text(f"returns {i}").to_pylist() for i in self.periods.starts}
        counts = {i: part.value(f"returns {i}").to_pylist() for i in self.periods.starts}
        others = [i for i in range(len(part.chunk.cells)) if i not in self.table.columns.values()]
        written = {i: part.chunk.text(i).to_pylist() for i in others}
        for at, row in enumerate(rows):
            row |= {"component": components[at], "sold_monthly": True, "extra": "{}"}
            start = month_of(row["sold"]) if row["sold"] else 0
            length = 3 if row["line"] in quarters else 1
            yield _Cohort(
                row,
                range(start, start + length * bool(start)),
                {i: cells[at] for i, cells in texts.items() if cells[at] is not None},
                {i: cells[at] for i, cells in counts.items() if cells[at] is not None},
                {i: cells[at] for i, cells in written.items()},
            )

    def _months(self, cohort: _Cohort, column: int) -> range:
        return self.periods.months(column, cohort.shipped[-1])

    def _owners(self) -> set[int]:
        """The lines that ship units. A period may come again only for another component."""
        firsts: dict[str, Row] = {}
        lines: dict[tuple[str, str | None], int] = {}
        for cohort in self.used:
            for name in (_name(cohort.row, month) for month in cohort.shipped):
                row, first = cohort.row, firsts.setdefault(name, cohort.row)
                line = lines.setdefault((name, row["component"]), row["line"])
                if line != row["line"] or first["quantity"] != row["quantity"]:
                    raise self.table.error(
                        row["line"],
                        f"the shipments of {name} are on {self.place} {first['line']} too. "
                        "Give each month one row, or the same quantity for each component.",
                    )
        return {row["line"] for row in firsts.values()}

    def _refuse_calendar_numbers(self) -> None:
        """Under numbers in service, every row starts at the left. Under calendar ones it steps."""
        order = list(self.periods.starts)
        firsts = {c.shipped[0]: order.index(next(iter(c.texts))) for c in self.used if c.texts}
        steps = [firsts[b] - firsts[a] for a, b in pairwise(sorted(firsts))]
        if len(steps) > 1 and set(steps) == {1}:
            raise self.table.error(
                self.table.grid.header_line,
                "each row starts one column later, so the columns seem to be calendar periods. "
                "Head them with their year, such as 2025-03 or 2025-Q1.",
            )

    def _length_from_shape(self, by_quarter: bool) -> int:
        """Quarterly rows grow by one cell if the columns are quarters, and by three if months."""
        ends = {c.shipped[0]: self.periods.starts[list(c.texts)[-1]] for c in self.used if c.texts}
        pairs = list(pairwise(sorted(ends)))
        steps = Counter(ends[a] - ends[b] for a, b in pairs if b - a == 3)
        if not by_quarter:
            if len(pairs) > 1 and all(b - a > 2 and ends[a] - ends[b] == 1 for a, b in pairs):
                raise self.table.error(
                    self.table.grid.header_line,
                    "the rows are months apart but differ by one column, so the periods seem to be "
                    "longer than months. Write quarters as 2025-Q1, or head the columns M1, M2.",
                )
            return 1
        if steps[1] > 2 * steps[3] or steps[3] > 2 * steps[1]:
            return 3 if steps[1] > steps[3] else 1
        raise self.table.error(
            self.table.grid.header_line,
            "the shipments are by quarter, and the numbered columns could be months or quarters "
            "in service. Head them M1, M2 or Q1, Q2.",
        )

    def _seen(self, cohort: _Cohort) -> list[int]:
        """The cohort's columns inside the triangle, from its first age on."""
        first = cohort.shipped[0] if self.sold_throughout else cohort.shipped[-1] + 1
        spans = {column: self._months(cohort, column) for column in self.periods.starts}
        return [i for i, months in spans.items() if first <= months[-1] <= (self.last or 0)]

    def settle_running_totals(self, given: bool | None, totals: list[int]) -> None:
        rows = [[c.counts[i] for i in self._seen(c) if i in c.counts] for c in self.used]
        rising = all(a <= b for row in rows for a, b in pairwise(row))
        sums, lasts = [sum(row) for row in rows], [row[-1] if row else 0 for row in rows]
        stated = [[_whole(c.written[column]) for c in self.used] for column in totals]
        grid = self.table.grid
        if given is not None or sums == lasts or sums in stated:
            self.summed = bool(given)
        elif rising and (lasts in stated or _SAYS_CUMULATIVE.search(" ".join(grid.headers))):
            self.summed = True
        else:
            self.summed, possible = running_totals.evidence(rows)
            if possible:
                longest = max(range(len(rows)), key=lambda at: len(rows[at]))
                self.table.warnings.append(
                    f'the cells from "{grid.headers[next(iter(self.periods.starts))]}" on keep '
                    f"rising, as on {self.place} {self.used[longest].row['line']}. As running "
                    f"totals they are {sum(lasts):,} returns, and as they stand {sum(sums):,}. "
                    f"They are read as {'running totals' if self.summed else 'they stand'}. "
                    "Say which is right: cumulative = true or cumulative = false"
                )
        if self.summed:
            self.table.notes.append("read the cells as running totals")
            for cohort in self.cohorts.values():
                steps = pairwise([0, *cohort.counts.values()])
                cohort.counts = {i: b - a for i, (a, b) in zip(cohort.counts, steps, strict=True)}
                if cohort.is_used and (fall := [i for i, n in cohort.counts.items() if n < 0]):
                    raise self.table.error(
                        cohort.row["line"],
                        f'the running total falls under "{grid.headers[fall[0]]}". Correct the '
                        "cell, or set cumulative = false.",
                    )

    def explain_blanks(self) -> None:
        """Blanks inside the triangle are zeros, which is doubted where like cells hold many."""
        if self.last is None:
            return
        if self.periods.calendar and self.last < max(self.periods.starts.values()):
            self.table.notes.append(
                f"the columns after {first_day(self.last):%Y-%m} are empty: taken as not yet seen"
            )
        returns, units = Counter[tuple[Any, ...]](), Counter[tuple[Any, ...]]()
        blanks: dict[int, list[tuple[int, tuple[Any, ...]]]] = {}
        for cohort in self.used:
            row = cohort.row
            for column in self._seen(cohort):
                age = self._months(cohort, column)[0] - cohort.shipped[0]
                like = (row["product"], row["component"], age)
                returns[like] += cohort.counts.get(column, 0)
                units[like] += max(row["quantity"], 1)
                if column not in cohort.texts:
                    blanks.setdefault(row["line"], []).append((column, like))
                else:
                    blanks.get(row["line"], []).clear()  # only those that end a row are in doubt
        if blanks:
            self.table.notes.append(
                f"read the blank cells up to {first_day(self.last):%Y-%m} as no returns"
            )
        for line, cells in blanks.items():
            share = sum(returns[like] / units[like] for _, like in cells)
            if (due := share * self.cohorts[line].row["quantity"]) > _TOO_MANY_FOR_BLANKS:
                self.table.warnings.append(
                    f'{self.place} {line} is blank from "{self.table.grid.headers[cells[0][0]]}" '
                    f"on, which is read as no returns, where the other shipments suggest "
                    f"{due:,.0f}. Fill in those cells, with 0 if that is right"
                )
                break

    def _sales(self, cohort: _Cohort) -> dict[int, int]:
        """The units that start life in each month."""
        if len(cohort.shipped) == 3 and self.sold_throughout and cohort.is_used:
            shares = zip(cohort.shipped, thirds(cohort.row["quantity"]), strict=True)
            return {month: quantity for month, quantity in shares if quantity}
        return {cohort.shipped[-1]: cohort.row["quantity"]}

    @cached_property
    def dealt(self) -> dict[tuple[int, int], dict[tuple[int, int], int]]:
        """Each cell's returns by month of sale and of return, dealt in turn like cards."""
        dealt, turn = {}, 0
        for cohort in sorted(self.used, key=lambda c: (_name(c.row, c.shipped[0]), c.row["raw"])):
            sales = self._sales(cohort) or cohort.shipped[-1:]
            for column, count in cohort.counts.items():
                pairs = [(sale, month) for sale in sales for month in self._months(cohort, column)]
                pairs = [(s, m) for s, m in pairs if m > s] or [
                    min(pairs, key=lambda p: p[0] - p[1])
                ]
                share, rest = divmod(count, len(pairs))
                dealt[cohort.row["line"], column] = {
                    pair: share + ((at - turn) % len(pairs) < rest) for at, pair in enumerate(pairs)
                }
                turn += rest
        return dealt

    def convert(self, part: Part) -> Batch:
        units: list[Row] = []
        repairs: list[Row] = []
        for cohort in (self.cohorts[line] for line in part.chunk.lines.to_pylist()):
            repairs += self._repairs(cohort)
            if not cohort.shipped:
                units.append(cohort.row)
            elif not cohort.is_used or cohort.row["line"] in self.owners:
                end = self._months(cohort, list(self.periods.starts)[-1])[-1]
                until = first_day(max(cohort.shipped[-1], min(end, self.last or 0)) + 1)
                for piece, (month, quantity) in enumerate(self._sales(cohort).items()):
                    sale: Row = {"sold": first_day(month), "observed_until": until - timedelta(1)}
                    sale |= {"unit": _name(cohort.row, month), "quantity": quantity}
                    units.append(cohort.row | sale | {"part": part_number(0, piece)})
        return Batch(
            repairs=pa.Table.from_pylist(repairs, REPAIRS),
            units=pa.Table.from_pylist(units, UNITS),
            problems=part.problems(),
        )

    def _repairs(self, cohort: _Cohort) -> Iterator[Row]:
        row: Row = cohort.row | {"date_monthly": True, "sold": None, "sold_monthly": False}
        for column, text in cohort.texts.items():
            count = cohort.counts.get(column)
            repair = row | {"part": column + 1, "count": count, "product": None}
            if count is None and cohort.is_used:
                header = self.table.grid.headers[column]
                repair |= {
                    "fault": "not a whole number",
                    "fault_column": header,
                    "fault_value": text,
                }
            if not cohort.shipped:
                yield repair
                continue
            months = self._months(cohort, column)
            if count == 0 and months[-1] < cohort.shipped[0]:  # the chart's empty corner
                continue
            whole = {(cohort.shipped[-1], months[0]): count}
            pieces = self.dealt.get((row["line"], column)) or whole
            for piece, ((sale, month), share) in enumerate(pieces.items()):
                if share != 0 or month >= sale:
                    when = {"unit": _name(row, sale), "date": first_day(month), "count": share}
                    yield repair | when | {"part": part_number(column + 1, piece)}


def _name(row: Row, month: int) -> str:
    return f"{row['product'] or ''} {first_day(month):%Y-%m}".lstrip()


def _whole(text: str | None) -> int:
    return int(re.sub(r"[.,]0{1,2}$|\D", "", text or "")[:18] or 0)
