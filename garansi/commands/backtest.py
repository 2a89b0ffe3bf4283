"""`garansi backtest`: past forecasts against what then happened."""

from itertools import count
from textwrap import wrap
from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date

_COLUMNS = ("Actual", "Forecast", "Low", "High", "Held", "Recent rate")
_WIDTH = 100


def backtest(
    project: ProjectArgument,
    cuts: Annotated[
        int, typer.Option(min=1, max=240, help="How many past month ends to test.")
    ] = 4,
    step: Annotated[int, typer.Option(min=1, max=120, help="The months between those dates.")] = 3,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="DATE", help="Test this date instead. May be repeated."),
    ] = None,
    horizon: Annotated[
        int, typer.Option(min=1, max=1200, help="Months to forecast, as far as the records go.")
    ] = 12,
    as_of: AsOfOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Refit with only what was known at past month ends, and compare with later claims."""
    from ..progress import showing_progress
    from ..schemas.project import load_project
    from ..tasks.steps.studies.backtesting import backtest_project, past_month_ends

    today = as_of_date(as_of)
    dates = [as_of_date(text, "--at") for text in at] if at else past_month_ends(today, cuts, step)
    opened, done = load_project(project), count()
    with showing_progress() as display:
        result = backtest_project(
            opened, today, dates, horizon, lambda text: display.step(text, next(done) / len(dates))
        )
    if as_json:
        show_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    cuts = result["cuts"]
    say("Covered claims that reached the log, on the units sold by each date", "bold")
    show_table(
        ("As of", "Until", *_COLUMNS, "Flat rate"),
        (
            (cut["as_of"], cut["until"], *_cells(cut, "claims"), _count(cut["flat_rate_claims"]))
            for cut in cuts
        ),
        left=2,
    )
    say()
    say(f"Their cost, in {result['currency']}" if result["currency"] else "Their cost", "bold")
    show_table(("As of", *_COLUMNS), ((cut["as_of"], *_cells(cut, "cost")) for cut in cuts))
    say()
    say("Errors over all dates, as shares of the actual figure", "bold")
    show_table(
        ("", "Claims: overall", "Mean absolute", "Cost: overall", "Mean absolute"),
        (
            (name.replace("_", " ").capitalize(), *_miss(error), *_miss(result["error_cost"][name]))
            for name, error in result["error"].items()
        ),
    )
    say()
    say("Low and high are the ends of the 90% range, which held if the actual lies in it.")
    say("The recent rate is a simple rival: claims go on as in the twelve months before each date.")
    for line in wrap(result["verdict"], _WIDTH):
        say(line, "bold")
    for warning in result["warnings"]:
        say(f"Warning: {warning}", "bold yellow")


def _cells(cut: dict[str, Any], unit: str) -> list[str]:
    suffix, show = ("_cost", "{:,.0f}".format) if unit == "cost" else ("", _count)
    names = (f"actual_{unit}", f"forecast_{unit}", f"low{suffix}", f"high{suffix}")
    held = "yes" if cut[f"held{suffix}"] else "NO"
    return [*(show(cut[name]) for name in names), held, show(cut[f"recent_rate_{unit}"])]


def _count(claims: float) -> str:
    return f"{claims:,.{int(claims < 1000)}f}".removesuffix(".0")


def _miss(error: dict[str, float | None]) -> tuple[str, str]:
    if error["bias"] is None:
        return "", ""
    return f"{error['bias']:+.1%}", f"{error['absolute']:.1%}"
