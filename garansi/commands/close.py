"""`garansi close`: book a run as its month's figure."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import CheckFailedError
from ..terminal import JsonFlag, say, show_json, show_table
from .options import ByOption, ProjectArgument, RunArgument, person

_LINES = {
    "opening": "Opening",
    "new_warranties": "Issued",
    "payments": "Payments",
    "estimate_change": "Change in estimate",
    "unwinding": "Unwinding",
    "closing": "Closing",
}


def close(
    project: ProjectArgument,
    run: RunArgument,
    by: ByOption = None,
    restate: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Replace a closed month's figure, and say why."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Book a run as its month's figure. The next month's roll-forward opens from it."""
    closed = close_month(project, run, person(by), (restate or "").strip() or None)
    if as_json:
        show_json(closed)
        return
    verb = "Restated" if closed["restatement_reason"] else "Closed"
    say(
        f"{verb} {closed['month']:%Y-%m} at {closed['provision']:,.2f}, run {closed['run_id']}",
        "bold",
    )
    show_rollforward(closed["rollforward"])
    if closed["to_restate"]:
        say(f"Now run {closed['to_restate']:%Y-%m} again and restate it: its opening has changed.")
    say(f"Keep this chain hash outside the warehouse: {closed['chain_hash']}")


def close_month(project: Path, run: str, by: str, restatement: str | None = None) -> dict[str, Any]:
    from ..reports.files import write_reports
    from ..schemas.project import project_folder, warehouse_path
    from ..warehouse.chain import alterations
    from ..warehouse.closes import close_run, stale_close
    from ..warehouse.connection import open_for_writing
    from ..warehouse.runs import find_figure

    with open_for_writing(warehouse_path(project), create=False) as warehouse:
        stored = find_figure(warehouse, run)
        if altered := alterations(warehouse):
            raise CheckFailedError(f"nothing was closed, because {'; '.join(altered)}")
        closed = close_run(stored, by, restatement)
        stale = stale_close(warehouse)
        return {
            **closed,
            "rollforward": stored.view("rollforward"),
            "to_restate": stale["month"] if stale else None,
            **write_reports(stored, project_folder(project)),
        }


def show_rollforward(rows: Sequence[dict[str, Any]]) -> None:
    total = {"product": "Total", **{line: sum(row[line] for row in rows) for line in _LINES}}
    show_table(
        ("Product", *_LINES.values()),
        (
            (row["product"], *(f"{row[line]:,.2f}" for line in _LINES))
            for row in (*rows, *([total] if len(rows) > 1 else []))
        ),
    )
