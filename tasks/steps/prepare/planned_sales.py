"""The sales in `[plan]`. No run rests on them, so they are read afresh and never stored."""

import tempfile
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from ....intake.reading import read_source
from ....intake.sources import Source, find_sources
from ....intake.values.currencies import codes_of
from ....schemas.errors import InputError
from ....schemas.project import Project
from ....schemas.rows import Layout
from .loading import reading_warnings
from .notes import Note


@dataclass(frozen=True)
class PlannedSale:
    file: str
    line: int
    month: date  # its first day
    quantity: int
    product: str | None
    price: Decimal | None


def read_plan(project: Project, notes: list[Note] | None = None) -> list[PlannedSale]:
    """The rows of every file, in order. Doubts about how they were read are added to `notes`."""
    settings, currency = project.settings, project.settings.currency
    if not settings.plan.is_set:
        raise InputError(
            'There are no planned sales. Add [plan] with files = "plan.csv" to warranty.toml, '
            "for a table with the columns month and quantity."
        )
    sales: list[PlannedSale] = []
    layouts: list[tuple[Source, Layout]] = []
    with tempfile.TemporaryDirectory(prefix="garansi-") as folder:
        found = find_sources(project.folder, "plan", settings.plan, Path(folder))
        # As in a run, a copy of a file is read once.
        for source in {(s.sha256, s.sheet): s for s in found}.values():
            reading = read_source(source, settings.plan)
            mark = reading.layout.currency
            if mark and codes_of(mark).isdisjoint(codes_of(currency)):
                raise InputError(f"{source.name} has prices in {mark}. Give them in {currency}.")
            layouts.append((source, reading.layout))
            for batch in reading.batches():
                assert batch.plan is not None
                sales += [PlannedSale(source.name, **row) for row in batch.plan.to_pylist()]
    if not sales:
        raise InputError(f"[plan]: {found[0].name} has no row of planned sales.")
    if notes is not None:
        notes += reading_warnings(
            settings, [(s.role, s.name, own.warnings, own.notes) for s, own in layouts]
        )
    return sales
