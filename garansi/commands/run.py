"""`garansi run`: the monthly flow."""

import os
import sys
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.printable import printable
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
    show = show_json if as_json else show_summary
    show(run_flow(project, as_of_date(as_of), accept_loss, show))


def run_flow(
    folder: Path,
    as_of: date,
    accept_loss: bool = False,
    show: Callable[[dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """If the Prefect server is lost, the command ends here: in success only if it gave `show`."""
    from ..progress import showing_progress
    from ..schemas.project import load_project
    from ..signals import unwinding
    from ..tasks.steps.prepare.loading import preflight
    from ..tasks.steps.prepare.segmenting import method_of

    project = load_project(folder)
    method_of(project.settings)
    preflight(project)
    # Prefect's own lines still reach its server, where the flow run's page shows them.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    # With its server lost, it would print each event and log that it cannot send.
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    with unwinding(), showing_progress() as display:

        def farewell(outcome: dict[str, Any] | BaseException | None) -> int:
            display.stop()
            return _without_a_server(outcome, show)

        if "prefect" not in sys.modules:
            display.step("Starting Prefect")
        from ..flows.attended import run_attended

        return run_attended(project.folder, as_of, accept_loss, farewell)


def _without_a_server(
    outcome: dict[str, Any] | BaseException | None, show: Callable[[dict[str, Any]], None] | None
) -> int:
    from ..tasks.steps.recording import describe_failure

    lost = "The Prefect server stopped answering"
    if outcome is None:
        print(f"garansi: {lost}, so nothing was run.", file=sys.stderr)
        return 1
    lost += ", and may show this run as running until the next one starts."
    if isinstance(outcome, Exception):
        print(f"garansi: {printable(describe_failure(outcome))}\n  {lost}", file=sys.stderr)
        return getattr(outcome, "exit_status", 1)
    if isinstance(outcome, BaseException):  # Ctrl-C stops a temporary server too
        print("garansi: Stopped. `garansi runs` shows whether it had published.", file=sys.stderr)
        return 1
    if show:
        show(outcome)
    progress(f"{lost} Run {outcome['run_id']} is published, with all its files.")
    return 0 if show else 1


def show_summary(summary: dict[str, Any]) -> None:
    from ..models.selection.wording import in_words
    from ..reports.effects import CAVEAT, alert_line, finding_lines

    currency = summary["currency"]
    say()
    say(f"Reserve as of {summary['as_of']}: {summary['reserve']:,.2f} {currency}", "bold")
    say(f"90% range: {summary['low']:,.2f} to {summary['high']:,.2f}")
    if summary["unreported"]:
        say(f"Of the reserve, {summary['unreported']:,.2f} is for claims not yet reported.")
    if summary["open_claims"]:
        say(f"Of the reserve, {summary['open_claims']:,.2f} is for open claims.")
    if summary["recoverable"]:
        say(f"Suppliers should pay back {summary['recoverable']:,.2f}, which is not deducted.")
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
                *(row["product"], row["component"], in_words(row["process"], row["family"])),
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
    say(f"Summary on two pages: {shorten(summary['summary'])}")


def shorten(path: str) -> str:
    here = Path.cwd()
    return str(Path(path).relative_to(here)) if Path(path).is_relative_to(here) else path
