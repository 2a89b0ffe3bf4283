"""`garansi fit`: rank lifetime families on one table of life data."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, say, show_json, show_table

if TYPE_CHECKING:
    from ..models.selection.ranking import Ranked

_COLUMN_HELP = "Name the column of time, lower, upper, status, count or entry. May be repeated."


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of lives.")],
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="May be repeated. Default: the eight core families."),
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="MEANING=HEADER", help=_COLUMN_HELP)
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=VALUE", help="Use only such rows. May be repeated."),
    ] = None,
    failed: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A status that is a failure; the rest are censored."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet, by name.")] = None,
    decimal: Annotated[str | None, typer.Option(help='The decimal mark: "." or ",".')] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the bootstrap.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Rank lifetime families on one table of life data."""
    from ..intake.life_table import read_life_table
    from ..models.lifetimes import CORE_FAMILIES, LifeData, NoEstimateError
    from ..models.lifetimes.registry import family_named
    from ..models.selection.ranking import rank_families

    try:
        families = [family_named(name).name for name in family or CORE_FAMILIES]
    except ValueError as error:
        raise InputError(f"--family: {error}.") from None
    kept: dict[str, list[str]] = {}
    for header, value in _pairs("--keep", keep, "Plant=1"):
        kept.setdefault(header, []).append(value)
    columns = dict(_pairs("--column", column, "time=Hours"))
    table = read_life_table(
        file, columns=columns, keep=kept, failed=failed, sheet=sheet, decimal=decimal
    )
    try:
        data = LifeData.recorded(table.lower, None, table.count, table.entry, table.upper)
    except ValueError as error:
        raise InputError(f"{file}: {error}.") from None
    try:
        ranking = rank_families(data, families, seed)
    except NoEstimateError as error:
        raise InputError(f"{file}: {error}.") from None
    if not ranking.fits:
        reasons = "; ".join(f"{name}: {why}" for name, why in ranking.failed.items())
        raise InputError(f"{file}: {reasons}.")
    units = float(table.count.sum())
    result = {
        "file": str(file),
        "format": table.layout.format,
        "columns": [asdict(found) for found in table.layout.columns],
        "notes": list(table.layout.notes),
        "units": units,
        "failures": data.failures,
        "censored": units - data.failures,
        "fits": [_described(ranked) for ranked in ranking.fits],
        "not_fitted": [{"family": name, "reason": why} for name, why in ranking.failed.items()],
        "mann": None if isinstance(ranking.mann, str) else asdict(ranking.mann),
    }
    if isinstance(ranking.mann, str):
        result["notes"] = [*table.layout.notes, ranking.mann]
    (show_json if as_json else _show)(result)


def _pairs(flag: str, texts: list[str] | None, example: str) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts or []]
    for name, sign, _ in parts:
        if not (name and sign):
            raise InputError(f"{flag} takes a name and a value, such as {flag} {example}.")
    return [(name, value) for name, _, value in parts]


def _described(ranked: "Ranked") -> dict[str, Any]:
    return {
        "family": ranked.fit.family,
        "parameters": ranked.fit.parameters,
        "standard_errors": ranked.fit.standard_errors,
        "log_likelihood": ranked.fit.log_likelihood,
        "aic": ranked.fit.aic,
        "distance": ranked.distance,
        "p_value": ranked.p_value,
        "index_of_fit": ranked.index_of_fit,
    }


def _show(result: dict[str, Any]) -> None:
    say(f"{result['file']}: {result['format']}")
    rows = [(found["header"], found["meaning"], found["form"]) for found in result["columns"]]
    show_table(["Column", "Read as", "Form"], rows, left=3)
    say()
    counts = "{units:,.12g} units: {failures:,.12g} failed, {censored:,.12g} censored."
    say(counts.format(**result) + " Lowest AIC first.")
    show_table(
        ["Family", "Parameter ± standard error", "Log-lik.", "AIC", "D", "p", "r"],
        [_row(found) for found in result["fits"]],
        left=2,
    )
    say("D: Kolmogorov–Smirnov distance. p: its bootstrap p-value. r: index of fit.", "dim")
    say()
    if mann := result["mann"]:
        verdict = "rejected" if mann["p_value"] < 0.05 else "not rejected"
        say(
            f"Mann's test: the Weibull is {verdict} at 5% (M = {mann['statistic']:.3f}, "
            f"critical value {mann['critical_value']:.3f}, p = {mann['p_value']:.3f})."
        )
    for missing in result["not_fitted"]:
        say(f"{missing['family']}: {missing['reason']}.")
    for note in result["notes"]:
        say(f"Note: {note.rstrip('.')}.")


def _row(found: dict[str, Any]) -> list[str]:
    errors = found["standard_errors"]
    parameters = "\n".join(
        f"{name} {value:.6g}" + (f" ± {float(f'{errors[name]:.3g}'):g}" if name in errors else "")
        for name, value in found["parameters"].items()
    )
    digits = {"log_likelihood": 3, "aic": 2, "distance": 4, "p_value": 3, "index_of_fit": 4}
    numbers = ["" if found[key] is None else f"{found[key]:.{n}f}" for key, n in digits.items()]
    return [found["family"], parameters, *numbers]
