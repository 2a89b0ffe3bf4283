"""A stored run's work done again, from the bytes of its files to its last result."""

import math
import tempfile
from collections import Counter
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

# These are long, and are compared in the database.
_TRAIL = ("rejections", "problems", *staging.TRAIL_TABLES)
_COUNTS = ("row_counts", "cost_totals")
# These say what the project's folder looked like, which cannot be recomputed.
_GIVEN = ("run_inputs", "notes")
_FIRST = ("totals", "rollforward", "segments")
# Of these, the columns that a table has identify a row of it.
_KEYS = (
    *("table", "product", "component", "other", "kind", "cause", "position"),
    *("sold_month", "month", "term", "usage", "age", "adjustment", "campaign", "date", "currency"),
)
# Money must agree to the cent. Other numbers may differ in their last digits between processors,
# so these columns, which hold them as JSON, are judged by the figures that follow from them.
_NUMBERS_AS_TEXT = ("model", "parameters", "standard_errors")
# Another release may put the same finding in other words.
_WORDING = ("reason", "warnings", "note", "subject", "text", "cost_basis", "lag_basis")
_MOST_SHOWN = 20
_MOST_COLUMNS = 2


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


def refit(run: StoredRun, same_code: bool) -> tuple[Decimal, list[str]]:
    """The provision that the stored rows give today, and each result that differs."""
    compute(*_reopen(run))
    if not same_code:
        unstage_later_additions(run.warehouse, run.run_id)
    names = [t for t in dict.fromkeys([*_FIRST, *staging.RUN_TABLES]) if t not in _TRAIL + _GIVEN]
    tables = {name: staging.staged(run.warehouse, name) for name in names}
    ignored = _NUMBERS_AS_TEXT if same_code else _NUMBERS_AS_TEXT + _WORDING
    return _provision(tables), _differences(run, tables, _TRAIL, ignored)


def project_stored_models(run: StoredRun) -> tuple[Decimal, list[str]]:
    """The same, by the run's own models. Nothing is fitted."""
    store, files = _reopen(run)
    portfolio = read_portfolio(derive_gaps(store, validate(store, files)).value)
    stage_trail(store)
    unstage_later_additions(run.warehouse, run.run_id)
    figures = RunResults.stored(run)
    tables = stored_models.rebuilt_tables(figures, portfolio)
    tables |= {name: staging.staged(run.warehouse, name) for name in _COUNTS}
    return _provision(tables), [
        *stored_models.projection_differences(figures, portfolio),
        *_differences(run, tables, staging.TRAIL_TABLES, ignored=()),
        *stored_models.rollforward_differences(run, tables["totals"]),
    ]


def _reopen(run: StoredRun) -> tuple[Store, Outcome[Files]]:
    """The run as it stood after `ingest`, with the very loads that it used."""
    project = Project(Path(), run.settings, run.record["settings"])  # no folder is read
    earlier = {name: run.record[name] for name in ("previous_run", "opening_run")}
    store = replace(open_store(run.warehouse, project, run.as_of, run.run_id), **earlier)
    return store, Outcome(Files(tuple(inputs_of(run.warehouse, run.run_id))))


def _provision(tables: dict[str, list[Row]]) -> Decimal:
    provision: Decimal = next(r["provision"] for r in tables["totals"] if r["product"] is None)
    return provision


def _differences(
    run: StoredRun, tables: dict[str, list[Row]], trail: Sequence[str], ignored: tuple[str, ...]
) -> list[str]:
    found: list[str] = []
    for table, rows in tables.items():
        found += _compare(table, staging.stored(run.warehouse, table, run.run_id), rows, ignored)
    if len(found) > _MOST_SHOWN:
        found[_MOST_SHOWN:] = [f"and {len(found) - _MOST_SHOWN:,} more rows of results"]
    for table in trail:
        if count := staging.count_differences(run.warehouse, table, run.run_id):
            found.append(f"{table}: {count:,} rows are only stored or only recomputed")
    return found


def _by_name(rows: list[Row]) -> dict[tuple[str, int], Row]:
    """Each row under its keys in words, with a count that keeps repeats apart."""
    named, seen = {}, Counter[str]()
    for row in rows:
        keys = (row[key] for key in _KEYS if row.get(key) is not None)
        name = ", ".join(f"{key:.10g}" if isinstance(key, float) else str(key) for key in keys)
        seen[name] += 1
        named[name or "all products", seen[name]] = row
    return named


def _compare(
    table: str, stored: list[Row], recomputed: list[Row], ignored: tuple[str, ...]
) -> Iterator[str]:
    old, new = _by_name(stored), _by_name(recomputed)
    for key in dict.fromkeys([*old, *new]):
        if key not in old or key not in new:
            yield f"{table} ({key[0]}): only {'stored' if key in old else 'recomputed'}"
            continue
        differing = [
            f"{column} is stored as {old[key][column]}, recomputed as {now}"
            for column, now in new[key].items()
            if column not in ignored and not _agree(old[key][column], now)
        ]
        if len(differing) > _MOST_COLUMNS:
            differing[_MOST_COLUMNS:] = [f"and {len(differing) - _MOST_COLUMNS} more"]
        if differing:
            yield f"{table} ({key[0]}): {'; '.join(differing)}"


def _agree(stored: object, recomputed: object) -> bool:
    if isinstance(stored, float) and isinstance(recomputed, float):
        return math.isclose(stored, recomputed, rel_tol=1e-6, abs_tol=1e-9)
    return stored == recomputed
