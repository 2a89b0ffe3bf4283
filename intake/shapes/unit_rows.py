"""One row for each unit, with its failure if it had one."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.rows import REPAIRS, UNITS, Batch
from ...schemas.sources import RepairsSettings
from ..columns import synonyms
from ..columns.headers import require
from ..columns.part import Part
from ..columns.status import StatusColumn
from ..columns.table import Table
from ..sources import Source
from .fields import KEPT, open_columns, repair_fields, unit_fields
from .reading import Reading

_OF_FAILURE = re.compile("fail|repair|claim", re.IGNORECASE)


def read_unit_rows(source: Source, settings: RepairsSettings) -> Reading:
    grid, columns = open_columns(source, settings, synonyms.UNIT_ROWS, "date")
    require(grid, columns, "unit")
    require(grid, columns, "date", "age")
    if "age" not in columns:
        require(grid, columns, "sold", "made")
    table = Table(grid, columns, settings)
    # With no status, a unit failed if this column is filled.
    telling = "date" if "date" in columns else "age"
    only_failures = _OF_FAILURE.search(table.header(telling)) is not None
    if settings.failed or (telling == "age" and not (only_failures and "sold" in columns)):
        require(grid, columns, "status", hint="It tells failures from survivors.")
    status = StatusColumn(table, failed=settings.failed)

    def has_failed(part: Part) -> pa.Array:
        filled = pc.is_valid(part.text(telling))
        if "status" not in columns:
            return filled
        kinds = status.kinds(part)
        failed = pc.fill_null(pc.equal(kinds, "failed"), False)
        known = pc.is_in(kinds, pa.array(["failed", "survived", "end"]))
        if only_failures and not settings.failed:
            known = pc.or_(known, pc.and_not(pc.is_null(part.text("status")), filled))
            at_odds = pc.and_not(pc.and_(known, filled), failed)
            if telling == "date":
                part.reject(at_odds, "status", "a failure date, yet the status is of a survivor")
        part.reject(pc.invert(known), "status", "no known status; list the failures' in `failed`")
        return failed

    table.spare_units(lambda part: pc.invert(has_failed(part)))
    table.survey(status.add)
    if settings.failed and len(status.seen) > 1:
        status.expect(settings.failed)

    def convert(part: Part) -> Batch:
        failed = has_failed(part)
        unit = unit_fields(part)
        for meaning in ("date", "age"):
            part.required(meaning, pc.invert(failed))
        repair = repair_fields(part, failed)
        repair |= {"count": unit["quantity"], "dropped": part.repair_dropped}
        # The row could not show a second failure, so the unit's record stops at its first.
        until = pc.coalesce(part.last_day("date"), unit["observed_until"])
        unit |= {"age": repair["age"], "usage": repair["usage"], "observed_until": until}
        return Batch(
            repairs=part.rows(REPAIRS, repair).filter(failed),
            units=part.rows(UNITS, unit),
            problems=part.problems(),
        )

    return Reading(status.described(table.layout(KEPT)), table, convert)
