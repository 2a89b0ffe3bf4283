"""`garansi price`: what one new unit costs under other warranty terms."""

from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, progress, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date


def price(
    project: ProjectArgument,
    months: Annotated[list[int] | None, typer.Option(help="A term in months; repeatable.")] = None,
    days: Annotated[list[float] | None, typer.Option(help="A term in days; repeatable.")] = None,
    age: Annotated[
        list[float] | None, typer.Option(help="A term in the log's age unit; repeatable.")
    ] = None,
    as_of: AsOfOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Price a new unit's warranty for a range of terms, and write nothing.

    Without a term, the range is from a quarter of the present one to twice its length.
    """
    from ..schemas.project import load_project
    from ..tasks.steps.pricing import price_terms, terms_of

    opened = load_project(project)
    terms = terms_of(opened.settings, months or [], days or [], age or [])
    progress("Fitting models")
    prices = price_terms(opened, as_of_date(as_of), terms)
    if as_json:
        show_json(prices)
    else:
        _show(prices)


def _show(prices: dict[str, Any]) -> None:
    say(f"Cost of one new unit in {prices['currency']}, from the data to {prices['as_of']}", "bold")
    term = f"Term ({prices['age_unit']})"

    def cells(row: dict[str, Any]) -> tuple[str, ...]:
        return (
            f"{row['term']:,.6g}{' *' if row['extrapolated'] else '  '}",
            f"{row['expected_claims']:,.4f}",
            f"{row['cost_per_unit']:,.2f}",
        )

    show_table(
        ("Product", "Component", "Model", term, "Claims", "Warranty cost"),
        (
            (s["product"], s["component"], f"{s['process']}, {s['family']}", *cells(row))
            for s in prices["segments"]
            for row in s["terms"]
        ),
        left=3,
    )
    say()
    show_table(
        ("Product", term, "Claims", "Warranty cost", "With the unit's own cost"),
        (
            (p["product"], *cells(row), row["seller_cost"] and f"{row['seller_cost']:,.2f}")
            for p in prices["products"]
            for row in p["terms"]
        ),
    )
    if any(row["extrapolated"] for s in prices["segments"] for row in s["terms"]):
        say("\n* Longer than any unit has been observed: this rests on the model alone.")
    for warning in prices["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
    for segment in prices["segments"]:
        for warning in segment["warnings"]:
            say(f"Warning ({segment['product']}, {segment['component']}): {warning}", "yellow")
