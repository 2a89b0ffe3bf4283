"""What each part of a segment's stored model does to its claims. Nothing is fitted.

The model is projected again, first with its age models alone and then with one more effect each
time. An effect's factor is the ratio of two neighbouring projections.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....models.effects.axes import Effects
from ....models.exposure.factors import Factors
from ....models.exposure.segment import Segment
from ....models.forecast.model import Part, SegmentModel
from ....models.forecast.projection import Projection, project
from ....models.forecast.storage import load_model
from ....models.selection.wording import describe
from ....warehouse.connection import Row
from ....warehouse.runs import StoredRun
from ..prepare.segmenting import key_of, read_portfolio
from ..results.rolling import derived_ledger
from ..results.run_results import RunResults

_AXES = ("age", "end", "vintage", "period", "season")


@dataclass(frozen=True)
class AgeModel:
    name: str
    weight: float
    claims: float  # after the as-of date, were it the only model and there were no effects


@dataclass(frozen=True)
class Trace:
    age_models: tuple[AgeModel, ...]
    factors: dict[str, float]  # on the claims, by axis; "refunds" turns them into whole claims
    cost: float  # of a claim, before its trends
    claims: float  # to come, by the whole model


def retrace(run: StoredRun, segment: Row) -> Trace:
    results, key = RunResults.stored(run), key_of(segment["product"], segment["component"])
    model = load_model(json.loads(results.segments[key]["model"]), segment["claim_cost"])
    ledger = derived_ledger(run.warehouse, run.settings, results.inputs, run.as_of)
    (histories,) = (
        one for one in read_portfolio(ledger).segments if key_of(one.product, one.component) == key
    )
    plain = project(_with_axes(model, ()), histories)
    cost = model.whole_claim if model.cost_effects else segment["claim_cost"]
    claims = sum(float(one.counted.sum()) for one in project(model, histories))
    return Trace(tuple(_age_models(plain)), _factors(model, histories, plain), cost, claims)


def _with_axes(model: SegmentModel, axes: tuple[str, ...]) -> SegmentModel:
    """The effects' common level comes in with the first axis, be that flat or not."""

    def narrowed(part: Part) -> Part:
        if not (axes and part.factors.logs):
            return replace(part, effects=None)
        logs = {axes[0]: (np.zeros(1), np.zeros(1)), **part.factors.only(*axes).logs}
        return replace(part, effects=Effects(Factors(logs, part.factors.level)))

    return replace(model, parts=tuple(map(narrowed, model.parts)))


def _ahead(projections: list[Projection], counted: bool = False) -> float:
    tables = ((one, one.counted if counted else one.claims) for one in projections)
    return sum(float(table.sum()) - one.unreported(table) for one, table in tables)


def _age_models(projections: list[Projection]) -> Iterator[AgeModel]:
    for one in projections:
        policy = "refunds: " if one.exposure.refunds else "repairs: "
        for weight, own in zip(one.weights.tolist(), one.expectations, strict=True):
            name = policy * (len(projections) > 1) + describe(own.model.name)
            yield AgeModel(name, weight, float(own.claims.sum()) - one.unreported(own.claims))


def _factors(model: SegmentModel, segment: Segment, before: list[Projection]) -> dict[str, float]:
    factors: dict[str, float] = {}
    if _ahead(before) <= 0:
        return factors
    fitted = {axis for part in model.parts for axis in part.factors.logs}
    for count, axis in enumerate(_AXES if fitted else (), start=1):
        if axis in fitted or count == 1:
            after = project(_with_axes(model, _AXES[:count]), segment)
            factors[axis], before = _ahead(after) / _ahead(before), after
    if any(one.exposure.refunds for one in before):
        factors["refunds"] = _ahead(before, counted=True) / _ahead(before)
    return factors
