"""The first steps of a run, tried out on a project or on one repairs file."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from ....intake.sources import is_wanted
from ....reports.summary import row_counts
from ....schemas.errors import CheckFailedError, InputError
from ....schemas.project import SETTINGS_FILE, Project, load_project
from ....schemas.settings import Settings
from ....schemas.sources import RepairsSettings
from ....schemas.warranty import WarrantySettings
from ....warehouse.connection import Warehouse
from ....warehouse.inputs import load_of
from ....warehouse.ledger import Ledger
from ..prepare.checking import doubts_on_repairs
from ..prepare.notes import Note
from ..prepare.stakes import Stakes
from ..preparing import Files, derive_gaps, ingest, validate
from ..store import Outcome, Store
from .trial import trial_run


def inspect(path: Path, as_of: date, every_problem: bool) -> dict[str, Any]:
    """What `garansi check --json` prints."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    is_project = path.is_dir() or path.name == SETTINGS_FILE
    project = load_project(path) if is_project else _project_of(path)
    with trial_run(project, as_of, with_history=is_project) as store:
        try:
            files = ingest(store, any_currency=not is_project)
        except InputError as error:
            if is_project or not re.search(r"`|\w = ", str(error)):
                raise
            raise InputError(
                f"{error}\nSettings go in a {SETTINGS_FILE} beside the file; `garansi init` "
                "writes one."
            ) from None
        notes, stops = _try_run(store, files, is_project)
        # Its tables are there even if the run would stop.
        ledger = Ledger(store.warehouse, project.settings, files.value.inputs, as_of)
        tables = {name: row_counts(rows) for name, rows in ledger.row_counts.items()}
        return {
            "passed": not stops and not any(rows["rejected"] for rows in tables.values()),
            "rows": tables["repairs"],
            **ledger.rows("ledger/overview")[0],
            "components": ledger.components(),
            "problems": ledger.problems() if every_problem else [],
            "causes": ledger.rows("ledger/causes"),
            "tables": tables,
            "files": _files(store.warehouse, files.value),
            "warnings": [note.text for note in notes if note.level == "warning"],
            "notes": [note.text for note in notes if note.level == "note"],
            "stops": stops,
            "costs": _costs(ledger),
        }


def _costs(ledger: Ledger) -> dict[str, Any]:
    parts = {row["kind"]: row["cost"] for row in ledger.cost_totals()}
    read = parts.pop("read", Decimal(0))
    return {"read": read, "accounted_for": sum(parts.values(), Decimal(0)), "parts": parts}


def _project_of(file: Path) -> Project:
    """A project of this file alone, read with the settings beside it if they select it."""
    folder, repairs = file.absolute().parent, RepairsSettings()
    if (folder / SETTINGS_FILE).is_file():
        beside = load_project(folder).settings.repairs
        repairs = beside if is_wanted(file.name, beside) else repairs
    alone = repairs.model_copy(update={"files": file.name, "query": None, "database": None})
    return Project(
        folder, Settings(repairs=alone, warranty=WarrantySettings.model_validate({"age": 1})), ""
    )


def _try_run(
    store: Store, files: Outcome[Files], is_project: bool
) -> tuple[Sequence[Note], str | None]:
    """The notes that a run would make, and the reason if it would stop. A file is only judged."""
    validated = None
    try:
        validated = validate(store, files)
        if not is_project:
            doubts = doubts_on_repairs(Stakes(validated.value), is_alone=True)
            return [*validated.notes, *(Note("warning", text) for text in doubts)], None
        gaps = derive_gaps(store, validated)
        _try_models(gaps.value)
        return gaps.notes, None
    except (CheckFailedError, InputError) as error:
        if validated is None and isinstance(error, InputError):
            raise  # no row was judged, so there is nothing to show
        return files.notes, str(error).partition("\n")[0] if is_project else None


def _try_models(ledger: Ledger) -> None:
    """The models are slow to import, so they are asked only where they might object."""
    settings = ledger.settings
    priced = (
        settings.costs.per_repair is not None or ledger.rows("ledger/overview")[0]["total_cost"]
    )
    plain = all(cover.is_plain for _, cover in settings.warranty.all_covers())
    needs_book = not (priced and plain) or settings.model.covariates
    if needs_book or settings.model.model_fields_set:
        from ..prepare.segmenting import method_of, read_portfolio, require_costs

        method_of(settings)
        if needs_book:
            require_costs(read_portfolio(ledger))


def _files(warehouse: Warehouse, files: Files) -> list[dict[str, Any]]:
    return [
        {"file": source.file, "role": source.role, "sha256": source.sha256}
        | load_of(warehouse, source.load_id)["layout"]
        for source in files.inputs
    ]
