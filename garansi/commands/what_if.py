"""`garansi what-if`: the reserve under other assumptions."""

import math
from typing import Annotated, Any

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date

_MOST_SEGMENTS = 20


def what_if(
    project: ProjectArgument,
    as_of: AsOfOption = None,
    cost: Annotated[
        float, typer.Option(help="A factor on the cost of each claim, such as 1.1.")
    ] = 1.0,
    claims: Annotated[
        float, typer.Option(help="A factor on the number of claims to come, such as 1.05.")
    ] = 1.0,
    months: Annotated[
        int | None,
        typer.Option(help="Cover every unit sold up to this age, from the as-of date on."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the reserve under other assumptions, and write nothing."""
    for flag, factor in (("--cost", cost), ("--claims", claims)):
        if not (math.isfinite(factor) and 0 < factor <= 100):
            raise InputError(f"{flag} is a factor above 0 and up to 100, such as 1.1 for 10% more")
    if months is not None and not 0 < months <= 1200:
        raise InputError("--months is the whole length of cover from the sale, from 1 to 1,200")
    from ..progress import showing_progress
    from ..schemas.project import load_project
    from ..tasks.steps.studies import what_if as study

    opened, day = load_project(project), as_of_date(as_of)
    with showing_progress() as display:
        display.step("Fitting models")
        result = study.what_if(opened, day, study.Assumptions(cost, claims, months))
    if as_json:
        show_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    months, base, reserve = result["months"], result["base"], result["reserve"]
    assumed = [f"every unit sold is covered up to {months} months of age"] if months else []
    for key, subject in (("cost", "each claim costs"), ("claims", "claims to come are")):
        if result[key] != 1:
            more = "more" if result[key] > 1 else "less" if key == "cost" else "fewer"
            assumed.append(f"{subject} {100 * abs(result[key] - 1):.4g}% {more}")
    say(f"As of {result['as_of']}, if {', and '.join(assumed) or 'nothing changes'}:")
    say(
        f"Reserve {reserve:,.2f} {result['currency']}, 90% range {result['low']:,.2f} to "
        f"{result['high']:,.2f}",
        "bold",
    )
    say(f"That is {reserve - base:+,.2f} on {base:,.2f} under the present settings.")
    say()
    rows = sorted(result["segments"], key=lambda row: -row["reserve"])
    show_table(
        (
            "Segment",
            "Now",
            "What if",
            "Extrapolated",
            f"Oldest age observed ({result['age_unit']})",
        ),
        (
            (
                f"{row['product']} / {row['component']}",
                *(f"{row[name]:,.2f}" for name in ("base", "reserve", "extrapolated")),
                f"{row['oldest_observed']:,.0f}",
            )
            for row in rows[:_MOST_SEGMENTS]
        ),
    )
    if rows[_MOST_SEGMENTS:]:
        say(f"--json has the other {len(rows) - _MOST_SEGMENTS:,} segments.")
    if result["extrapolated"]:
        say()
        say(
            f"{result['extrapolated']:,.2f} of it is extrapolated: it falls at ages that the log "
            "has never observed, and rests on the models alone. Wear that only begins at those "
            "ages is in neither the figure nor its range."
        )
    if months and reserve == base and result["cost"] == result["claims"] == 1:
        say(f"No unit gains cover from --months {months}, which never shortens it.")
    for warning in result["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
