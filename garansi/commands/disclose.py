"""`garansi disclose`: the warranty note for a quarter or a year."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json, show_table
from .options import ProjectArgument, month_end

if TYPE_CHECKING:
    from ..reports.disclosure import Disclosure, Period


def disclose(
    project: ProjectArgument,
    first: Annotated[
        str, typer.Option("--from", metavar="MONTH", help="The first month, such as 2026-01.")
    ],
    last: Annotated[
        str, typer.Option("--to", metavar="MONTH", help="The last month. It must be closed.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Give the note for a quarter or a year, for ASC 460 and IAS 37, and write it as a workbook.

    It is the sum of the closes in force, and changes nothing in the warehouse.
    """
    from ..reports.disclosure import disclosure_of
    from ..reports.disclosure_workbook import write_disclosure
    from ..schemas.project import project_folder, warehouse_path
    from ..warehouse.connection import open_for_reading

    months = month_end(first, "--from"), month_end(last, "--to")
    with open_for_reading(warehouse_path(project)) as warehouse:
        note = disclosure_of(warehouse, *months)
        path = str(write_disclosure(note, project_folder(project), *months))
        if as_json:
            prior = note.prior and _document(note.prior)
            more = {"uncertainty": note.uncertainty(), "notes": note.remarks, "workbook": path}
            show_json({**_document(note.period), "prior": prior, **more})
        else:
            _show(note)
            say(f"Workbook: {path}")


def _document(period: "Period") -> dict[str, Any]:
    last = period.runs[-1]
    return {
        "opening_date": period.opened,
        "closing_date": period.closed,
        "currency": last.record["currency"],
        **period.total,
        **{name: last.total[name] for name in ("current", "non_current")},
        "causes": period.causes,
        "products": period.products,
        "asc_460": [{"line": line, "amount": x} for line, x in period.asc_460().items()],
        "ias_37": [{"line": line, "amount": x} for line, x in period.ias_37().items()],
        "recoveries": period.recoveries,
        "ratios": vars(period.ratios),
        "runs": [run.run_id for run in period.runs],
    }


def _show(note: "Disclosure") -> None:
    titles = [period.title for period in note.periods]
    say(f"{note.heading}, in {note.currency}", "bold")
    for table in note.tables():
        say()
        show_table(
            (table.title, *titles),
            (
                (line, *(None if amount is None else f"{amount:,.2f}" for amount in amounts))
                for line, amounts in table.rows
            ),
        )
    ratios = [dict(period.ratios.lines()) for period in note.periods]
    if ratios[0]:
        say()
        show_table(
            ("Ratios", *titles), ((name, *(own.get(name) for own in ratios)) for name in ratios[0])
        )
    if note.period.ratios.sales is None:
        say(
            "The claims and accrual rates need the period's sales, with a price for every product. "
            'Name its column with columns = { price = "…" } in [units], or set it in [warranty].',
            "dim",
        )
    say()
    say(note.uncertainty())
    for remark in note.remarks:
        say(remark, "yellow")
