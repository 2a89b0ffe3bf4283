"""`garansi simulate`: write a project whose true future is known."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, say, show_json

_KIND_HELP = (
    "How the fleet fails: wear-out, infant-mortality, lognormal, minimal-repair, lemons (some "
    "units fail far more often than others), bathtub, late-reports, young-weibull, "
    "young-lognormal, usage (three years or 60,000 km), or mixed (several products). Or how its "
    "claims move with the vintage and the calendar: steady, seasonal, improving, bad-half-year, "
    "wandering-quality, wandering-rate, fix, end-of-cover-rush, dearer-claims, no-report-dates or "
    "all-at-once."
)


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the project.")],
    kind: Annotated[str, typer.Option(help=_KIND_HELP)] = "wear-out",
    units: Annotated[int | None, typer.Option(help="Units sold by the as-of date.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed writes the same files.")] = 0,
    as_of: Annotated[
        str, typer.Option(metavar="DATE", help="The date of the true cost.")
    ] = "2025-12-31",
    through: Annotated[
        str | None, typer.Option(metavar="DATE", help="Carry sales and the log on to this date.")
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(
            help="Roughly the claims per unit: the cumulative hazard at the end of cover."
        ),
    ] = None,
    shape: Annotated[
        float | None, typer.Option(help="Weibull shape, or the log sd of lognormal lives.")
    ] = None,
    cover_days: Annotated[int | None, typer.Option(help="The warranty's length.")] = None,
    sales_days: Annotated[int | None, typer.Option(help="Days of sales so far.")] = None,
    mean_lag: Annotated[float | None, typer.Option(help="Mean days from repair to report.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a simulated project and its true future."""
    from ..simulated import write_fleet

    truth = write_fleet(
        folder,
        kind,
        units=units,
        seed=seed,
        as_of=_date("--as-of", as_of),
        through=None if through is None else _date("--through", through),
        rate=rate,
        shape=shape,
        cover_days=cover_days,
        sales_days=sales_days,
        mean_lag=mean_lag,
    )
    if as_json:
        show_json({"simulated": True, "folder": str(folder), **vars(truth)})
        return
    say(f"Simulated {truth.units:,} units and {truth.repairs:,} repairs ({kind}) in {folder}.")
    say(
        f"True cost still to come on {truth.as_of}: {truth.true_cost:,.2f} USD "
        f"in {truth.true_claims:,} claims."
    )
    say(f"Forecast it with: garansi run {folder} --as-of {truth.as_of}")


def _date(flag: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} must be a date such as 2025-12-31, not {text!r}") from None
