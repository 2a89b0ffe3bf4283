"""One chunk of a table on its way to typed rows."""

from collections.abc import Mapping
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.rows import MONEY, PROBLEMS
from ...schemas.words import NO_ID
from ..grid import NO_TEXT, Chunk
from ..values.dates import DateForm, month_end
from ..values.numbers import STORED
from .placeholders import impossible_years
from .plan import Filter, Plan

_TYPES = {"date": pa.date32(), "number": pa.float64(), "money": MONEY, "whole": pa.int64()}
# How programs write "no value". Ids are never looked up here, since NA is an id.
_BLANKS = ["NA", "NULL", "null", "\\N", "NaT", "None", "<NA>", "0000-00-00"]
_BLANK_DATES = ["00000000", "00.00.0000", "0000-00-00 00:00:00"]


def folded(texts: pa.Array) -> pa.Array:
    """Texts in the form in which they are compared with the values in settings."""
    return pc.fill_null(pc.utf8_lower(texts), "")


def among(texts: pa.Array, values: list[str]) -> pa.Array:
    wanted = pa.array([value.strip() for value in values], pa.string())
    return pc.is_in(folded(texts), folded(wanted))


class Part:
    """Converts a chunk's columns as they are asked for, and keeps the faults and problems met."""

    def __init__(self, table: Plan, chunk: Chunk) -> None:
        self.table, self.chunk = table, chunk
        self.fault = chunk.broken
        self.fault_column = self.fault_value = pa.nulls(len(chunk), pa.string())
        self._monthly: dict[str, pa.Array] = {}
        self._placeholders: dict[str, pa.Array] = {}
        self._values: dict[str, pa.Array] = {}
        self._texts: dict[str, pa.Array] = {}
        self._problems: list[pa.Table] = []

    def every(self, value: object) -> pa.Array:
        return pa.repeat(value, len(self.chunk))

    @cached_property
    def dropped(self) -> pa.Array:
        return self._left_out(self.table.filters)

    @property
    def repair_dropped(self) -> pa.Array:
        return pc.or_(self.dropped, self._left_out(self.table.repair_filters))

    def _left_out(self, filters: list[Filter]) -> pa.Array:
        dropped = self.every(False)
        for index, values, keep in filters:
            listed = among(self.chunk.text(index), values)
            dropped = pc.or_(dropped, pc.invert(listed) if keep else listed)
        return pc.and_(dropped, pc.is_null(self.chunk.broken))

    def text(self, meaning: str) -> pa.Array:
        """The trimmed cells, with null for a blank or where there is no such column."""
        if meaning not in self.table.columns:
            return pa.nulls(len(self.chunk), pa.string())
        if meaning not in self._texts:
            read = self.chunk.once if self.table.adds_up(meaning) else self.chunk.text
            texts = read(self.table.columns[meaning])
            if kind := self.table.kinds.get(meaning):
                blanks = _BLANKS + self.table.settings.blanks + _BLANK_DATES * (kind == "date")
                blanks += ["NaN", "nan"] * (kind != "money")  # a lost amount is worth a word
                texts = pc.if_else(pc.is_in(texts, pa.array(blanks)), NO_TEXT, texts)
            if meaning == "unit" and (digits := self.table.settings.pad_units):
                padded = pc.utf8_lpad(texts, digits, "0")
                texts = pc.if_else(pc.ascii_is_decimal(texts), padded, texts)
            self._texts[meaning] = texts
        return self._texts[meaning]

    def claims(self) -> pa.Array:
        """The ids, without words such as "n/a" that would tie unrelated repairs into one claim."""
        ids = self.text("claim")
        is_no_id = pc.match_substring_regex(ids, f"^({NO_ID})$", ignore_case=True)
        return pc.if_else(is_no_id, None, ids)

    def cells(self, meaning: str) -> pa.Array:
        """As `text`, with stored numbers marked for the readers of numbers."""
        texts = self.text(meaning)
        stored = self.chunk.numeric.get(self.table.columns[meaning])
        if stored is None or self.table.kinds.get(meaning) in (None, "date"):
            return texts
        return pc.if_else(stored, pc.binary_join_element_wise(STORED, texts, ""), texts)

    def value(self, meaning: str) -> pa.Array:
        """The converted cells, with null for one that is blank or unreadable."""
        if meaning not in self._values:
            form = self.table.forms.get(meaning)
            if isinstance(form, DateForm):
                days, self._monthly[meaning] = form.read(self.cells(meaning))
                self._values[meaning] = self._without_placeholders(meaning, days)
            elif form:
                self._values[meaning] = form.read(self.cells(meaning))
            else:
                self._values[meaning] = pa.nulls(len(self.chunk), _TYPES[self.table.kinds[meaning]])
        return self._values[meaning]

    def _without_placeholders(self, meaning: str, days: pa.Array) -> pa.Array:
        found = pc.is_in(days, pa.array(self.table.placeholders.get(meaning, []), pa.date32()))
        if days.null_count > self.text(meaning).null_count:
            far = pc.match_substring_regex(self.text(meaning), impossible_years(meaning))
            found = pc.or_(found, pc.and_(pc.fill_null(far, False), pc.is_null(days)))
        self._placeholders[meaning] = found
        return pc.if_else(found, None, days) if found.true_count else days

    def monthly(self, meaning: str) -> pa.Array:
        self.value(meaning)
        return self._monthly.get(meaning, self.every(False))

    def last_day(self, meaning: str) -> pa.Array:
        """The dates, with a month taken as its last day."""
        days, monthly = self.value(meaning), self.monthly(meaning)
        return pc.if_else(monthly, month_end(days), days) if monthly.true_count else days

    def placeholder(self, meaning: str) -> pa.Array:
        """The rows whose date only stands for an empty cell, as 1970-01-01 often does."""
        self.value(meaning)
        return self._placeholders.get(meaning, self.every(False))

    def unreadable(self, meaning: str) -> pa.Array:
        lost = pc.and_(pc.is_valid(self.text(meaning)), pc.is_null(self.value(meaning)))
        return pc.and_not(lost, self.placeholder(meaning))

    def required(self, meaning: str, rows: pa.Array | None = None) -> pa.Array:
        """The values; one that is unreadable is a fault, in `rows` or by default in all."""
        if form := self.table.forms.get(meaning):
            bad = self.unreadable(meaning)
            self.reject(bad if rows is None else pc.and_(bad, rows), meaning, form.complaint)
        return self.value(meaning)

    def optional(self, meaning: str) -> pa.Array:
        """The values; one that is unreadable is a problem."""
        if form := self.table.forms.get(meaning):
            self.remark(self.unreadable(meaning), meaning, form.complaint)
        return self.value(meaning)

    def remark(self, rows: pa.Array, meaning: str, reason: str) -> None:
        """Give these rows a problem."""
        if count := (bad := self._in_use(rows)).true_count:
            columns = [
                self.chunk.lines.filter(bad),
                pa.repeat(self.table.header(meaning), count),
                self.text(meaning).filter(bad),
                pa.repeat(reason, count),
            ]
            self._problems.append(pa.table(columns, schema=PROBLEMS))

    def how_many(self, meaning: str, rows: pa.Array | None = None) -> pa.Array:
        """A count or quantity, which is 1 where the file gives none."""
        values = self.required(meaning, rows)
        return pc.if_else(pc.is_null(self.text(meaning)), 1, values)

    def reject(self, rows: pa.Array, meaning: str, reason: str) -> None:
        """Give these rows a fault, unless they have one."""
        new = self._in_use(rows)
        if new.true_count:
            self.fault = pc.if_else(new, reason, self.fault)
            self.fault_column = pc.if_else(new, self.table.header(meaning), self.fault_column)
            written = self.chunk.text(self.table.columns[meaning])
            self.fault_value = pc.if_else(new, written, self.fault_value)

    def _in_use(self, rows: pa.Array) -> pa.Array:
        return pc.and_not(pc.and_(rows, pc.is_null(self.fault)), self.dropped)

    def rows(self, schema: pa.Schema, values: Mapping[str, pa.Array]) -> pa.Table:
        """A row for each record; what `values` leaves out is null, or false for a flag."""
        given = {
            "line": self.chunk.lines,
            "part": self.every(0),
            "raw": self.chunk.raw,
            "fault": self.fault,
            "fault_column": self.fault_column,
            "fault_value": self.fault_value,
            "dropped": self.dropped,
            "unit": self.text("unit"),
            **values,
        }
        columns = [
            given[spec.name].cast(spec.type)
            if spec.name in given
            else self.every(pa.scalar(False if spec.type == pa.bool_() else None, spec.type))
            for spec in schema
        ]
        return pa.table(columns, schema=schema)

    def problems(self) -> pa.Table:
        found = pa.concat_tables([PROBLEMS.empty_table(), *self._problems]).sort_by("line")
        rejected = self.chunk.lines.filter(pc.is_valid(self.fault))
        return found.filter(pc.invert(pc.is_in(found["line"], rejected)))
