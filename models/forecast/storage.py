"""A segment's model as plain JSON, so that a later month or release can use it without a refit."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..effects.axes import Effects
from ..exposure.factors import Factors
from ..exposure.lag import LagLaw
from ..exposure.segment import ModelName
from ..exposure.usage.clock import CALENDAR, Clock
from ..exposure.usage.clock_fit import ClockFit
from ..exposure.usage.rates import RateLaw
from ..exposure.usage.wear import Wear
from ..joint import joint_distribution
from ..lifetimes import Distribution, distribution
from ..lifetimes.smoothing import Smoothed
from ..processes.bivariate import FAMILY, Bivariate
from ..processes.covariates.design import Term
from ..processes.covariates.process import WithCovariates
from ..processes.power_law import PowerLaw
from ..processes.process import Model, Process
from ..processes.renewal import FirstFailure, Renewal
from ..processes.repair import repair_process
from ..processes.repair.in_service import ImperfectRepair
from ..processes.tabulated import Tabulated, TabulatedOnce
from ..selection.selected import Member, Selection
from .claim_cost import Severity
from .model import Part, SegmentModel

Json = dict[str, Any]

# Raise it whenever a change of method moves a figure, and add a step to `_upgraded`.
MODEL_FORMAT = 2


def store_model(model: SegmentModel) -> Json:
    return {
        "format": MODEL_FORMAT,
        "lag": _plain(asdict(model.lag)),
        "clock": _plain(asdict(model.usage.clock)),
        "cost": model.cost and model.cost.mean,
        "cost_effects": _effects_json(model.cost_effects),
        "parts": [
            {
                "refunds": part.refunds,
                "effects": _effects_json(part.effects),
                "borrowed": part.selection.borrowed,
                "models": [_member_json(member) for member in part.selection.members],
            }
            for part in model.parts
        ],
    }


def load_model(stored: Json, claim_cost: float = 1.0) -> SegmentModel:
    """`claim_cost` is for the first format, which kept a repair's cost beside the model."""
    stored = _upgraded(stored, claim_cost)
    lag, clock, cost = stored["lag"], stored["clock"], stored["cost"]
    law = clock["law"]
    law = RateLaw(
        np.array(law["rates"]), np.array(law["shares"]), law["source"], _wear(law["first_claim"])
    )
    parts = [
        Part(
            part["refunds"],
            Selection(tuple(map(_member, part["models"])), "", borrowed=part["borrowed"]),
            _effects(part.get("effects")),
        )
        for part in stored["parts"]
    ]
    return SegmentModel(
        parts=tuple(parts),
        lag=LagLaw(**{**lag, "delays": tuple(lag["delays"]), "shares": tuple(lag["shares"])}),
        cost=None if cost is None else Severity(cost, 0.0, 0.0, ""),
        cost_effects=_effects(stored.get("cost_effects")),
        usage=ClockFit(Clock(**{**clock, "law": law, "repeats": _wear(clock["repeats"])})),
    )


def _upgraded(stored: Json, claim_cost: float) -> Json:
    if stored.get("format") == 1:
        cover, models = stored.get("cover") or {}, stored["models"]
        if cover.get("joint"):
            models = [{**models[0], "form": {"kind": "bivariate", **cover["joint"]}}]
        refunds, other = cover.get("of_refunds", False), cover.get("other")
        kinds = [(refunds, models), *([(not refunds, other["models"])] if other else [])]
        stored = {
            "format": 2,
            "lag": stored["lag"],
            "clock": cover.get("clock") or _plain(asdict(CALENDAR)),
            "cost": cover["worth"][1] if cover else claim_cost,
            "parts": [{"refunds": kind, "borrowed": 0.0, "models": own} for kind, own in kinds],
        }
    if stored.get("format") != MODEL_FORMAT:
        raise ValueError(f"a stored model of format {stored.get('format')} cannot be read")
    return stored


def _plain(value: Any) -> Any:
    """With lists in place of arrays and tuples."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _effects_json(effects: Effects | None) -> Any:
    return effects and _plain(asdict(effects.factors))


def _effects(entry: Json | None) -> Effects | None:
    if entry is None:
        return None
    logs = {axis: (np.array(at), np.array(values)) for axis, (at, values) in entry["logs"].items()}
    return Effects(Factors(logs, entry["level"]))


def _wear(entry: Json | None) -> Wear | None:
    return None if entry is None else Wear(**entry)


def _member_json(member: Member) -> Any:
    model = member.model
    return _plain(
        {
            **asdict(model.name),
            "weight": member.weight,
            "claims_per_event": model.claims_per_event,
            "parameters": dict(model.parameters),
            "form": _process_json(model.process),
        }
    )


def _member(entry: Json) -> Member:
    name, process = ModelName(entry["process"], entry["family"]), _process(entry["form"])
    model = Model(name, process, entry["claims_per_event"], entry["parameters"])
    return Member(entry["weight"], model)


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
        own = {**vars(process), "terms": [asdict(term) for term in process.terms]}
        return {**own, "kind": "covariates", "base": _process_json(process.base)}
    if isinstance(process, Bivariate):
        return {"kind": "bivariate", **process.joint.parameters}
    if isinstance(process, Renewal):
        first = None if process.first is None else _law_json(process.first)
        life = _law_json(process.life)
        return {"kind": "renewal", "life": life, "first": first, "pooled": process.pooled}
    if isinstance(process, FirstFailure):
        return {"kind": "first-failure", "life": _law_json(process.life)}
    if isinstance(process, PowerLaw):
        return {"kind": "power-law", **asdict(process)}
    if isinstance(process, ImperfectRepair):
        return {"kind": "repair", "name": process.repairs.name, **process.repairs.parameters}
    assert isinstance(process, Tabulated)
    return {"kind": "hazard-table" if process.once else "table", **asdict(process)}


def _process(form: Json) -> Process:
    values = {key: value for key, value in form.items() if key != "kind"}
    if form["kind"] == "covariates":
        terms, mix = tuple(Term(**term) for term in form["terms"]), tuple(map(tuple, form["mix"]))
        base = _process(form["base"])
        return WithCovariates(
            base, form["model"], terms, tuple(form["effects"]), mix, form["later"]
        )
    if form["kind"] == "bivariate":
        return Bivariate.of(joint_distribution(FAMILY, **values))
    if form["kind"] == "renewal":
        first = None if form["first"] is None else _law(form["first"])
        return Renewal(_law(form["life"]), first, form["pooled"])
    if form["kind"] == "first-failure":
        return FirstFailure(_law(form["life"]))
    if form["kind"] == "power-law":
        return PowerLaw(form["scale"], form["shape"], form["frailty"])
    if form["kind"] == "repair":
        return ImperfectRepair(repair_process(**values))
    kind = TabulatedOnce if form["kind"] == "hazard-table" else Tabulated
    ages, totals = np.array(form["ages"]), np.array(form["totals"])
    return kind(ages, totals, form["tail_rate"], form["dispersion"])
