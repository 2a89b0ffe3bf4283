"""Short tables by month, in which every row matters: exchange rates and planned sales.

So a bad row stops the reading, where a bad row of a log is only rejected.
"""

from datetime import date
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.rows import PLAN, RATES, Batch
from ...schemas.sources import SourceSettings
from ..columns import synonyms
from ..columns.headers import Vocabulary, match_columns, recogniser, require
from ..columns.part import Part
from ..columns.table import Table
from ..formats.detection import open_grid
from ..sources import Source
from ..values.currencies import iso_code
from .reading import Reading

_KINDS = {"month": "date", "rate": "number", "quantity": "whole", "price": "money"}


def read_rates(source: Source, settings: SourceSettings) -> Reading:
    table = _surveyed(source, settings, synonyms.RATES, ("currency", "month", "rate"))
    first: dict[tuple[str, date], tuple[int, Decimal]] = {}
    for part in table.parts():
        for line, currency, month, rate in _records(_rates(part)):
            earlier, stated = first.setdefault((currency, month), (line, rate))
            if stated != rate:
                raise table.error(
                    line,
                    f"a second rate for {currency} in {month:%Y-%m}: {rate.normalize():f}, where "
                    f"line {earlier} has {stated.normalize():f}. Give one rate for each month.",
                )
    return Reading(table.layout(), table, lambda part: Batch(rates=_rates(part)))


def read_planned_sales(source: Source, settings: SourceSettings) -> Reading:
    table = _surveyed(source, settings, synonyms.PLAN, ("month", "quantity"))
    for part in table.parts():
        _planned_sales(part)
    return Reading(table.layout(), table, lambda part: Batch(plan=_planned_sales(part)))


def _surveyed(
    source: Source, settings: SourceSettings, vocabulary: Vocabulary, needed: tuple[str, ...]
) -> Table:
    recognise = recogniser(vocabulary, settings.headers)
    grid = open_grid(source.name, source.path, settings, recognise, source.role)
    columns = match_columns(grid, vocabulary, settings.headers)
    for meaning in needed:
        require(grid, columns, meaning)
    table = Table(grid, columns, settings, _KINDS)
    table.survey()
    return table


def _rates(part: Part) -> pa.Table:
    month, rate = _month(part), _filled(part, "rate")
    codes = [text and iso_code(text) for text in part.text("currency").to_pylist()]
    currency = pa.array(codes, pa.string())
    part.reject(pc.is_null(currency), "currency", "not a currency's code, such as EUR")
    for bad, reason in (
        (pc.less_equal(rate, 0), "a rate must be above zero"),
        (pc.less(rate, 1e-8), "too small for a rate's eight decimals"),
        (pc.greater_equal(rate, 1e10), "too large for a rate"),
    ):
        part.reject(pc.fill_null(bad, False), "rate", reason)
    _refuse_faults(part)
    exact = pc.if_else(part.dropped, None, rate)
    return _kept(part, RATES, {"currency": currency, "month": month, "rate": exact})


def _planned_sales(part: Part) -> pa.Table:
    fields = {
        "month": _month(part),
        "quantity": _filled(part, "quantity"),
        "product": part.text("product"),
        "price": part.required("price"),
    }
    for meaning in ("quantity", "price"):
        negative = pc.fill_null(pc.less(fields[meaning], 0), False)
        part.reject(negative, meaning, f"negative {meaning}")
    _refuse_faults(part)
    return _kept(part, PLAN, fields)


def _filled(part: Part, meaning: str) -> pa.Array:
    values = part.required(meaning)
    part.reject(pc.is_null(values), meaning, f"no {meaning}")
    return values


def _month(part: Part) -> pa.Array:
    return pc.floor_temporal(_filled(part, "month"), unit="month")


def _refuse_faults(part: Part) -> None:
    faults = [part.chunk.lines, part.fault, part.fault_column, part.fault_value]
    found = pa.table(faults, names=["line", "fault", "column", "value"])
    for line, fault, column, value in _records(found.filter(pc.is_valid(part.fault))[:1]):
        cell = f' ("{(value or "")[:60]}" under "{column}")' if column else ""
        raise part.table.error(line, f"{fault}{cell}.")


def _kept(part: Part, schema: pa.Schema, fields: dict[str, pa.Array]) -> pa.Table:
    return part.rows(schema, fields).filter(pc.invert(part.dropped))


def _records(rows: pa.Table) -> list[tuple[Any, ...]]:
    return list(zip(*rows.to_pydict().values(), strict=True))
