"""The findings as tables and sentences."""

import math
from collections.abc import Sequence
from typing import Any

from ..terminal import say, show_table

Json = dict[str, Any]
_EFFECTS = {
    "category": "against its reference",
    "log-linear": "for each unit",
    "power": "as an exponent",
    "arrhenius": "as an activation energy in eV",
    "arrhenius-kelvin": "as an activation energy in eV",
}


def show(result: Json) -> None:
    say(f"{result['file']}: {result['format']}")
    rows = [(found["header"], found["meaning"], found["form"]) for found in result["columns"]]
    show_table(["Column", "Read as", "Form"], rows, left=3)
    say()
    say("{units:,.12g} units: {failures:,.12g} failed, {censored:,.12g} censored.".format(**result))
    for warning in result["warnings"]:
        say(f"Warning: {warning}.")
    bounds = f"{100 * result['level']:g}% range"
    if result["fits"]:
        _ranking(result["fits"])
        _estimates(result["fits"], bounds)
    if result["covariates"]:
        _covariates(result["covariates"])
    say()
    if mann := result["mann"]:
        verdict = "rejected" if mann["p_value"] < 0.05 else "not rejected"
        say(
            f"Mann's test: the Weibull is {verdict} at 5% (M = {mann['statistic']:.3f}, "
            f"critical value {mann['critical_value']:.3f}, p = {mann['p_value']:.3f})."
        )
    if result["bayes"]:
        _bayes(result["bayes"], bounds)
    for found in result["fits"]:
        for note in found["notes"]:
            say(f"{found['family']}: {note}")
    for missing in result["not_fitted"]:
        say(f"{missing['family']}: {missing['reason']}.")
    for note in result["notes"]:
        if note not in result["warnings"]:
            say(f"Note: {note.rstrip('.')}.")
    if result["plot"]:
        say(f"The probability plot is in {result['plot']}.")


def _ranking(fits: list[Json]) -> None:
    columns = {"log_likelihood": ("Log-lik.", 3), "aic": ("AIC", 2)}
    if tested := "distance" in fits[0]:
        columns |= {"distance": ("D", 4), "p_value": ("p", 3), "index_of_fit": ("r", 4)}
        columns["iterations"] = ("Iterations", 0)
    rows = [
        [
            fit["family"],
            *("" if fit[key] is None else f"{fit[key]:.{n}f}" for key, (_, n) in columns.items()),
        ]
        for fit in fits
    ]
    say()
    show_table(["Family, best first", *(title for title, _ in columns.values())], rows)
    if tested:
        legend = "D: Kolmogorov–Smirnov distance. p: its bootstrap p-value. r: index of fit."
        say(f"{legend} Solver: {fits[0]['solver']}.", "dim")


def _estimates(fits: list[Json], bounds: str) -> None:
    rows = []
    for fit in fits:
        values = {
            **fit["parameters"],
            **fit.get("effects", {}),
            "b10": fit["b10"],
            "mean": fit["mean"],
        }
        own = [
            [
                {"b10": "B10 life", "mean": "mean life"}.get(name, name),
                _number(value),
                _number(fit["standard_errors"][name], 3) if name in fit["standard_errors"] else "",
                _between(fit["bounds"][name]) if name in fit["bounds"] else "",
            ]
            for name, value in values.items()
        ]
        for point in fit["reliability"]:
            ends = "" if point["low"] is None else _between([point["low"], point["high"]])
            own.append([f"R({point['age']:.10g})", _number(point["reliability"]), "", ends])
        rows += [[fit["family"] * (place == 0), *row] for place, row in enumerate(own)]
    say()
    show_table(["Family", "Quantity", "Estimate", "Std. error", bounds], rows, left=2)


def _covariates(used: Json) -> None:
    def listed(values: Json) -> str:
        return ", ".join(
            f"{k} = {_number(x) if isinstance(x, float) else x}" for k, x in values.items()
        )

    moved = "life" if used["model"] == "accelerated-life" else "the failure rate"
    for name, link in used["links"].items():
        say(f"{name} moves the logarithm of {moved}, {_EFFECTS[link]}.", "dim")
    say(f"The parameters are at {listed(used['reference'])}.", "dim")
    say(f"Lives and reliabilities are at {listed(used['use'])}.", "dim")


def _bayes(found: Json, bounds: str) -> None:
    say(
        f"Bayesian Weibull: the shape is {_number(found['shape'], 4)} ± "
        f"{_number(found['shape_sd'], 3)} ({bounds} {_between(found['shape_bounds'])})."
    )
    for point in found["reliability"]:
        ends = _between([point["low"], point["high"]])
        say(f"  Reliability at {point['age']:.10g} is {_number(point['reliability'], 4)} ({ends}).")
    interval = _number(found["service_interval"], 5)
    say(f"  Service interval: reliability falls to {found['threshold']:g} at {interval}.")
    for note in found["notes"]:
        say(f"  {note}")


def _number(value: float, digits: int = 6) -> str:
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if 0.99 < value < 1:  # a reliability must not round to 1
        digits = max(digits, min(2 - math.floor(math.log10(1 - value)), 15))
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.15g}" if abs(rounded) < 1e9 else f"{rounded:.{digits}g}"


def _between(ends: Sequence[float]) -> str:
    return f"{_number(ends[0], 4)} to {_number(ends[1], 4)}"
