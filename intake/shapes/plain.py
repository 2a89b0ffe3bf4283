"""Tables with one kind of row: a log of repairs, a list of units, sales totals, meter readings."""

import pyarrow.compute as pc

from ...schemas.rows import READINGS, REPAIRS, UNITS, Batch
from ...schemas.sources import RepairsSettings, SourceSettings, UnitsSettings
from ..columns import synonyms
from ..columns.headers import require
from ..columns.part import Part
from ..columns.status import StatusSurvey
from ..columns.table import Table
from ..sources import Source
from .fields import KEPT, open_columns, repair_fields, unit_fields, when
from .quarters import Quarters
from .reading import Reading


def read_log(source: Source, settings: RepairsSettings) -> Reading:
    grid, columns = open_columns(source, settings, synonyms.LOG, "date")
    require(grid, columns, *(["unit"] if "sold" not in columns else ["unit", "sold"]))
    require(grid, columns, "date", "age")
    table = Table(grid, columns, settings)
    statuses = StatusSurvey(table, settings.headers)
    table.survey(statuses.add)
    statuses.refuse_other_shapes()

    def convert(part: Part) -> Batch:
        fields = repair_fields(part) | {
            "sold": part.required("sold"),
            "sold_monthly": part.monthly("sold"),
            "product": part.text("product"),
        }
        return Batch(repairs=part.rows(REPAIRS, fields), problems=part.problems())

    return Reading(table.layout(), table, convert)


def read_units(source: Source, settings: UnitsSettings) -> Reading:
    totals = settings.shape == "sales-totals"
    grid, columns = open_columns(source, settings, synonyms.UNITS, "sold")
    if totals:
        for meaning in ("unit", "cover_end"):  # a month's total has neither
            columns.pop(meaning, None)
        require(grid, columns, "sold")
        require(grid, columns, "quantity")
    else:
        hint = 'For sales by month, set shape = "sales-totals".' if "quantity" in columns else ""
        require(grid, columns, "unit", hint=hint)
        require(grid, columns, "sold", "age", "made")
    quarters = Quarters(grid, columns["sold"]) if totals else None
    table = Table(quarters.grid if quarters else grid, columns, settings)
    table.survey()
    table.notes += quarters.notes if quarters else []

    def convert(part: Part) -> Batch:
        fields = unit_fields(part)
        fields["age"] = part.required("age")
        fields["usage"] = part.optional("usage")
        if totals:  # a month with no figure did not sell one unit
            part.reject(pc.is_null(part.text("quantity")), "quantity", "no quantity")
        units = part.rows(UNITS, fields)
        return Batch(units=quarters.spread(units) if quarters else units, problems=part.problems())

    return Reading(table.layout(KEPT), table, convert)


def read_readings(source: Source, settings: SourceSettings) -> Reading:
    grid, columns = open_columns(source, settings, synonyms.READINGS, "date")
    require(grid, columns, "unit")
    require(grid, columns, "date", "age")
    require(grid, columns, "usage")
    table = Table(grid, columns, settings)
    table.survey()

    def convert(part: Part) -> Batch:
        fields = when(part) | {"usage": part.required("usage")}
        part.reject(pc.is_null(part.text("usage")), "usage", "no usage")
        return Batch(readings=part.rows(READINGS, fields), problems=part.problems())

    return Reading(table.layout(), table, convert)
