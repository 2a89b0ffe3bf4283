"""`garansi backtest`: past forecasts against what then happened."""

from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, progress, say, show_json, show_table
from .options import AsOfOption, ProjectArgument, as_of_date


def backtest(
    project: ProjectArgument,
    cuts: Annotated[int, typer.Option(min=1, max=240, help="How many past month ends.")] = 4,
    step: Annotated[int, typer.Option(min=1, max=120, help="Months between them.")] = 3,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="DATE", help="Refit as of this date instead; repeatable."),
    ] = None,
    horizon: Annotated[
        int, typer.Option(min=1, max=1200, help="Months to forecast, as far as the records go.")
    ] = 12,
    as_of: AsOfOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Refit with only what was known at past month ends, and compare with later claims."""
    from ..schemas.project import load_project
    from ..tasks.steps.studies.backtesting import backtest_project, past_month_ends

    today = as_of_date(as_of)
    dates = [as_of_date(text, "--at") for text in at] if at else past_month_ends(today, cuts, step)
    result = backtest_project(load_project(project), today, dates, horizon, progress)
    if as_json:
        show_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    def miss(cut: dict[str, Any], name: str) -> str:
        actual = cut["actual_claims"]
        return f"{cut[f'{name}_claims'] / actual - 1:+.0%}" if actual else ""

    say("Covered claims that reached the log, on the units sold by each date", "bold")
    show_table(
        (
            *("As of", "Until", "Actual", "Forecast", "Miss", "Flat rate", "Miss"),
            *("Actual cost", "Forecast cost"),
        ),
        (
            (
                *(cut["as_of"], cut["until"], f"{round(cut['actual_claims'], 1):,}"),
                *(f"{cut['forecast_claims']:,.1f}", miss(cut, "forecast")),
                *(f"{cut['flat_rate_claims']:,.1f}", miss(cut, "flat_rate")),
                *(f"{cut['actual_cost']:,.0f}", f"{cut['forecast_cost']:,.0f}"),
            )
            for cut in result["cuts"]
        ),
        left=2,
    )
    say()
    for name, error in result["error"].items():
        if error["bias"] is not None:
            title = name.replace("_", " ").capitalize()
            say(
                f"{title}: {error['bias']:+.1%} overall, {error['absolute']:.1%} mean absolute miss"
            )
    for warning in result["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
