"""`garansi plan`: the budget for planned sales."""

from typing import Any

from ..terminal import JsonFlag, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date


def plan(project: ProjectArgument, as_of: AsOfOption = None, as_json: JsonFlag = False) -> None:
    """Budget the sales in [plan]: the accrual for each unit, and expense, payments and balance.

    It writes nothing.
    """
    from ..progress import showing_progress
    from ..schemas.project import load_project
    from ..tasks.steps.studies.budgeting import budget

    opened, day = load_project(project), as_of_date(as_of)
    with showing_progress() as display:
        display.step("Fitting models")
        result = budget(opened, day)
    if as_json:
        show_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    say(f"Budget in {result['currency']}, from the data to {result['as_of']}", "bold")
    say()
    priced = any(row["accrual_rate"] for row in result["products"])
    show_table(
        ("Product", "Planned units", "Accrual per unit", "90% range", "Accruals")
        + ("Of sales",) * priced,
        (
            (
                row["product"],
                f"{row['units']:,.0f}",
                f"{row['accrual_per_unit']:,.2f}",
                f"{row['low']:,.2f} to {row['high']:,.2f}",
                f"{row['accruals']:,.2f}",
                *(row["accrual_rate"] and f"{row['accrual_rate']:.2%}",) * priced,
            )
            for row in result["products"]
        ),
    )
    months = result["months"]
    shown = 1 + max((at for at, row in enumerate(months) if row["accruals"]), default=0)
    say()
    say(f"The reserve opens at {result['opening']:,.2f}.")
    show_table(
        ("Month", "Expense", "90% range", "Payments", "90% range", "Reserve", "90% range"),
        (
            (f"{row['month']:%Y-%m}", *(cell for name in _AMOUNTS for cell in _cells(row, name)))
            for row in months[:shown]
        ),
    )
    expense, paid = (sum(row[name] for row in months[:shown]) for name in _AMOUNTS[:2])
    say(f"These months expense {expense:,.2f} and pay {paid:,.2f}.")
    if months[shown:]:
        say(f"--json follows the payments to their end, in {months[-1]['month']:%Y-%m}.")
    if result["adjustments"]:
        say(f"Adjustments of {result['adjustments']:,.2f} are no part of the budget.")
    for note in result["notes"]:
        say(note)
    for warning in result["warnings"]:
        say(f"Warning: {warning}", "yellow")


_AMOUNTS = ("expense", "payments", "closing")


def _cells(row: dict[str, Any], name: str) -> tuple[str, str]:
    return f"{row[name]:,.0f}", f"{row[f'{name}_low']:,.0f} to {row[f'{name}_high']:,.0f}"
