"""A stored run's work done again, from the bytes of its files to its last result."""

import math
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from ....intake.reading import read_source
from ....intake.sources import Source
from ....schemas.project import Project
from ....warehouse import staging
from ....warehouse.connection import Row
from ....warehouse.inputs import inputs_of, stored_bytes
from ....warehouse.rereading import differing_lines
from ....warehouse.runs import StoredRun
from ..preparing import Files
from ..run import compute
from ..store import Outcome, open_store

# These are long, and are compared in the database.
_TRAIL = ("rejections", "problems", "run_repairs", "run_units", "exposures", "gaps")
# These say what the project's folder looked like, which cannot be recomputed.
_GIVEN = ("run_inputs", "notes")
_FIRST = ("totals", "rollforward", "segments")
# Of these, the columns that a table has identify a row of it.
_KEYS = (
    *("table", "product", "component", "other", "kind", "cause", "position"),
    *("month", "term", "usage", "age"),
)
# Money must agree to the cent. Other numbers may differ in their last digits between processors,
# so these columns, which hold them as JSON, are judged by the figures that follow from them.
_NUMBERS_AS_TEXT = ("model", "parameters", "standard_errors")
# Another release may put the same finding in other words.
_WORDING = ("reason", "warnings", "note", "subject", "cost_basis", "lag_basis")
_MOST_SHOWN = 20
_MOST_COLUMNS = 2


def reread(run: StoredRun) -> Iterator[str]:
    """Parse the stored bytes again. A file is parsed once, so it may be older code that did."""
    warehouse = run.warehouse
    own = {row["load_id"] for row in warehouse.rows("results/first_readers", run_id=run.run_id)}
    with tempfile.TemporaryDirectory(prefix="garansi-") as folder:
        path = Path(folder) / "source"
        for file in (file for file in inputs_of(warehouse, run.run_id) if file.load_id in own):
            with path.open("wb") as copy:
                copy.writelines(stored_bytes(warehouse, file.sha256))
            source = Source(file.role, file.file, file.sha256, path)
            reading = read_source(source, run.settings.source(file.role))
            if lines := differing_lines(warehouse, file.load_id, reading.batches()):
                more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
                where = f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"
                yield f"{file.file}, {where}: the stored rows are not what the stored file says"


def recompute(stored: StoredRun, same_code: bool) -> tuple[Decimal, list[str]]:
    """The provision that the stored rows give today, and each result that differs."""
    warehouse, run_id = stored.warehouse, stored.run_id
    project = Project(Path(), stored.settings, stored.record["settings"])  # no folder is read
    earlier = {name: stored.record[name] for name in ("previous_run", "opening_run")}
    store = replace(open_store(warehouse, project, stored.as_of, run_id), **earlier)
    compute(store, Outcome(Files(tuple(inputs_of(warehouse, run_id)))))
    ignored = _NUMBERS_AS_TEXT if same_code else _NUMBERS_AS_TEXT + _WORDING
    found: list[str] = []
    for table in dict.fromkeys([*_FIRST, *staging.RUN_TABLES]):
        if table not in _TRAIL + _GIVEN:
            rows = staging.stored(warehouse, table, run_id), staging.staged(warehouse, table)
            found += _compare(table, *rows, ignored)
    if len(found) > _MOST_SHOWN:
        found[_MOST_SHOWN:] = [f"and {len(found) - _MOST_SHOWN:,} more rows of results"]
    for table in _TRAIL:
        if count := staging.count_differences(warehouse, table, run_id):
            found.append(f"{table}: {count:,} rows are only stored or only recomputed")
    whole = next(row for row in staging.staged(warehouse, "totals") if row["product"] is None)
    return whole["provision"], found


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
            f"{column} is stored as {was}, recomputed as {new[key][column]}"
            for column, was in old[key].items()
            if column not in ignored and not _agree(was, new[key][column])
        ]
        if len(differing) > _MOST_COLUMNS:
            differing[_MOST_COLUMNS:] = [f"and {len(differing) - _MOST_COLUMNS} more"]
        if differing:
            yield f"{table} ({key[0]}): {'; '.join(differing)}"


def _agree(stored: object, recomputed: object) -> bool:
    if isinstance(stored, float) and isinstance(recomputed, float):
        return math.isclose(stored, recomputed, rel_tol=1e-6, abs_tol=1e-9)
    return stored == recomputed
