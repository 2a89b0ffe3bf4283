"""What thin segments take from the others: a clock, a claims curve, a cost and its trend."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..effects.axes import Effects
from ..effects.cost import FEWEST_COSTS, lent
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock import Clock
from ..exposure.usage.clock_fit import fit_clock
from ..selection.borrowing import AMPLE, Peer, borrow
from .claim_cost import Severity, pooled
from .fitting import select_model
from .model import SegmentModel
from .prices import todays_level


def share_evidence(
    segments: Sequence[Segment], models: Sequence[SegmentModel], method: Method
) -> list[SegmentModel]:
    """Let thin segments borrow claims, and those without a cost borrow one."""
    components: dict[str, list[int]] = defaultdict(list)
    for index in sorted(range(len(segments)), key=lambda index: segments[index].product):
        components[segments[index].component].append(index)
    result = list(models)
    for group in components.values():
        own = [segments[index] for index in group]
        if any(_failures(one) < AMPLE and (one.prior or group[1:]) for one in own):
            lent = _borrow_claims(own, [models[index] for index in group], method)
            for index, model in zip(group, lent, strict=True):
                result[index] = model
    return _borrow_cost_effects(segments, _borrow_costs(segments, result))


def _failures(segment: Segment) -> float:
    """Those that its models for today's terms are fitted to."""
    gaps = segment.histories.gaps
    counted = ~gaps.censored & ((gaps.order == 1) | (not segment.fleet.new.refunds))
    return float(segment.histories.count[gaps.history] @ counted)


def _borrow_claims(
    segments: list[Segment], models: list[SegmentModel], method: Method
) -> list[SegmentModel]:
    """One component on all its products. The one with most failures says how usage wears it."""
    lead = max(range(len(segments)), key=lambda index: _failures(segments[index]))
    clocks = list(map(_wear_clock, segments, models))
    wear, peers = clocks[lead], []
    for index, (segment, own) in enumerate(zip(segments, clocks, strict=True)):
        model = models[index]
        if wear and index != lead and _failures(segment) < AMPLE and _may_adopt(segment, model):
            clock = replace(wear, law=model.usage.clock.law, repeats=None)
            usage = replace(model.usage, clock=clock, is_guess=False)
            model = models[index] = select_model(segment, method, usage)
        stretch = 1.0
        if rated := own or wear:  # a product without readings is taken to be used as the lead is
            rate, common = np.array(rated.law.typical), wear or replace(rated, acceleration=0.0)
            stretch = float(common.pace(rate) / model.usage.clock.pace(rate))
        exposure = model.exposures(segment)[0].evidence
        peers.append(
            Peer(segment, model.selection, exposure, stretch, todays_level(model, segment))
        )
    return [
        replace(model, parts=(replace(model.parts[0], selection=selection), *model.parts[1:]))
        for model, selection in zip(models, borrow(peers, method), strict=True)
    ]


def _may_adopt(segment: Segment, model: SegmentModel) -> bool:
    """Whether it runs on a usage clock whose acceleration only its few failures have set."""
    clock = model.usage.clock
    is_open = segment.fleet.acceleration is None and model.selection.may_borrow
    return clock.is_used and not clock.is_meter and is_open


def _wear_clock(segment: Segment, model: SegmentModel) -> Clock | None:
    """How the product's usage wears the part, even where its own reserve runs on age."""
    if model.usage.clock.is_used and model.selection.may_borrow:
        return model.usage.clock
    if fleet := segment.metered:
        return fit_clock(fleet, segment.day, model.lag.mean, segment.resolution, rough=True).clock
    return None


def _borrow_costs(
    segments: Sequence[Segment], models: Sequence[SegmentModel]
) -> list[SegmentModel]:
    """Give a segment without a cost that of its component, else its product, else all claims."""
    ordered = sorted(segments, key=lambda segment: (segment.product, segment.component))
    pools: dict[str, Severity | None] = {}

    def pool(words: str, product: str | None, component: str | None) -> Severity | None:
        if words not in pools:
            pools[words] = pooled(
                [
                    other.costs
                    for other in ordered
                    if product in (None, other.product) and component in (None, other.component)
                ]
            )
        found = pools[words]
        if found is None:
            return None
        warning = f"It has no claim cost of its own, so it takes the mean cost of {words}."
        return replace(found, basis=f"the mean cost of {words}", warnings=(warning,), source=words)

    return [
        replace(
            model,
            cost=model.cost
            or pool(f"{segment.component} on other products", None, segment.component)
            or pool(f"the other components of {segment.product}", segment.product, None)
            or pool("all claims", None, None),
        )
        for segment, model in zip(segments, models, strict=True)
    ]


def _borrow_cost_effects(
    segments: Sequence[Segment], models: Sequence[SegmentModel]
) -> list[SegmentModel]:
    """Too few costs follow the product's largest component. A borrowed one follows its lender."""
    lenders: dict[tuple[str, str], Effects] = {}
    for segment, model in sorted(zip(segments, models, strict=True), key=_size_of_costs):
        if model.cost_effects:
            lenders["product", segment.product] = model.cost_effects
            lenders["component", segment.component] = model.cost_effects
    result = list(models)
    for index, (segment, model) in enumerate(zip(segments, models, strict=True)):
        if model.cost_effects or not (model.cost and segment.has_calendar):
            continue
        own, effects = segment.costs.dated, lenders.get(("product", segment.product))
        if model.cost.source:
            effects = lenders.get(("component", segment.component), effects)
        elif effects and own and 0 < own.claims.sum() < FEWEST_COSTS:
            effects = lent(effects, own)
        else:
            continue
        result[index] = replace(model, cost_effects=effects)
    return result


def _size_of_costs(pair: tuple[Segment, SegmentModel]) -> tuple[float, float]:
    costs = pair[0].costs
    return float(costs.counts.sum()), float(costs.counts @ costs.amounts)
