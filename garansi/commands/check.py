"""`garansi check`: how the files are understood, and what is wrong with them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json, show_table
from .options import AsOfOption, as_of_date


def check(
    path: Annotated[Path, typer.Argument(help="A project's folder, or one repairs file.")],
    as_of: AsOfOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Read and validate a project or one repairs file, and write nothing.

    The exit status is 1 if a row is rejected or a run would stop.
    """
    from ..tasks.steps.studies.inspecting import inspect

    found = inspect(path, as_of_date(as_of), every_problem=as_json)
    if as_json:
        show_json(found)
    else:
        _show(found)
    if not found["passed"]:
        raise typer.Exit(1)


def some_of(names: list[str]) -> str:
    return (
        ", ".join(names) if len(names) < 4 else f"{len(names):,} files, {names[0]} to {names[-1]}"
    )


def _show(found: dict[str, Any]) -> None:
    from ..tasks.steps.prepare.notes import describe_cause

    alike: dict[str, list[dict[str, Any]]] = {}
    for file in found["files"]:
        alike.setdefault(repr((file["role"], file["format"], file["columns"])), []).append(file)
    for files in alike.values():
        file, names = files[0], some_of([each["file"] for each in files])
        say(f"{names} ({file['role']}): {file['format']}", "bold")
        show_table(
            ("Column", "Read as", "Form"),
            ((c["header"], c["meaning"], c["form"]) for c in file["columns"]),
            left=3,
        )
        for note in dict.fromkeys(note for each in files for note in each["notes"]):
            say(f"{some_of([each['file'] for each in files if note in each['notes']])}: {note}")
        say()
    for table, rows in found["tables"].items():
        say(f"{table.capitalize()}: " + ", ".join(f"{n:,} {name}" for name, n in rows.items()))
    say(f"Units with repairs: {found['units']:,}")
    if found["first_date"]:
        say(f"Dates: {found['first_date']} to {found['last_date']}")
    if found["total_cost"] is not None:
        say(f"Total cost: {found['total_cost']:,.2f}")
    if (costs := found["costs"])["read"] or found["total_cost"] is not None:
        parts = ", ".join(f"{cost:,.2f} {kind}" for kind, cost in costs["parts"].items())
        say(f"Cost read: {costs['read']:,.2f}")
        say(f"Cost accounted for: {costs['accounted_for']:,.2f} ({parts})")
    components = sorted(found["components"].items(), key=lambda item: -item[1])
    more = f", and {len(components) - 20:,} more" if len(components) > 20 else ""
    say("Components: " + ", ".join(f"{name} ({n:,})" for name, n in components[:20]) + more)
    for rejected, title in ((True, "Rejected rows"), (False, "Problems on rows that are kept")):
        causes = [cause for cause in found["causes"] if cause["rejected"] == rejected]
        if causes:
            say(f"\n{title}", "bold")
        for cause in causes[:30]:
            say(f"  {describe_cause(cause)}")
        if len(causes) > 30:
            say(f"  and {len(causes) - 30:,} more causes, which --json lists")
    if any("leading zeros" in cause["reason"] for cause in found["causes"]):
        say("  To put zeros back, set pad_units to the ids' length in the table that lost them.")
    say()
    for warning in found["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
    for note in found["notes"]:
        say(f"Note: {note}")
    if found["stops"]:
        say(f"A run would stop: {found['stops']}", "bold red")
    if found["passed"] or found["stops"]:
        say("The check passed." if found["passed"] else "The check failed.", "bold")
    else:
        say("The check failed on the rejected rows alone, which a run leaves out.", "bold")
