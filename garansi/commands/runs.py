"""`garansi runs`: the project's history."""

from ..terminal import JsonFlag, say, show_json, show_table
from .close import describe_close
from .options import ProjectArgument


def runs(project: ProjectArgument, as_json: JsonFlag = False) -> None:
    """List every run, oldest first, with the closes and the withdrawals of files."""
    from ..schemas.project import warehouse_path
    from ..warehouse.closes import all_closes
    from ..warehouse.connection import open_for_reading
    from ..warehouse.runs import all_runs
    from ..warehouse.withdrawals import all_withdrawals

    with open_for_reading(warehouse_path(project)) as warehouse:
        history, closes = all_runs(warehouse), all_closes(warehouse)
        withdrawals = all_withdrawals(warehouse)
    if as_json:
        show_json({"runs": history, "closes": closes, "withdrawals": withdrawals})
        return
    amounts = ("reserve", "low", "high", "provision")
    show_table(
        ("Run", "Started (UTC)", "Status", "Reserve", "90% range from", "to", "Provision"),
        (
            (
                *(run["run_id"], f"{run['started_at']:%Y-%m-%d %H:%M}"),
                run["close"] or run["status"],
                *(None if run[name] is None else f"{run[name]:,.2f}" for name in amounts),
            )
            for run in history
        ),
        left=3,
    )
    for close in closes:
        say(describe_close(close))
    for one in withdrawals:
        say(
            f"{one['file']} ({one['sha256'][:12]}) was "
            f"{'withdrawn' if one['withdrawn'] else 'restored'} by {one['made_by']} on "
            f"{one['made_at']:%Y-%m-%d %H:%M} UTC" + (f": {one['reason']}" if one["reason"] else "")
        )
    for run in history:
        if run["error"] is not None:
            say(f"{run['run_id']} failed: {run['error'].partition(chr(10))[0]}")
