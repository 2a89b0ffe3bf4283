"""`garansi run`: the monthly flow."""

import logging
import os
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, progress, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date

_SHOWN_SEGMENTS = 15


def run(
    project: ProjectArgument,
    as_of: AsOfOption = None,
    accept_loss: Annotated[
        bool,
        typer.Option("--accept-loss", help="Go on although a new export lost over 5% of the rows."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Compute the reserve, and publish it to the warehouse and a report."""
    summary = run_flow(project, as_of_date(as_of), accept_loss)
    if as_json:
        show_json(summary)
    else:
        show_summary(summary)


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        progress(record.getMessage())


def run_flow(folder: Path, as_of: date, accept_loss: bool = False) -> dict[str, Any]:
    from ..schemas.project import load_project
    from ..tasks.steps.prepare.loading import preflight
    from ..tasks.steps.prepare.segmenting import method_of

    project = load_project(folder)
    method_of(project.settings)
    preflight(project)
    logger = logging.getLogger("garansi.progress")
    if not logger.handlers:
        progress("Starting Prefect")
        # Prefect's own lines still reach its server, where the flow run's page shows them.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from ..flows import monthly_reserve
    from ..tasks.runners import from_a_command

    logger.handlers, logger.propagate = [_Progress()], False
    logger.setLevel(logging.INFO)
    with from_a_command():
        return monthly_reserve(project.folder, as_of, accept_loss)


def show_summary(summary: dict[str, Any]) -> None:
    from ..reports.effects import CAVEAT, alert_line, finding_lines

    currency = summary["currency"]
    say()
    say(f"Reserve as of {summary['as_of']}: {summary['reserve']:,.2f} {currency}", "bold")
    say(f"90% range: {summary['low']:,.2f} to {summary['high']:,.2f}")
    if summary["unreported"]:
        say(f"Of the reserve, {summary['unreported']:,.2f} is for claims not yet reported.")
    if summary["adjustments"]:
        added = f"{summary['adjustments']:,.2f}"
        say(f"Provision, with adjustments of {added}: {summary['provision']:,.2f}")
    if summary["findings"]:
        say("\nWhat the claims show", "bold")
        for line in finding_lines(summary["findings"]):
            say(f"  {line}")
        say(CAVEAT, "dim")
    say()
    largest = sorted(summary["segments"], key=lambda row: -row["reserve"])
    shown = largest[:_SHOWN_SEGMENTS]
    show_table(
        ("Product", "Component", "Model", "Units", "Claims", "To come", "Reserve"),
        (
            (
                *(row["product"], row["component"], f"{row['process']}, {row['family']}"),
                *(f"{row['units']:,}", f"{row['claims']:,}", f"{row['future_claims']:,.1f}"),
                f"{row['reserve']:,.2f}",
            )
            for row in shown
        ),
        left=3,
    )
    if rest := largest[_SHOWN_SEGMENTS:]:
        flagged = sum(bool(row["warnings"]) for row in rest)
        say(f"The report has {len(rest):,} smaller segments, {flagged:,} of them with warnings.")
    say()
    say("Repair rows: " + ", ".join(f"{n:,} {name}" for name, n in summary["rows"].items()))
    for warning in summary["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
    for alert in summary["alerts"]:
        say(alert_line(alert), "bold yellow")
    for row in shown:
        for warning in row["warnings"]:
            say(f"Warning ({row['product']}, {row['component']}): {warning}", "yellow")
    for note in summary["notes"]:
        say(f"Note: {note}")
    say(f"Run {summary['run_id']}. Report: {shorten(summary['report'])}")


def shorten(path: str) -> str:
    here = Path.cwd()
    return str(Path(path).relative_to(here)) if Path(path).is_relative_to(here) else path
