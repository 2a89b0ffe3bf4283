"""Reading one source into typed rows."""

import hashlib
import json

from ..schemas.rows import READER_VERSION
from ..schemas.sources import RepairsSettings, SourceSettings, UnitsSettings
from .shapes.histories import read_histories
from .shapes.monthly import read_planned_sales, read_rates
from .shapes.nevada import read_nevada
from .shapes.plain import read_log, read_readings, read_units
from .shapes.reading import Reading
from .shapes.unit_rows import read_unit_rows
from .sources import Source

__all__ = ["Reading", "read_source", "reading_key"]

_READING_SETTINGS = {
    *("shape", "columns", "date_order", "decimal", "encoding", "delimiter", "sheet"),
    *("header_line", "blanks", "keep", "drop", "failed", "ends", "starts", "age_unit"),
    *("pad_units", "cumulative", "open", "recoveries", "campaigns"),
}
_REPAIR_SHAPES = {
    "log": read_log,
    "unit-rows": read_unit_rows,
    "histories": read_histories,
    "nevada": read_nevada,
}
_OTHER_TABLES = {"readings": read_readings, "rates": read_rates, "plan": read_planned_sales}


def read_source(source: Source, settings: SourceSettings) -> Reading:
    """Read the source through once; whatever makes the whole of it unusable is raised here."""
    if isinstance(settings, RepairsSettings):
        return _REPAIR_SHAPES[settings.shape](source, settings)
    if isinstance(settings, UnitsSettings):
        return read_units(source, settings)
    return _OTHER_TABLES[source.role](source, settings)


def reading_key(settings: SourceSettings, sheet: str | None = None) -> str:
    """A hash of what changes the rows read from the same bytes: settings, and the reader."""
    # Defaults are left out, so that a new setting does not change the keys of old projects.
    chosen = settings.model_dump(mode="json", include=_READING_SETTINGS, exclude_defaults=True)
    chosen["reader"] = READER_VERSION
    if settings.converts_to:
        chosen["converts to"] = settings.converts_to
    if sheet is not None:
        chosen["own sheet"] = sheet
    return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()
