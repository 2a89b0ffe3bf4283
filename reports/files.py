"""Where a run's report and workbook go."""

import os
import uuid
from pathlib import Path

from ..schemas.errors import GaransiError
from ..warehouse.runs import StoredRun
from .page import draw_page
from .workbook import draw_workbook


def write_reports(run: StoredRun, project: Path) -> dict[str, str]:
    """Write both files and return their paths. The names hold the run's id, so that no run can
    replace another's."""
    folder = project / "reports" / run.as_of.isoformat()
    report, workbook = (folder / f"reserve-{run.run_id}.{end}" for end in ("html", "xlsx"))
    for path, content in ((report, draw_page(run).encode()), (workbook, draw_workbook(run))):
        try:
            write_whole(path, content)
        except OSError as error:
            raise GaransiError(
                f"{path} cannot be written: {error.strerror}. Run {run.run_id} is safe in the "
                "warehouse; `garansi report` writes its files again."
            ) from None
    return {"report": str(report), "workbook": str(workbook)}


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
