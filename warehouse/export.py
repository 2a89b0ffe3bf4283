"""The public views as Parquet files, so that dashboards need never lock the warehouse.

Each view is one file, which is replaced whole. The views with a row for each source line or unit
would grow too long to rewrite, so their files start at the last run that published a figure.
"""

import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .chain import require_intact
from .connection import Warehouse
from .migrate import public_views

FOLDER = Path("reports", "parquet")
_ROW_LEVEL = ("gaps", "repairs", "rejected_rows", "problems")
# `gaps` has a row for every unit and component, most of which say only that nothing failed.
_MOST_UNITS_LISTED = 100_000
_GROUPED_GAPS = Path(__file__).parent / "sql" / "results" / "grouped_gaps.sql"
# Replaced last: a reader who starts from these finds the rest of each run that they list.
_LAST = ("runs", "closes")


def export_views(warehouse: Warehouse, project: Path) -> Path:
    """Bring the files up to date with what is committed. None is replaced until all are written.

    Once the chain has been checked, another thread may go on using `warehouse` meanwhile.
    """
    require_intact(warehouse)
    with warehouse.second_connection() as second:
        _export(second, project / FOLDER)
    return project / FOLDER


def _export(warehouse: Warehouse, folder: Path) -> None:
    waiting = folder / ".partial"
    shutil.rmtree(waiting, ignore_errors=True)
    waiting.mkdir(parents=True)
    recent = warehouse.rows("results/recent_runs")
    # A close changes none of the long files. The hash tells this warehouse's run from another's.
    stamp = recent[-1]["chain_hash"] if recent else ""
    names = [
        name
        for name in sorted(public_views(), key=_LAST.__contains__)
        if name not in _ROW_LEVEL or _stamp_of(folder / f"{name}.parquet") != stamp
    ]
    try:
        for name in names:
            query, parameters = _query(warehouse, name, [row["run_id"] for row in recent])
            _write(warehouse, query, parameters, waiting / name, stamp)
        for name in names:
            (waiting / name).replace(folder / f"{name}.parquet")
    finally:
        shutil.rmtree(waiting, ignore_errors=True)


def _query(warehouse: Warehouse, view: str, recent: list[str]) -> tuple[str, dict[str, object]]:
    source = f"FROM main.{view}"
    if view not in _ROW_LEVEL:
        return source, {}
    if view == "gaps" and recent:  # a failed run has none
        count = "SELECT count(*) AS n FROM store.run_units WHERE run_id = ?"
        if warehouse.select(count, recent[0])[0]["n"] > _MOST_UNITS_LISTED:
            return _GROUPED_GAPS.read_text(encoding="utf-8"), {"run_id": recent[0]}
    runs: dict[str, object] = {f"run{place}": run_id for place, run_id in enumerate(recent)}
    listed = ", ".join(f"${name}" for name in runs) or "NULL"
    return f"{source} WHERE run_id IN ({listed})", runs


def _write(
    warehouse: Warehouse, query: str, parameters: dict[str, object], to: Path, stamp: str
) -> None:
    warehouse.connection.execute(
        f"COPY ({query}) TO {_quoted(to)} "
        f"(FORMAT parquet, PRESERVE_ORDER false, KV_METADATA {{last_run_hash: {_quoted(stamp)}}})",
        parameters,
    )


def _quoted(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def _stamp_of(file: Path) -> str | None:
    try:
        return str((pq.read_metadata(file).metadata or {}).get(b"last_run_hash", b"").decode())
    except (OSError, pa.ArrowException):
        return None
