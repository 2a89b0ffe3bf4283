"""The claims that a segment's log lacks, cell by cell, and their cost month by month."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.factors import Factors
from ..exposure.segment import Segment
from ..processes.process import Model
from ..processes.tabulated import mean_curve
from ..selection.selected import Selection
from .model import Part, SegmentModel

_FEW_SLICES = 6000  # up to so many, each unit's own repairs also decide when its claims fall
# Where only usage ends the cover, the last of the claims are put in the month of this share.
_NEARLY_ALL = 0.999


@dataclass(frozen=True)
class Expectation:
    """What one age model expects. The tables are of cells, by the month of the repair."""

    model: Model
    claims: Floats
    money: Floats  # at today's prices
    variance: float  # of the number of claims, by chance
    squares: float  # the expected sum of the squares of the claims' costs


@dataclass(frozen=True)
class Projection:
    """The outstanding claims of the units with one kind of policy, under each booked model."""

    part: Part
    exposure: Exposure
    expectations: tuple[Expectation, ...]
    whole_claim: float

    @cached_property
    def weights(self) -> Floats:
        return np.array([member.weight for member in self.part.selection.members])

    @cached_property
    def claims(self) -> Floats:
        return np.tensordot(self.weights, [one.claims for one in self.expectations], 1)

    @cached_property
    def money(self) -> Floats:
        return np.tensordot(self.weights, [one.money for one in self.expectations], 1)

    @cached_property
    def reporting(self) -> Floats:
        return self.exposure.cells.calendar.reporting(self.exposure.lag)

    def by_month(self, table: Floats) -> Floats:
        """A table of cells, by the month after the as-of date in which they reach the log."""
        return np.asarray(table.sum(axis=0) @ self.reporting)

    def unreported(self, table: Floats) -> float:
        """The part of a table of cells whose repairs have been made already."""
        return float(table[:, : self.exposure.cells.calendar.now].sum())

    @cached_property
    def counted(self) -> Floats:
        """The claims, with each refund as its share of a whole claim."""
        if self.exposure.refunds or not self.money.any():
            return self.money / self.whole_claim if self.whole_claim else self.claims
        return self.claims


def project(model: SegmentModel, segment: Segment) -> list[Projection]:
    """One projection for each kind of policy. Nothing is fitted."""
    projections = []
    for own in model.exposures(segment):
        part, exposure = model.part(own.refunds), own.reserved
        expectations = [_expect(one.model, exposure, model, part) for one in part.selection.members]
        if part.factors.logs or model.cost_effects:
            expectations = [
                _moved(one, exposure, part.factors, model.cost_factors) for one in expectations
            ]
        projections.append(Projection(part, exposure, tuple(expectations), model.whole_claim))
    return projections


def expected_in_log(selection: Selection, exposure: Exposure) -> Floats:
    """The claims that the log should hold in each cell, by the age models' mean curves."""
    table = np.zeros(exposure.cells.shape)
    for one in selection.members:
        for process, spans in one.model.process.strata(exposure, exposure.observed):
            slices = exposure.slices(spans)
            totals = mean_curve(process, spans).within(exposure, slices.spans, slices.upper)
            claims = one.weight * one.model.claims_per_event * slices.rises(totals)
            table += exposure.cells.table(slices.cell, claims)
    return table


def _moved(plain: Expectation, exposure: Exposure, factors: Factors, cost: Factors) -> Expectation:
    cells, total = exposure.cells, plain.claims.sum()
    if total <= 0:
        return plain
    factor = factors.table(cells)
    if exposure.histories.first_only:  # a unit can fail only once, so the factor is on its hazard
        spans = exposure.outstanding
        alive = np.bincount(cells.lot[spans.history], spans.weight * spans.first, cells.shape[0])
        units = np.maximum(alive, 1e-300).astype(float)[:, None]
        hazards = -np.log1p(-np.minimum(np.cumsum(plain.claims, axis=1) / units, 1 - 1e-9))
        moved = np.cumsum(factor * np.diff(hazards, prepend=0.0), axis=1)
        claims = units * np.diff(-np.expm1(-moved), prepend=0.0)
        factor = np.divide(claims, plain.claims, out=factor, where=plain.claims > 1e-12 * total)
    claims, money = factor * plain.claims, factor * plain.money
    if not exposure.refunds:
        money *= cost.table(cells)
    more = float(claims.sum() / total)
    dearer = float(money.sum() / plain.money.sum()) / more if plain.money.any() else 1.0
    return Expectation(
        plain.model, claims, money, more * plain.variance, more * dearer**2 * plain.squares
    )


def _expect(model: Model, exposure: Exposure, costs: SegmentModel, part: Part) -> Expectation:
    """The total is the model's own, on its fine grids. The cells are scaled to it."""
    spans, cells = exposure.outstanding, exposure.cells
    if exposure.histories.first_only and not model.process.once:
        model = replace(model, process=mean_curve(model.process, spans, once=True), perturbed=())
    total, variance = model.future(exposure, spans)
    # Counts that vary more than Poisson's say that units differ. Vintage effects say that too, and
    # what a lot's own repairs show must not count twice.
    has_vintages = "vintage" in part.factors.logs
    on_average = has_vintages and variance > (1 + 1e-6) * total * exposure.clustering
    claims, refunds, squares = np.zeros(cells.shape), np.zeros(cells.shape), 0.0
    for process, own in model.process.strata(exposure, spans) if total > 0 else ():
        slices = exposure.slices(own)
        if on_average or slices.is_merged or slices.cell.size > _FEW_SLICES:
            process = mean_curve(process, own, process.once)
        rises = slices.rises(process.within(exposure, slices.spans, slices.upper))
        rises += 1e-12 * total * slices.spans.weight * (not rises.any())
        claims += cells.table(slices.cell, rises)
        if slices.refund is not None:
            refunds += cells.table(slices.cell, rises * slices.refund)
            squares += float(rises @ slices.refund**2)
    if on_average:
        mean = model.claims_per_event * float(claims.sum())
        total, variance = mean, variance * mean / total
    scale = total / claims.sum() if total > 0 else 0.0
    if exposure.refunds:
        return Expectation(model, scale * claims, scale * refunds, variance, scale * squares)
    cost, spread = costs.repair_cost, costs.cost.variance if costs.cost else 0.0
    claims *= scale
    return Expectation(model, claims, cost * claims, variance, total * (cost**2 + spread))


def by_month(projections: list[Projection]) -> tuple[Floats, Floats]:
    """The claims and their cost, by the month in which they will reach the log."""
    claims = np.sum([one.by_month(one.counted) for one in projections], axis=0)
    money = np.sum([one.by_month(one.money) for one in projections], axis=0)
    months = _months_kept(claims)
    return folded(claims, months), folded(money, months)


def _months_kept(monthly: Floats) -> int:
    """How many months to show: a long thin tail is cut off, and so are months with nothing."""
    reached = np.cumsum(monthly)
    last = int(np.searchsorted(reached, _NEARLY_ALL * reached[-1]))
    return min(last + last // 4 + 1, int(np.searchsorted(reached, reached[-1] * (1 - 1e-12)))) + 1


def folded(monthly: Floats, months: int) -> Floats:
    """So many months along the last axis, of which the last takes all that comes later."""
    return np.add.reduceat(monthly, np.arange(months), axis=-1)
