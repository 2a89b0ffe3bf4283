"""The fits, their bounds and the posterior, as the command's JSON."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ..intake.shapes.life_table import LifeTable
from ..models.arrays import Floats
from ..models.lifetimes import Distribution, Fit, LifeData, NoEstimateError, fit_life
from ..models.lifetimes.bayes import WeibullPrior, posterior
from ..models.lifetimes.family import Support
from ..models.lifetimes.solvers import BY_LIKELIHOOD
from ..models.processes.covariates.design import CovariateError, number_in
from ..models.processes.covariates.regression import Regression, regress
from ..models.processes.gap_samples import thinned
from ..models.selection.ranking import rank_families
from ..progress import showing_progress
from ..schemas.errors import InputError

Json = dict[str, Any]
Band = Callable[[ArrayLike], tuple[Floats, Floats]]  # bounds on the survival at some ages
_MANY_ROWS = 5000
_MOST_BOUNDED = 8  # families; profiles are slow for those with many parameters
_PROGRESS = logging.getLogger("garansi.progress")
_FEW_BOUNDS = f"Only the best {_MOST_BOUNDED} have ranges: name another with --family"


@dataclass(frozen=True)
class Findings:
    document: Json
    data: LifeData  # as it is plotted
    laws: list[Distribution]  # best first
    band: Band | None = None  # about the best
    failed: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@showing_progress()
def ranked(
    data: LifeData,
    families: Sequence[str],
    solver: str,
    seed: int,
    level: float,
    ages: Sequence[float],
) -> Findings:
    announce = _PROGRESS.info if len(families) > _MOST_BOUNDED else lambda _: None
    ranking = rank_families(data, families, seed, solver=solver, announce=announce)
    announce("Finding the ranges")

    def band(fit: Fit) -> Band | None:
        return partial(fit.survival_bounds, level=level) if solver in BY_LIKELIHOOD else None

    fits = [
        {
            **_described(one.fit, one.fit.distribution, _bounds(one.fit, level, place)),
            "distance": one.distance,
            "p_value": one.p_value,
            "index_of_fit": one.index_of_fit,
            "solver": one.fit.solver,
            "iterations": one.fit.iterations,
            "reliability": _survival(one.fit.distribution, band(one.fit), ages),
            "notes": list(one.fit.notes),
        }
        for place, one in enumerate(ranking.fits)
    ]
    laws = [one.fit.distribution for one in ranking.fits]
    notes = [ranking.mann] if isinstance(ranking.mann, str) else []
    if len({law.support is Support.WHOLE for law in laws}) > 1:
        notes.append("A discrete family's AIC compares with the others' only for long lives")
    if len(fits) > _MOST_BOUNDED:
        notes.append(_FEW_BOUNDS)
    mann = None if isinstance(ranking.mann, str) else asdict(ranking.mann)
    best = band(ranking.fits[0].fit) if fits else None
    return Findings({"fits": fits, "mann": mann}, data, laws, best, ranking.failed, tuple(notes))


def _bounds(fit: Fit, level: float, place: int) -> dict[str, tuple[float, float]]:
    if fit.solver not in BY_LIKELIHOOD or place >= _MOST_BOUNDED:
        return {}
    if fit.data.count.size > _MANY_ROWS and fit.distribution.support is Support.AGES:
        # Merging rows of nearly one age moves a bound by far less than its distance.
        with suppress(NoEstimateError):
            if not fit.notes:
                fit = fit_life(fit.family, thinned(fit.data), fit)
    return fit.bounds(level)


def _described(
    fit: Fit | Regression, law: Distribution, bounds: Mapping[str, tuple[float, float]]
) -> Json:
    return {
        "family": fit.family,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "b10": float(law.quantile(0.1)),
        "mean": law.mean(),
        "bounds": dict(bounds),
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
    }


def _survival(law: Distribution, band: Band | None, ages: Sequence[float]) -> list[Json]:
    points = []
    for age in ages:
        low, high = map(float, band(age)) if band else (None, None)
        points.append({"age": age, "reliability": float(law.sf(age)), "low": low, "high": high})
    return points


@showing_progress()
def regressed(
    file: str,
    table: LifeTable,
    families: Sequence[str],
    model: str,
    links: Mapping[str, str],
    use: Mapping[str, str],
    level: float,
    ages: Sequence[float],
) -> Findings:
    """B10, the mean life and the plot are for the values in `use`, and else the reference."""
    rows = LifeData.as_given(table.lower, None, table.count, table.entry, table.upper)
    found, failed = [], {}
    for place, family in enumerate(families, start=1):
        if len(families) > _MOST_BOUNDED:
            _PROGRESS.info("Fitting %s (%d of %d)", family, place, len(families))
        try:
            found.append(regress(family, model, rows, table.covariates, links))
        except NoEstimateError as error:
            failed[family] = str(error)
        except CovariateError as error:
            lines = table.lines[table.covariates[error.column] == error.value]
            raise InputError(
                f"{file}{f', line {lines[0]}' if lines.size else ''}: {error}."
            ) from None
    if not found:
        return Findings({"fits": []}, rows, [], failed=failed)
    found.sort(key=lambda fit: fit.aic)
    values = {**found[0].reference, **use}
    try:
        laws = [fit.at(values) for fit in found]
    except CovariateError as error:
        raise InputError(f"--use: {error}.") from None
    bands = [partial(fit.survival_bounds, level=level, at=values) for fit in found]
    fits = [
        {
            **_described(fit, law, fit.bounds(level, values) if place < _MOST_BOUNDED else {}),
            "effects": fit.effects,
            "reliability": _survival(law, band, ages),
            "notes": [],
        }
        for place, (fit, law, band) in enumerate(zip(found, laws, bands, strict=True))
    ]
    used = {term.column: term.link for term in found[0].terms}
    shown = {
        name: x if used[name] == "category" else number_in(str(x)) for name, x in values.items()
    }
    covariates = {"model": model, "links": used, "reference": found[0].reference, "use": shown}
    document = {"fits": fits, "covariates": covariates}
    notes = (_FEW_BOUNDS,) if len(fits) > _MOST_BOUNDED else ()
    return Findings(document, found[0].standardised(values), laws, bands[0], failed, notes)


def bayesian(
    data: LifeData, prior: WeibullPrior, threshold: float, level: float, ages: Sequence[float]
) -> Json:
    found = posterior(thinned(data) if data.count.size > _MANY_ROWS else data, prior)
    interval = found.service_interval(threshold)
    points = []
    for age in ages or [data.oldest]:
        low, high = map(float, found.reliability_bounds(age, level))
        value = float(found.reliability(age))
        points.append({"age": age, "reliability": value, "low": low, "high": high})
    beyond = "The service interval lies past the oldest age in the data."
    return {
        "shape": found.shape,
        "shape_sd": found.shape_sd,
        "shape_bounds": found.shape_bounds(level),
        "reliability": points,
        "threshold": threshold,
        "service_interval": interval,
        "notes": [*found.notes, *[beyond] * (interval > data.oldest)],
    }
