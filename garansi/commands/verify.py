"""`garansi verify`: re-perform a run from the warehouse alone."""

from typing import Annotated

import typer

from ..terminal import JsonFlag, progress, say, show_json
from .options import ProjectArgument, RunArgument

_MEANING = {
    "verified": "the record is intact, and the stored inputs give the stored results.",
    "altered": "the warehouse is not as it was sealed.",
    "method changed": "the record is intact, but today's code gives other results. "
    "Install the versions that made the run to re-perform it.",
    "not reproduced": "the record's hashes hold, but the same code gives other results.",
}


def verify(
    project: ProjectArgument,
    run: RunArgument,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="A chain hash that was kept elsewhere.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check the hash chain, recompute a run from its stored inputs, and compare.

    The exit status is 1 if anything differs.
    """
    from ..schemas.project import warehouse_path
    from ..tasks.steps.verifying import verify_run
    from ..warehouse.connection import open_for_reading
    from ..warehouse.runs import find_run

    with open_for_reading(warehouse_path(project)) as warehouse:
        stored = find_run(warehouse, run)
        progress(f"Recomputing run {stored.run_id}")
        result = verify_run(stored, head)
    verdict = result["verdict"]
    if as_json:
        show_json(result)
    else:
        failed = verdict == "verified" and result["status"] == "failed"
        meaning = "the record is intact; the run failed, so it has no figure." if failed else None
        say(f"Run {result['run_id']}, {verdict}: {meaning or _MEANING[verdict]}", "bold")
        for line in (*result["altered"], *result["differences"], *result["code_changes"]):
            say(f"  {line}")
        say(f"Chain head: {result['chain_head']}")
    if verdict != "verified":
        raise typer.Exit(1)
