"""Booked models as plain JSON, so that a later month can use them without a refit."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..exposure.exposure import Exposure
from ..exposure.lag import LagLaw
from ..exposure.segment import Method, ModelName, Segment
from ..lifetimes import Distribution, NoEstimateError, distribution
from ..lifetimes.smoothing import Smoothed
from ..names import BORROWED, FALLBACK
from ..processes.covariates import storage as covariates
from ..processes.covariates.process import WithCovariates
from ..processes.gap_fits import GapFits
from ..processes.power_law import PowerLaw, fit_power_law
from ..processes.process import Model, Process
from ..processes.renewal import FirstFailure, Renewal
from ..processes.repair import repair_process
from ..processes.repair.booking import Booked, fit_booked
from ..processes.tabulated import Tabulated, TabulatedOnce
from ..selection.anchor import Anchor
from ..selection.as_published import published_model
from ..selection.borrowing import updated
from ..selection.fallback import constant_rate
from ..selection.selected import Member

Json = dict[str, Any]
MODEL_FORMAT = 1


def to_json(members: tuple[Member, ...], lag: LagLaw) -> Json:
    return {
        "format": MODEL_FORMAT,
        "lag": {**asdict(lag), "delays": list(lag.delays), "shares": list(lag.shares)},
        "models": [
            {
                **asdict(member.model.name),
                "weight": float(member.weight),
                "claims_per_event": float(member.model.claims_per_event),
                "parameters": {name: float(x) for name, x in member.model.parameters.items()},
                "form": _process_json(member.model.process),
            }
            for member in members
        ],
    }


def from_json(stored: Json) -> tuple[tuple[Member, ...], LagLaw]:
    if stored.get("format") != MODEL_FORMAT:
        raise ValueError(f"a stored model of format {stored.get('format')} cannot be read")
    members = tuple(
        Member(
            entry["weight"],
            Model(
                ModelName(entry["process"], entry["family"]),
                _process(entry["form"]),
                entry["claims_per_event"],
                entry["parameters"],
            ),
        )
        for entry in stored["models"]
    )
    lag = stored["lag"]
    return members, LagLaw(
        tuple(lag["delays"]), tuple(lag["shares"]), lag["source"], lag["relative_error"]
    )


def _law_json(law: Distribution) -> Json:
    if isinstance(law, Smoothed):
        table = {"knots": law.knots.tolist(), "failed": law.failed.tolist()}
        return {"family": law.kind, **table, "tail_rate": law.tail_rate}
    return {"family": law.family, "parameters": law.parameters}


def _law(entry: Json) -> Distribution:
    if "knots" in entry:
        knots, failed = np.array(entry["knots"]), np.array(entry["failed"])
        return Smoothed(entry["family"], knots, failed, entry["tail_rate"])
    return distribution(entry["family"], **entry["parameters"])


def _process_json(process: Process) -> Json:
    if isinstance(process, WithCovariates):
        return covariates.to_json(process, _process_json(process.base))
    if isinstance(process, Renewal):
        first = None if process.first is None else _law_json(process.first)
        life = _law_json(process.life)
        return {"kind": "renewal", "life": life, "first": first, "pooled": process.pooled}
    if isinstance(process, FirstFailure):
        return {"kind": "first-failure", "life": _law_json(process.life)}
    if isinstance(process, PowerLaw):
        return {"kind": "power-law", **asdict(process)}
    if isinstance(process, Booked):
        return {"kind": "repair", "name": process.repairs.name, **process.repairs.parameters}
    assert isinstance(process, Tabulated)
    return {
        "kind": "hazard-table" if isinstance(process, TabulatedOnce) else "table",
        "ages": process.ages.tolist(),
        "totals": process.totals.tolist(),
        "tail_rate": float(process.tail_rate),
        "dispersion": float(process.dispersion),
    }


def _process(form: Json) -> Process:
    if form["kind"] == covariates.KIND:
        return covariates.from_json(form, _process(form["base"]))
    if form["kind"] == "renewal":
        first = None if form["first"] is None else _law(form["first"])
        return Renewal(_law(form["life"]), first, form["pooled"])
    if form["kind"] == "first-failure":
        return FirstFailure(_law(form["life"]))
    if form["kind"] == "power-law":
        return PowerLaw(form["scale"], form["shape"], form["frailty"])
    if form["kind"] == "repair":
        return Booked(repair_process(**{key: form[key] for key in form if key != "kind"}))
    kind = TabulatedOnce if form["kind"] == "hazard-table" else Tabulated
    ages, totals = np.array(form["ages"]), np.array(form["totals"])
    return kind(ages, totals, form["tail_rate"], form["dispersion"])


def refitted(
    members: tuple[Member, ...], segment: Segment, exposure: Exposure, method: Method
) -> tuple[Member, ...]:
    """The same forms and weights on new histories. One with no estimate there stays as it is."""
    fits = GapFits(exposure, exact=bool(method.process or method.family))
    result = []
    for member in members:
        try:
            result.append(replace(member, model=_refit(member.model, segment, fits, method)))
        except NoEstimateError:
            result.append(member)
    return tuple(result)


def _refit(model: Model, segment: Segment, fits: GapFits, method: Method) -> Model:
    exposure, process, name = fits.exposure, model.process, model.name
    if name.process == FALLBACK:
        return constant_rate(exposure, segment.cover)
    if name.process == BORROWED and isinstance(process, Tabulated):
        factor = model.parameters["factor"]
        prior = Tabulated(process.ages, process.totals / factor, process.tail_rate / factor)
        return updated(prior, model.parameters["prior_claims"], exposure)[0]
    if exposure.event_count == 0 or exposure.watched == 0:
        raise NoEstimateError("no estimate: nothing has failed")
    if isinstance(process, WithCovariates):
        return covariates.refit(name, process, exposure, method)
    if name.process == "mean-cumulative":
        return Anchor(exposure, segment.cover).model()
    if isinstance(process, Tabulated):
        return published_model(segment, exposure, method, name.family)
    if isinstance(process, PowerLaw):
        return fit_power_law(exposure, frailty=name.process == "power-law-frailty")
    if isinstance(process, Booked):
        return fit_booked(name.process, exposure)
    if isinstance(process, Renewal) and process.first is not None:
        return fits.delayed_renewal(name.family, process.life.family)
    if isinstance(process, Renewal):
        return fits.renewal(name.family)
    return fits.first_failure(name.family)
