"""Repair histories, in which a row of its own ends each unit's observation."""

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.rows import REPAIRS, UNITS, Batch
from ...schemas.sources import RepairsSettings
from ..columns import synonyms
from ..columns.headers import require
from ..columns.part import Part
from ..columns.status import StatusColumn
from ..columns.table import Table
from ..grid import Chunk
from ..sources import Source
from .fields import KEPT, Fields, open_columns, repair_fields, unit_fields
from .reading import Reading

_STARTS = pa.schema(
    [
        ("unit", pa.string()),
        ("line", pa.int64()),
        ("date", pa.date32()),
        ("monthly", pa.bool_()),
        ("age", pa.float64()),
    ]
)


def read_histories(source: Source, settings: RepairsSettings) -> Reading:
    grid, columns = open_columns(source, settings, synonyms.HISTORIES, "date")
    require(grid, columns, "unit")
    require(grid, columns, "date", "age")
    require(grid, columns, "status", hint="It tells repairs from the end of observation.")
    histories = _Histories(Table(grid, columns, settings), settings)
    layout = histories.status.described(histories.table.layout(KEPT), otherwise="repair")
    return Reading(layout, histories.table, histories.convert)


class _Histories:
    def __init__(self, table: Table, settings: RepairsSettings) -> None:
        self.table = table
        self.status = StatusColumn(table, end=settings.ends, start=settings.starts)
        # Words such as "active" end a history only if the settings say so.
        self.ends_listed = bool(settings.ends)
        ended: list[pa.Array] = []
        starts: list[Chunk] = []

        def watch(part: Part) -> None:
            self.status.add(part)
            start, end = self._marks(part)
            ended.append(part.text("unit").filter(end).drop_null())
            starts.append(part.chunk.where(start))

        table.spare_units(lambda part: pc.or_(*self._marks(part)))
        table.survey(watch)
        self.ended = pa.chunked_array(ended, pa.string()).combine_chunks()
        if self.status.seen and not len(self.ended):
            raise InputError(
                f"{table.grid.name}: no row ends a unit's observation. "
                f'"{table.header("status")}" holds {", ".join(list(self.status.seen)[:10])}. '
                'List the value that does: ends = ["…"].'
            )
        pieces = [self._starts(Part(table, chunk)) for chunk in starts if len(chunk)]
        self.starts = pa.concat_tables([_STARTS.empty_table(), *pieces])
        self._check_starts()

    def _marks(self, part: Part) -> tuple[pa.Array, pa.Array]:
        kinds = self.status.kinds(part)
        ends = ["end"] if self.ends_listed else ["end", "survived"]
        return pc.is_in(kinds, pa.array(["start"])), pc.is_in(kinds, pa.array(ends))

    def _starts(self, part: Part) -> pa.Table:
        date, age = part.value("date"), part.value("age")
        values = [part.text("unit"), part.chunk.lines, date, part.monthly("date"), age]
        return pa.table(values, names=_STARTS.names).cast(_STARTS).filter(pc.is_valid(values[0]))

    def _check_starts(self) -> None:
        units, lines = self.starts["unit"], self.starts["line"]
        again = self.starts.filter(pc.not_equal(lines.take(pc.index_in(units, units)), lines))
        for row in again.slice(0, 1).to_pylist():
            raise self.table.error(
                row["line"],
                f'a second start for unit "{row["unit"]}". '
                "A unit can have only one period of observation.",
            )
        if not len(units) and len(self.ended):
            hint = "Dated histories need it, or a start row for each unit."
            require(self.table.grid, self.table.columns, "sold", "age", "made", hint=hint)

    def convert(self, part: Part) -> Batch:
        start, end = self._marks(part)
        is_repair = pc.invert(pc.or_(start, end))
        units = part.text("unit")
        unended = pc.and_not(pc.is_valid(units), pc.is_in(units, self.ended))
        part.reject(unended, "unit", "no end-of-observation row for this unit")
        repair = repair_fields(part, counted=is_repair) | {"dropped": part.repair_dropped}
        unit = self._unit(part, repair, end)
        # A start row is part of its unit's row, unless it has to be shown as rejected.
        is_unit = pc.or_(end, pc.and_(start, pc.is_valid(part.fault)))
        return Batch(
            repairs=part.rows(REPAIRS, repair).filter(is_repair),
            units=part.rows(UNITS, unit).filter(is_unit),
            problems=part.problems(),
        )

    def _unit(self, part: Part, repair: Fields, end: pa.Array) -> Fields:
        unit = unit_fields(part, end)
        at = pc.index_in(part.text("unit"), self.starts["unit"])
        start = {name: self.starts[name].take(at).combine_chunks() for name in _STARTS.names}
        neither = pc.and_(pc.is_null(start["date"]), pc.is_null(start["age"]))
        unreadable = pc.and_(end, pc.and_(pc.is_valid(at), neither))
        part.reject(unreadable, "unit", "this unit's start row has no readable date or age")
        sold = unit["sold"]
        # With no sale date and no age, life begins at the start row.
        begins = pc.and_(pc.is_null(sold), pc.is_null(repair["age"]))
        start_monthly = pc.fill_null(start["monthly"], False)
        return unit | {
            "sold": pc.if_else(begins, start["date"], sold),
            "sold_monthly": pc.if_else(begins, start_monthly, unit["sold_monthly"]),
            "age": repair["age"],
            "usage": repair["usage"],
            "observed_from": pc.if_else(begins, None, start["date"]),
            "observed_from_age": start["age"],
            "observed_until": part.last_day("date"),
        }
