"""`garansi verify`: re-perform a run from the warehouse alone."""

from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json
from .close import describe_close
from .options import ProjectArgument, RunArgument

_MEANING = {
    "verified": "the record is intact, and the stored files give the stored results.",
    "altered": "the warehouse was edited outside garansi.",
    "method changed": "the record is intact, but today's code gives other results. "
    "Install the versions that made the run to re-perform it.",
    "not reproduced": "the record's hashes hold, but the code that made it gives other results. "
    "It may have been edited and sealed again: check it with --head.",
}
_OF_AN_EARLIER_METHOD = {
    "verified": "the record is intact, and its stored models give the stored results.",
    "not reproduced": "the record's hashes hold, but its stored rows and models do not give its "
    "results. It may have been edited and sealed again: check it with --head.",
}
_LISTS = {
    "altered": "Altered",
    "differences": "Differences",
    "rounding": "Small enough to be rounding by another processor or other software",
    "code_changes": "Changed since the run",
    "processor_changes": "Made on another kind of machine",
}
_MOST_ROUNDING = 5
_SCOPE = {"recomputed": "Recomputed", "sealed_only": "Sealed, but not recomputed"}


def verify(
    project: ProjectArgument,
    run: RunArgument,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="A chain hash that was kept elsewhere.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check the hash chain, recompute a run from its stored files, and compare.

    The exit status is 1 if anything differs by more than rounding.
    """
    from ..progress import showing_progress
    from ..schemas.project import warehouse_path
    from ..tasks.steps.audit.verifying import verify_run
    from ..warehouse.connection import open_for_reading

    with open_for_reading(warehouse_path(project)) as warehouse, showing_progress() as display:
        display.step("Checking the chain and recomputing the run")
        result = verify_run(warehouse, run, head)
    if as_json:
        show_json(result)
    else:
        _show(result)
    if result["verdict"] != "verified":
        raise typer.Exit(1)


def _show(result: dict[str, Any]) -> None:
    verdict = result["verdict"]
    failed = verdict == "verified" and result["status"] == "failed"
    meaning = "the record is intact; the run failed, so it has no figure." if failed else None
    if verdict == "verified" and result["rounding"]:
        meaning = f"{_MEANING[verdict].removesuffix('.')}, but for rounding."
    if is_earlier := result["basis"] == "stored model":
        meaning = _OF_AN_EARLIER_METHOD.get(verdict)
    say(f"Run {result['run_id']}, {verdict}: {meaning or _MEANING[verdict]}", "bold")
    if result["basis"]:
        how = ", by an earlier method, so nothing is refitted" if is_earlier else ""
        basis = "the run's stored models" if is_earlier else "the models were fitted again"
        say(f"Basis: {basis}. garansi {result['release']} made it{how}.")
    stored, recomputed = result["provision"], result["recomputed_provision"]
    if stored is not None and recomputed is not None:
        say(f"Provision: {stored:,.2f} stored, {recomputed:,.2f} recomputed")
    if verdict != "altered":
        for close in result["closes"]:
            say(describe_close(close))
    for key, title in (_LISTS | _SCOPE if result["sealed_only"] else _LISTS).items():
        if result[key]:
            say(f"{title}:")
        lines = result[key]
        if key == "rounding" and lines[_MOST_ROUNDING:]:
            more = f"and {len(lines) - _MOST_ROUNDING:,} smaller ones, which --json lists"
            lines = [*lines[:_MOST_ROUNDING], more]
        for line in lines:
            say(f"  {line}")
    if result["caution"] and not result["covered_by_head"]:
        say(result["caution"])
    say(f"Chain head: {result['chain_head']}")
    if result["covered_by_head"]:
        say("The chain passes through the kept hash, which came after this run and its closes.")
    elif result["covered_by_head"] is not None and verdict != "altered":
        say("The kept hash is older than this run or its close: it vouches only for earlier ones.")
