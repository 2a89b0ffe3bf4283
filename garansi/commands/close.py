"""`garansi close`: book a run as its month's figure."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import CheckFailedError, InputError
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
    strict: Annotated[
        bool, typer.Option("--strict", help="Refuse a run that has a warning about its data.")
    ] = False,
) -> None:
    """Book a run as its month's figure. The next month's roll-forward opens from it."""
    if restate is not None and not restate.strip():
        raise InputError("--restate needs the reason for the restatement")
    closed = close_month(project, run, person(by), restate and restate.strip(), strict)
    if as_json:
        show_json(closed)
        return
    verb = "Restated" if closed["restatement_reason"] else "Closed"
    amount = f"{closed['provision']:,.2f} {closed['currency']}"
    say(f"{verb} {closed['month']:%Y-%m} at {amount}, run {closed['run_id']}", "bold")
    if replaced := closed["replaces"]:
        say(f"It replaces {replaced['provision']:,.2f}, run {replaced['run_id']}, which is kept.")
    since = f"run {closed['opening_run']}" if closed["opening_run"] else "the first sale"
    if closed["opening_date"] and not closed["opening_run"]:
        since = f"the ledger balance of {closed['opening_date']}"
    say(f"Roll-forward since {since}:")
    show_rollforward(closed["rollforward"])
    show_causes(closed["causes"], "Change in estimate")
    for warning in closed["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
    if closed["to_restate"]:
        say(f"Now run {closed['to_restate']:%Y-%m} again and restate it: its opening has changed.")
    say(f"Keep this chain hash outside the warehouse: {closed['chain_hash']}")


def close_month(
    project: Path, run: str, by: str, restatement: str | None = None, strict: bool = False
) -> dict[str, Any]:
    from ..reports.movement import movement_of
    from ..schemas.project import project_folder, warehouse_path
    from ..tasks.steps.outputs.writing import owed_outputs, owing_outputs, write_outputs
    from ..warehouse.chain import alterations
    from ..warehouse.closes import all_closes, close_run, stale_close
    from ..warehouse.connection import open_for_writing
    from ..warehouse.runs import find_figure

    folder = project_folder(project)
    with open_for_writing(warehouse_path(project), create=False) as warehouse:
        if altered := alterations(warehouse):
            raise CheckFailedError(f"nothing was closed, because {'; '.join(altered)}")
        stored = find_figure(warehouse, run, booked=False)
        earlier = [close for close in all_closes(warehouse) if close["month"] == stored.as_of]
        is_booked = earlier and earlier[-1]["run_id"] == stored.run_id
        if is_booked and stored.run_id in owed_outputs(folder).listed():
            closed = earlier.pop()  # the same close again, to finish its outputs
        else:
            with owing_outputs(folder, stored.run_id):
                closed = close_run(stored, by, restatement, strict)
        stale = stale_close(warehouse)
        safe = f"{stored.as_of:%Y-%m} is closed with chain hash {closed['chain_hash']}"
        files = write_outputs(stored, folder, safe)
        movement = movement_of(stored)
        return {
            **closed,
            "currency": stored.record["currency"],
            "opening_run": stored.record["opening_run"],
            "replaces": {k: earlier[-1][k] for k in ("run_id", "provision")} if earlier else None,
            "rollforward": stored.view("rollforward"),
            "causes": movement.causes,
            "opening_date": movement.opened,
            "to_restate": stale["month"] if stale else None,
            **files,
        }


def describe_close(close: dict[str, Any]) -> str:
    reason = close["restatement_reason"]
    return (
        f"{close['month']:%Y-%m} was {'restated' if reason else 'closed'} with run "
        f"{close['run_id']} by {close['closed_by']} on {close['closed_at']:%Y-%m-%d %H:%M} UTC"
        + (f": {reason}" if reason else "")
        + ("" if close["in_force"] else " (since restated)")
    )


def show_causes(causes: Mapping[str, Decimal], title: str) -> None:
    """Those that moved the figure."""
    from ..reports.movement import meaning

    if rows := [(cause, meaning(cause, x), f"{x:+,.2f}") for cause, x in causes.items() if x]:
        say()
        show_table((title, "What happened", "Amount"), rows, left=2)


def show_rollforward(rows: Sequence[dict[str, Any]]) -> None:
    total = {"product": "Total", **{line: sum(row[line] for row in rows) for line in _LINES}}
    show_table(
        ("Product", *_LINES.values()),
        (
            (row["product"], *(f"{row[line]:,.2f}" for line in _LINES))
            for row in (*rows, *([total] if len(rows) > 1 else []))
        ),
    )
