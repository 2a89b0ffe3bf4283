"""Where a run's report, summary and workbook go."""

import os
import uuid
from pathlib import Path

from ..schemas.errors import GaransiError
from ..warehouse.runs import StoredRun
from .page import draw_pages
from .workbook import draw_workbook


def write_reports(run: StoredRun, project: Path) -> dict[str, str]:
    """Write the files and return their paths. The names hold the run's id, so that no run can
    replace another's."""
    folder = project / "reports" / run.as_of.isoformat()
    # The workbook comes first: it asks little of DuckDB, which is busy with the Parquet files.
    workbook, (report, summary) = draw_workbook(run), draw_pages(run)
    files = {
        "report": (folder / f"reserve-{run.run_id}.html", report.encode()),
        "workbook": (folder / f"reserve-{run.run_id}.xlsx", workbook),
        "summary": (folder / f"summary-{run.run_id}.html", summary.encode()),
    }
    for path, content in files.values():
        try:
            write_whole(path, content)
        except OSError as error:
            raise GaransiError(
                f"{path} cannot be written: {error.strerror}. Run {run.run_id} is safe in the "
                "warehouse; `garansi report` writes its files again."
            ) from None
    return {name: str(path) for name, (path, _) in files.items()}


def write_whole(path: Path, content: bytes) -> None:
    """A reader finds the old file or the new one, never a part of either."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
