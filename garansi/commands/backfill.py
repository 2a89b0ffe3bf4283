"""`garansi backfill`: a range of months, oldest first."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import GaransiError, InputError
from ..terminal import JsonFlag, progress, say, show_json, show_table
from .options import ProjectArgument, as_of_date, month_end
from .run import run_flow

_AMOUNTS = ("reserve", "low", "high")


def backfill(
    project: ProjectArgument,
    first: Annotated[str, typer.Option("--from", metavar="MONTH", help="Such as 2026-01.")],
    last: Annotated[
        str | None, typer.Option("--to", metavar="MONTH", help="Default: the last full month.")
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Also run months that have a figure, unless closed.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run each month end of a range in order, passing over those that have a figure."""
    from ..schemas.project import load_project
    from ..tasks.steps.attempts import finish_outputs
    from ..tasks.steps.schedule.months import figures, months_between

    newest = as_of_date(None)
    start, end = month_end(first, "--from"), month_end(last, "--to") if last else newest
    if max(start, end) > newest:
        raise InputError(f"{max(start, end):%Y-%m} has not ended, so it cannot be run yet.")
    if start > end:
        raise InputError(f"--from {first} is after --to {last}.")
    opened = load_project(project)
    for summary in finish_outputs(opened.folder):
        progress(f"Run {summary['run_id']} had not written all its outputs, and now has.")
    runs = figures(opened.warehouse)
    standing = {run["as_of"]: run for run in sorted(runs, key=lambda r: r["close"] == "closed")}
    months = []
    for as_of in months_between(start, end):
        figure = standing.get(as_of)
        action = "closed" if figure and figure["close"] == "closed" else "kept"
        if figure is None or (again and action == "kept"):
            figure, action = _run(project, as_of), "run"
        shown = {key: figure[key] for key in ("run_id", "currency", *_AMOUNTS)}
        months.append({"as_of": as_of, "action": action, **shown})
    if as_json:
        show_json({"months": months})
        return
    say()
    show_table(
        ("As of", "Run", "", "Reserve", "Low", "High"),
        (
            (m["as_of"], m["run_id"], m["action"], *(f"{m[k]:,.2f}" for k in _AMOUNTS))
            for m in months
        ),
        left=3,
    )


def _run(project: Path, as_of: date) -> dict[str, Any]:
    progress(f"As of {as_of}")
    try:
        summary = run_flow(project, as_of)
    except GaransiError as error:
        error.args = (f"Stopped at {as_of:%Y-%m}; earlier months are kept. {error}",)
        raise
    for warning in summary["warnings"]:
        progress(f"Warning: {warning}")
    return summary
