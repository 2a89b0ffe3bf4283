"""`garansi fit`: rank lifetime families on one table of life data."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, show_json

_READING, _COVARIATES, _BAYES = "Reading the table", "Covariates", "Bayesian Weibull"
# The core families whose likelihood stays smooth when each unit has its own scale.
_WITH_COVARIATES = ("exponential", "weibull", "gamma", "lognormal", "log-logistic")


def _option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def fit(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of ages at failure or survival.")
    ],
    family: Annotated[
        list[str] | None,
        _option(
            "NAME",
            'A family, such as weibull or "weibull(shape=1.5)", or all. May be repeated. '
            "Default: the core families.",
        ),
    ] = None,
    solver: Annotated[
        str, _option("NAME", "newton, bisection, genetic, rank-regression or moments.")
    ] = "newton",
    level: Annotated[float, _option("SHARE", "The confidence level of all ranges.")] = 0.95,
    at: Annotated[
        list[float] | None, _option("AGE", "Give the reliability at this age. May be repeated.")
    ] = None,
    plot: Annotated[Path | None, _option("FILE.svg", "Draw the probability plot.")] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "MEANING=HEADER",
            "Name the column of time, lower, upper, status, count, failures, suspensions or "
            "entry. May be repeated.",
            _READING,
        ),
    ] = None,
    keep: Annotated[
        list[str] | None, _option("HEADER=VALUE", "Use only such rows. May be repeated.", _READING)
    ] = None,
    failed: Annotated[
        list[str] | None,
        _option("VALUE", "A status that is a failure; the rest are survivors.", _READING),
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.", _READING)] = None,
    decimal: Annotated[
        str | None, _option("MARK", 'The decimal mark: "." or ",".', _READING)
    ] = None,
    covariate: Annotated[
        list[str] | None,
        _option(
            "HEADER[=LINK]",
            "A column that life depends on. LINK is category, log-linear, power, arrhenius (°C) or "
            "arrhenius-kelvin. May be repeated.",
            _COVARIATES,
        ),
    ] = None,
    covariate_model: Annotated[
        str | None,
        _option(
            "NAME",
            "accelerated-life (the default), proportional-hazards or proportional-intensity.",
            _COVARIATES,
        ),
    ] = None,
    use: Annotated[
        list[str] | None,
        _option("HEADER=VALUE", "Give lives for a unit with this value.", _COVARIATES),
    ] = None,
    threshold: Annotated[
        float | None,
        _option("SHARE", "Service is due when reliability falls to this. Default: 0.6.", _BAYES),
    ] = None,
    max_shape: Annotated[
        float | None, _option("SHAPE", "The largest shape thought possible. Default: 10.", _BAYES)
    ] = None,
    prior_shape: Annotated[float | None, _option("SHAPE", "The believed shape.", _BAYES)] = None,
    prior_shape_sd: Annotated[
        float | None, _option("SD", "Its standard deviation.", _BAYES)
    ] = None,
    prior_scale: Annotated[
        float | None, _option("AGE", "The age by which 63% are believed to fail.", _BAYES)
    ] = None,
    prior_weight: Annotated[
        float | None,
        _option("FAILURES", "How many failures that belief is worth. Default: 1.", _BAYES),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the bootstrap and the search.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Rank lifetime families on one table of life data."""
    from ..intake.shapes.life_table import read_life_table
    from ..life_study import findings
    from ..life_study.text import show
    from ..models.lifetimes import LifeData, NoEstimateError
    from ..models.lifetimes.bayes import WeibullPrior

    beliefs = {"max_shape": max_shape, "shape": prior_shape, "shape_sd": prior_shape_sd}
    beliefs |= {"scale": prior_scale, "weight": prior_weight}
    given = {name: value for name, value in beliefs.items() if value is not None}
    asks_bayes, ages = bool(given) or threshold is not None, at or []
    links = dict(
        text.rpartition("=")[::2] if "=" in text else (text, "") for text in covariate or []
    )
    values = dict(_pairs("--use", use, "Celsius=40"))
    for wrong, message in (
        (not 0 < level < 1, "--level must be between 0 and 1, such as 0.95"),
        (threshold is not None and not 0 < threshold < 1, "--threshold must be between 0 and 1"),
        (not all(0 <= age < math.inf for age in ages), "--at takes an age of zero or more"),
        (plot and plot.suffix.lower() != ".svg", "--plot writes SVG: end its name with .svg"),
        (prior_weight is not None and prior_scale is None, "--prior-weight needs --prior-scale"),
        (covariate_model and not links, "--covariate-model needs --covariate"),
        (values.keys() - links.keys(), "--use takes a column that --covariate names"),
        (links and asks_bayes, "the Bayesian Weibull takes no covariates: choose rows with --keep"),
        (links and solver != "newton", "--solver does not go with --covariate"),
    ):
        if wrong:
            raise InputError(f"{message}.")
    families = _families(family, solver, covariate_model, bool(links))
    kept: dict[str, list[str]] = {}
    for header, value in _pairs("--keep", keep, "Plant=1"):
        kept.setdefault(header, []).append(value)
    table = read_life_table(
        file,
        columns=dict(_pairs("--column", column, "time=Hours")),
        keep=kept,
        failed=failed,
        sheet=sheet,
        decimal=decimal,
        covariates=list(links),
    )
    bayes, notes = None, [*table.layout.warnings, *table.layout.notes]
    try:
        prior = WeibullPrior(**given)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    try:
        data = LifeData.recorded(table.lower, None, table.count, table.entry, table.upper)
        if links:
            chosen = {name: link for name, link in links.items() if link}
            model = covariate_model or "accelerated-life"
            found = findings.regressed(
                str(file), table, families, model, chosen, values, level, ages
            )
        elif data.failures == 0 and prior.scale is not None:
            found = findings.Findings({"fits": []}, data, [], notes=("Nothing has failed",))
        else:
            found = findings.ranked(data, families, solver, seed, level, ages)
        if not (found.laws or asks_bayes):
            raise NoEstimateError("; ".join(f"{name}: {why}" for name, why in found.failed.items()))
        if asks_bayes or ("weibull" in families and not links):
            try:
                bayes = findings.bayesian(data, prior, threshold or 0.6, level, ages)
            except NoEstimateError:
                if asks_bayes:
                    raise
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{file}: {error}.") from None
    if plot:
        from ..life_study.plot import write_plot

        timed = (c.header for c in table.layout.columns if c.meaning in ("time", "lower"))
        unit = next(timed, "time")
        used = found.document["covariates"]["use"] if found.laws and links else {}
        title = file.name + "".join(
            f", as at {name} = {value}".removesuffix(".0") for name, value in used.items()
        )
        write_plot(plot, title, unit, found, level)
    units = float(table.count.sum())
    result = {
        "file": str(file),
        "format": table.layout.format,
        "columns": [asdict(one) for one in table.layout.columns],
        "notes": [*notes, *found.notes],
        "warnings": list(table.layout.warnings),
        "units": units,
        "failures": data.failures,
        "censored": units - data.failures,
        "level": level,
        "mann": None,
        "covariates": None,
        **found.document,
        "not_fitted": [{"family": name, "reason": why} for name, why in found.failed.items()],
        "bayes": bayes,
        "plot": plot and str(plot),
    }
    (show_json if as_json else show)(result)


def _families(names: list[str] | None, solver: str, model: str | None, varies: bool) -> list[str]:
    from ..models.lifetimes import CORE_FAMILIES, FAMILIES
    from ..models.lifetimes.registry import family_named
    from ..models.lifetimes.solvers import SOLVERS, SUITED

    if solver not in SOLVERS:
        raise InputError(f"--solver: there is no {solver!r}. Choose from {', '.join(SOLVERS)}.")
    usual = _WITH_COVARIATES if varies else SUITED.get(solver, CORE_FAMILIES)
    names = names or (["weibull"] if model == "proportional-intensity" else list(usual))
    try:
        spelt = [FAMILIES if name == "all" else [family_named(name).name] for name in names]
    except ValueError as error:
        raise InputError(f"--family: {error}.") from None
    return list(dict.fromkeys(name for group in spelt for name in group))


def _pairs(flag: str, texts: list[str] | None, example: str) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts or []]
    for name, sign, _ in parts:
        if not (name and sign):
            raise InputError(f"{flag} takes a name and a value, such as {flag} {example}.")
    return [(name, value) for name, _, value in parts]
