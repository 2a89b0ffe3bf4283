"""Re-perform a run from the warehouse alone, and tell tampering from a changed method."""

import math
from collections.abc import Iterator
from typing import Any

from ...schemas.errors import GaransiError
from ...warehouse import chain, staging
from ...warehouse.connection import Row
from ...warehouse.inputs import inputs_of
from ...warehouse.runs import StoredRun
from .estimating import estimate
from .provenance import code_hash, code_version, library_versions
from .run import Run

_TRAIL = ("rejections", "problems", "run_repairs", "run_units", "exposures", "gaps")
# Each result table, with the columns that identify a row.
_RESULTS = {
    "row_counts": ("table",),
    "totals": ("product",),
    "segments": ("product", "component"),
    "rollforward": ("product",),
    "estimate_changes": ("product", "component", "cause"),
    "adjustments": ("position",),
    "cash_flows": ("product", "component", "month"),
    "warranty_cost": ("product", "component", "term"),
    "renewal_curves": ("product", "component", "age"),
    "fits": ("product", "component", "position"),
    "fit_tests": ("product", "component", "position"),
}
# Money must agree to the cent. Other numbers may differ in their last digits between processors,
# so these columns, which hold them as JSON, are judged by the figures that follow from them.
_NUMBERS_AS_TEXT = ("model", "parameters", "standard_errors")
_MOST_DIFFERENCES = 20


def verify_run(run: StoredRun, head: str | None) -> dict[str, Any]:
    """The verdict is "verified", "altered", "method changed" or "not reproduced"."""
    links = chain.links(run.warehouse)
    altered = chain.alterations(run.warehouse)
    if head and not any(link["hash"] == head.strip().lower() for link in links):
        altered.append(f"the chain does not pass through {head}: it was cut short or rebuilt")
    try:
        differences = _recompute(run) if run.record["status"] == "succeeded" else []
    except Exception as error:
        if not altered and not isinstance(error, GaransiError):
            raise
        differences = [f"the run could not be recomputed: {error}"]
    changes = _changes(run.record)
    if altered:
        verdict = "altered"
    elif differences:
        verdict = "method changed" if changes else "not reproduced"
    else:
        verdict = "verified"
    return {
        "run_id": run.run_id,
        "status": run.record["status"],
        "verdict": verdict,
        "altered": altered,
        "differences": differences,
        "code_changes": changes,
        "reserve": run.record["reserve"],
        "chain_head": links[-1]["hash"] if links else None,
    }


def _changes(record: Row) -> list[str]:
    then = {"garansi": f"{record['code_version']} ({record['code_hash'][:12]})"}
    now = {"garansi": f"{code_version()} ({code_hash()[:12]})", **library_versions()}
    then |= record["library_versions"]
    return [
        f"{name} was {then.get(name)} and is {version}"
        for name, version in now.items()
        if then.get(name) != version
    ]


def _recompute(stored: StoredRun) -> list[str]:
    warehouse, run_id = stored.warehouse, stored.run_id
    run = Run(warehouse, stored.settings, stored.as_of, run_id)
    run.previous_run, run.opening_run = stored.record["previous_run"], stored.record["opening_run"]
    run.take(inputs_of(warehouse, run_id))
    run.validate()
    run.cost(estimate(run.derive_gaps(), run.method))
    run.roll_forward()
    found = [
        difference
        for table, keys in _RESULTS.items()
        for difference in _compare(
            table, keys, staging.stored(warehouse, table, run_id), staging.staged(warehouse, table)
        )
    ]
    if len(found) > _MOST_DIFFERENCES:
        found[_MOST_DIFFERENCES:] = [f"and {len(found) - _MOST_DIFFERENCES:,} more results"]
    for table in _TRAIL:
        if rows := staging.count_differences(warehouse, table, run_id):
            found.append(f"{table}: {rows:,} rows are only stored or only recomputed")
    return found


def _compare(
    table: str, keys: tuple[str, ...], stored: list[Row], recomputed: list[Row]
) -> Iterator[str]:
    def name(row: Row) -> str:
        values = (f"{row[k]:.10g}" if isinstance(row[k], float) else row[k] for k in keys)
        return ", ".join(str(value) for value in values if value is not None) or "all products"

    old, new = ({name(row): row for row in rows} for rows in (stored, recomputed))
    for key in dict.fromkeys([*old, *new]):
        if key not in old or key not in new:
            yield f"{table} ({key}): only {'stored' if key in old else 'recomputed'}"
            continue
        for column, was in old[key].items():
            if column not in _NUMBERS_AS_TEXT and not _agree(was, new[key][column]):
                now = new[key][column]
                yield f"{table} ({key}): {column} is stored as {was}, recomputed as {now}"


def _agree(stored: object, recomputed: object) -> bool:
    if isinstance(stored, float) and isinstance(recomputed, float):
        return math.isclose(stored, recomputed, rel_tol=1e-6, abs_tol=1e-9)
    return stored == recomputed
