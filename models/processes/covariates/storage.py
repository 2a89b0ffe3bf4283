"""A process with covariates as plain JSON, and its refit to later histories."""

from dataclasses import asdict
from typing import Any

from ...exposure.exposure import Exposure
from ...exposure.segment import Method, ModelName
from ...lifetimes import NoEstimateError
from ..process import Model, Process
from .design import Term
from .fits import CovariateFits
from .process import WithCovariates

KIND = "covariates"


def to_json(process: WithCovariates, base: dict[str, Any]) -> dict[str, Any]:
    return {
        "kind": KIND,
        "base": base,
        "model": process.model,
        "terms": [asdict(term) for term in process.terms],
        "effects": list(process.effects),
        "mix": [list(pair) for pair in process.mix],
        "later": process.later,
    }


def from_json(form: dict[str, Any], base: Process) -> WithCovariates:
    terms = tuple(Term(**term) for term in form["terms"])
    mix = tuple((total, share) for total, share in form["mix"])
    return WithCovariates(base, form["model"], terms, tuple(form["effects"]), mix, form["later"])


def refit(name: ModelName, process: WithCovariates, exposure: Exposure, method: Method) -> Model:
    fits = CovariateFits(exposure, dict(method.links), bool(method.process or method.family))
    if not fits.terms:
        raise NoEstimateError("no estimate: the units do not differ in any covariate")
    return fits.fit(name, process.model)
