"""A stored run's work done again, from the bytes of its files to its last result."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from ....intake.reading import read_source
from ....intake.sources import Source
from ....schemas.project import Project
from ....warehouse import staging
from ....warehouse.connection import Row
from ....warehouse.earlier_formats import unstage_later_additions
from ....warehouse.inputs import Input, inputs_of, stored_bytes
from ....warehouse.rereading import differing_lines
from ....warehouse.runs import StoredRun
from ..prepare.segmenting import read_portfolio
from ..preparing import Files, derive_gaps, stage_trail, validate
from ..results.run_results import RunResults
from ..run import compute
from ..store import Outcome, Store, open_store
from . import stored_models
from .agreement import WORDING, Comparison

# These are long, and are compared in the database.
_TRAIL = ("rejections", "problems", *staging.TRAIL_TABLES)
_COUNTS = ("row_counts", "cost_totals")
# These say what the project's folder looked like, which cannot be recomputed.
_GIVEN = ("run_inputs", "notes")
_FIRST = ("totals", "rollforward", "segments")
# Numbers may differ in their last digits, so these columns, which hold them as JSON, are judged by
# the figures that follow from them.
_NUMBERS_AS_TEXT = ("model", "parameters", "standard_errors")
_MOST_SHOWN = 20


def reread(run: StoredRun, files: Sequence[Input]) -> Iterator[str]:
    """Parse the stored bytes again. A file is parsed once, so it may be older code that did."""
    warehouse = run.warehouse
    own = {row["load_id"] for row in warehouse.rows("results/first_readers", run_id=run.run_id)}
    with tempfile.TemporaryDirectory(prefix="garansi-") as folder:
        path = Path(folder) / "source"
        for file in (file for file in files if file.load_id in own):
            with path.open("wb") as copy:
                copy.writelines(stored_bytes(warehouse, file.sha256))
            source = Source(file.role, file.file, file.sha256, path)
            reading = read_source(source, run.settings.source(file.role))
            if lines := differing_lines(warehouse, file.load_id, reading.batches()):
                more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
                where = f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"
                yield f"{file.file}, {where}: the stored rows are not what the stored file says"


def refit(run: StoredRun, same_code: bool, same_processor: bool) -> tuple[Decimal, Comparison]:
    """The provision that the stored rows give today, and each result that differs."""
    compute(*_reopen(run))
    if not same_code:
        unstage_later_additions(run.warehouse, run.run_id)
    names = [t for t in dict.fromkeys([*_FIRST, *staging.RUN_TABLES]) if t not in _TRAIL + _GIVEN]
    tables = {name: staging.staged(run.warehouse, name) for name in names}
    # Another release may put the same finding in other words.
    ignored = _NUMBERS_AS_TEXT if same_code else _NUMBERS_AS_TEXT + WORDING
    reserves = None if same_code and same_processor else _stored_reserves(run)
    return _provision(tables), _compared(run, tables, _TRAIL, Comparison(ignored, reserves))


def project_stored_models(run: StoredRun) -> tuple[Decimal, Comparison]:
    """The same, by the run's own models. Nothing is fitted."""
    store, files = _reopen(run)
    portfolio = read_portfolio(derive_gaps(store, validate(store, files)).value)
    stage_trail(store)
    unstage_later_additions(run.warehouse, run.run_id)
    figures = RunResults.stored(run)
    tables = stored_models.rebuilt_tables(figures, portfolio)
    tables |= {name: staging.staged(run.warehouse, name) for name in _COUNTS}
    return _provision(tables), Comparison(
        differences=[
            *stored_models.projection_differences(figures, portfolio),
            *_compared(run, tables, staging.TRAIL_TABLES, Comparison(WORDING)).differences,
            *stored_models.rollforward_differences(run, tables["totals"]),
        ]
    )


def _reopen(run: StoredRun) -> tuple[Store, Outcome[Files]]:
    """The run as it stood after `ingest`, with the very loads that it used."""
    project = Project(Path(), run.settings, run.record["settings"])  # no folder is read
    earlier = {name: run.record[name] for name in ("previous_run", "opening_run")}
    store = replace(open_store(run.warehouse, project, run.as_of, run.run_id), **earlier)
    return store, Outcome(Files(tuple(inputs_of(run.warehouse, run.run_id))))


def _stored_reserves(run: StoredRun) -> list[Row]:
    tables = ("totals", "segments")
    return [row for table in tables for row in staging.stored(run.warehouse, table, run.run_id)]


def _provision(tables: dict[str, list[Row]]) -> Decimal:
    provision: Decimal = next(r["provision"] for r in tables["totals"] if r["product"] is None)
    return provision


def _compared(
    run: StoredRun, tables: dict[str, list[Row]], trail: Sequence[str], found: Comparison
) -> Comparison:
    for table, rows in tables.items():
        found.add(table, staging.stored(run.warehouse, table, run.run_id), rows)
    if (more := len(found.differences) - _MOST_SHOWN) > 0:
        found.differences[_MOST_SHOWN:] = [f"and {more:,} more rows of results"]
    for table in trail:
        if count := staging.count_differences(run.warehouse, table, run.run_id):
            found.differences.append(f"{table}: {count:,} rows are only stored or only recomputed")
    return found
