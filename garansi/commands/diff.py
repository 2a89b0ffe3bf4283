"""`garansi diff`: two runs side by side."""

from typing import Any

from ..terminal import JsonFlag, say, show_json, show_table
from .close import show_causes, show_rollforward
from .options import ProjectArgument, RunArgument


def diff(
    project: ProjectArgument, first: RunArgument, second: RunArgument, as_json: JsonFlag = False
) -> None:
    """Show how the figure moved from one run to another, by cause."""
    from ..schemas.project import warehouse_path
    from ..tasks.steps.audit.comparing import compare_runs
    from ..warehouse.connection import open_for_reading
    from ..warehouse.runs import find_figure

    with open_for_reading(warehouse_path(project)) as warehouse:
        found = compare_runs(find_figure(warehouse, first), find_figure(warehouse, second))
    if as_json:
        show_json(found)
    else:
        _show(found)


def _show(found: dict[str, Any]) -> None:
    say(
        f"From {found['from']} to {found['to']}: {found['change']:+,.2f} {found['currency']}",
        "bold",
    )
    show_rollforward(found["rollforward"])
    show_causes(found["causes"], "Cause")
    say()
    moved = sorted(found["segments"], key=lambda row: -abs(row["change"]))
    show_table(
        ("Product", "Component", "Model", "Before", "After", "Change"),
        (
            (
                *(row["product"], row["component"]),
                " → ".join(dict.fromkeys(model or "none" for model in row["models"])),
                *(f"{reserve:,.2f}" for reserve in row["reserves"]),
                f"{row['change']:+,.2f}",
            )
            for row in moved[:20]
        ),
        left=3,
    )
    if len(moved) > 20:
        say(f"--json lists the other {len(moved) - 20:,} segments.")
    for line in (*found["files"], *found["settings"], *found["code"]):
        say(line)
