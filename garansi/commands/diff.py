"""`garansi diff`: two runs side by side."""

from typing import Any

from ..terminal import JsonFlag, say, show_json, show_table
from .close import show_causes, show_rollforward
from .options import ProjectArgument, RunArgument

_NOT_THE_BOOKS = (
    "This split goes from one run to the other in a single step, and values the units sold in "
    "between as the later run does. The booked roll-forward goes from close to close: it issues "
    "each month's warranties at that month's estimate, and counts later revisions as changes in "
    "estimate. Over several closes the two give the same total, in other parts. For the booked "
    "figures of a quarter or a year, use `garansi disclose`."
)


def diff(
    project: ProjectArgument, first: RunArgument, second: RunArgument, as_json: JsonFlag = False
) -> None:
    """Show how the provision moved from one run to another, by cause."""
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


def _model(stored: str | None) -> str:
    from ..models.selection.wording import in_words

    return in_words(*stored.split(", ", 1)) if stored else "none"


def _show(found: dict[str, Any]) -> None:
    change = f"{found['change']:+,.2f} {found['currency']}"
    say(f"The provision from run {found['from']} to run {found['to']}: {change}", "bold")
    show_rollforward(found["rollforward"])
    show_causes(found["causes"], "Cause")
    say()
    moved = sorted(found["segments"], key=lambda row: -abs(row["change"]))
    show_table(
        ("Product", "Component", "Model", "Before", "After", "Change"),
        (
            (
                *(row["product"], row["component"]),
                " → ".join(dict.fromkeys(map(_model, row["models"]))),
                *(f"{reserve:,.2f}" for reserve in row["reserves"]),
                f"{row['change']:+,.2f}",
            )
            for row in moved[:20]
        ),
        left=3,
    )
    if len(moved) > 20:
        say(f"--json lists the other {len(moved) - 20:,} segments.")
    for key, title in (("files", "Files"), ("settings", "Settings"), ("code", "Software")):
        if found[key]:
            say(f"\n{title}", "bold")
        for line in found[key]:
            say(f"  {line}")
    say(f"\n{_NOT_THE_BOOKS}", "dim")
