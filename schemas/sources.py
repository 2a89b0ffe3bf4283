"""The settings that say where the input tables are and how to read them."""

from datetime import date
from typing import Literal

from pydantic import Field

from .section import Section

Role = Literal["repairs", "units", "readings"]


class SourceSettings(Section):
    """What `[repairs]`, `[units]` and `[readings]` have in common."""

    files: str | list[str] = []
    columns: dict[str, str] = {}
    date_order: Literal["day-first", "month-first", "year-first"] | None = None

    @property
    def patterns(self) -> list[str]:
        return [self.files] if isinstance(self.files, str) else self.files


class RepairsSettings(SourceSettings):
    """`[repairs]`."""

    shape: Literal["log", "unit-rows", "histories", "nevada"] = "log"
    covers: Literal["warranty", "all"] = "warranty"
    age_unit: str = "days"
    after_repair: Literal["stays", "leaves"] | None = None
    complete_through: date | None = None
    merge: dict[str, list[str]] = {}
    max_rejected: float = Field(0.05, ge=0, le=1)


class UnitsSettings(SourceSettings):
    """`[units]`."""

    shape: Literal["list", "sales-totals"] = "list"
    sale_timing: Literal["start", "middle", "end"] = "middle"
