"""`garansi price`: what one new unit costs under other warranty terms."""

from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date

Row = dict[str, Any]
Numbers = list[float] | None


def price(
    project: ProjectArgument,
    months: Annotated[
        list[int] | None, typer.Option(help="A term in months. May be repeated.")
    ] = None,
    days: Annotated[Numbers, typer.Option(help="A term in days. May be repeated.")] = None,
    age: Annotated[
        Numbers,
        typer.Option(help="A term in the log's age unit, or inf for none. May be repeated."),
    ] = None,
    usage: Annotated[
        Numbers, typer.Option(help="A limit on usage, or inf for none. May be repeated.")
    ] = None,
    region: Annotated[
        str | None,
        typer.Option(help="How the limits combine: rectangle, either, steps or triangle."),
    ] = None,
    policy: Annotated[
        list[str] | None, typer.Option(help="free, pro-rata or combined. May be repeated.")
    ] = None,
    free_share: Annotated[
        float | None, typer.Option(help="The share of a combined cover that is refunded in full.")
    ] = None,
    unit_price: Annotated[
        float | None, typer.Option("--price", help="The price of which refunds are a share.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="Find the longest cover that this much per unit buys.")
    ] = None,
    as_of: AsOfOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Price a new unit's warranty over terms, usage limits and policies, and write nothing.

    By default each limit runs from a quarter of the present one to twice it, under every policy
    that the data can price.
    """
    from ..progress import showing_progress
    from ..schemas.project import load_project
    from ..tasks.steps.prepare.segmenting import method_of
    from ..tasks.steps.studies.offers import Request, terms_of
    from ..tasks.steps.studies.pricing import price_terms

    opened = load_project(project)
    terms = terms_of(opened.settings, months or [], days or [], age or [])
    usages = sorted(set(usage or []))
    request = Request(terms, usages, policy or [], region, free_share, unit_price, budget)
    with showing_progress() as display:
        display.step("Fitting models")
        prices = price_terms(opened, as_of_date(as_of), request)
    if as_json:
        show_json(prices)
    else:
        day = opened.settings.day
        if day and not (days or age) and (months or opened.settings.warranty.months):
            _count_months(prices, day)
        _show(prices, method_of(opened.settings).has_effects)


def _count_months(prices: Row, day: float) -> None:
    """Terms that were given in months are shown so, and not as 182.625 days."""
    from ..schemas.warranty import DAYS_PER_MONTH

    prices["age_unit"] = "months"
    for whole in prices["products"]:
        for key in ("terms", "longest"):
            whole[key] = [
                row | {"term": row["term"] and row["term"] / (day * DAYS_PER_MONTH)}
                for row in whole[key]
            ]


def _limit(value: float | None) -> str:
    return "no limit" if value is None else f"{value:,.0f}" if value >= 1e4 else f"{value:,.6g}"


def _cost(row: Row) -> str:
    return f"{row['cost_per_unit']:,.2f}{' *' if row['extrapolated'] else '  '}"


def _show(prices: Row, has_effects: bool) -> None:
    from ..models.selection.wording import in_words

    say(f"Cost of one new unit in {prices['currency']}, from the data to {prices['as_of']}", "bold")
    if has_effects:
        say("With dated sales, prices are for the latest vintages, at today's claim rate and cost.")
    term = f"Term ({prices['age_unit']})"
    for whole in prices["products"]:
        parts = [part for part in prices["segments"] if part["product"] == whole["product"]]
        say(f"\n{whole['product']}: {whole['present_cost']:,.2f} under the present terms", "bold")
        for part in parts:
            say(f"  {part['component']}: {in_words(part['process'], part['family'])}")
            if part["usage_model"]:
                say(f"    Under a usage limit: {part['usage_model']}", "dim")
        for policy in dict.fromkeys(row["policy"] for row in whole["terms"]):
            places = [at for at, row in enumerate(whole["terms"]) if row["policy"] == policy]
            if any(whole["terms"][place]["usage"] for place in places):
                _show_grid([whole["terms"][place] for place in places], term)
            else:
                _show_list(whole, parts, places, term)
        if whole["longest"]:
            say(f"\nThe longest cover that {prices['budget']:,.2f} buys")
            show_table(
                ("Policy", "Usage", term, "Warranty cost"),
                (
                    (row["policy"], _limit(row["usage"]), _limit(row["term"]), _cost(row))
                    for row in whole["longest"]
                ),
            )
    if any(row["extrapolated"] for p in prices["products"] for row in p["terms"] + p["longest"]):
        say("\n* Past the ages or usages in the records: this rests on the model alone.")
    for warning in prices["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
    for segment in prices["segments"]:
        for warning in segment["warnings"]:
            say(f"Warning ({segment['product']}, {segment['component']}): {warning}", "yellow")


def _show_grid(rows: list[Row], term: str) -> None:
    say(f"\nPolicy {rows[0]['policy']}, region {rows[0]['region']}, by limit on usage")
    terms, usages = (list(dict.fromkeys(row[key] for row in rows)) for key in ("term", "usage"))
    cells = {(row["term"], row["usage"]): _cost(row) for row in rows}
    show_table(
        (term, *(f"{_limit(usage)}  " for usage in usages)),
        ((_limit(one), *(cells.get((one, usage)) for usage in usages)) for one in terms),
        left=0,
    )
    if rows[0]["seller_cost"]:
        own = rows[0]["seller_cost"] - rows[0]["cost_per_unit"]
        say(f"The unit's own cost adds {own:,.2f}.")


def _show_list(whole: Row, parts: list[Row], places: list[int], term: str) -> None:
    rows = [whole["terms"][place] for place in places]
    say(f"\nPolicy {rows[0]['policy']}")
    parts = parts if len(parts) > 1 else []
    seller = ["With the unit's own cost"] if rows[0]["seller_cost"] else []
    show_table(
        (term, "Claims", *(part["component"] for part in parts), "Warranty cost", *seller),
        (
            (
                _limit(row["term"]),
                f"{row['expected_claims']:,.4f}",
                *(f"{part['terms'][place]['cost_per_unit']:,.2f}" for part in parts),
                _cost(row),
                *(f"{row['seller_cost']:,.2f}" for _ in seller),
            )
            for place, row in zip(places, rows, strict=True)
        ),
        left=0,
    )
