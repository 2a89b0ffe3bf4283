"""Where a run's report and workbook go."""

from pathlib import Path

from ..warehouse.runs import StoredRun


def write_reports(run: StoredRun, project: Path) -> dict[str, str]:
    return {"report": "", "workbook": ""}
