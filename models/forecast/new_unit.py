"""What a new unit is expected to claim under any terms, by a segment's booked models."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..exposure.terms import Terms
from ..exposure.usage.clock import CALENDAR, Clock
from ..exposure.usage.clock_fit import ClockFit
from ..joint import expected_claims
from ..processes.bivariate import new_unit_events
from ..selection.selected import Selection
from ..usage.flows import mixed_curve
from ..usage.selected import CoverSelection
from .refunds import Claimed, joint_refund, refund

MULTIPLES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
_RAREST = 1e-6


def likely_rates(clock: Clock) -> tuple[Floats, Floats]:
    kept = clock.law.shares > _RAREST
    return clock.law.rates[kept], clock.law.shares[kept] / clock.law.shares[kept].sum()


def claimed(selection: Selection, offers: Sequence[Terms], rough: bool = False) -> list[Claimed]:
    """The offers must all have the kind of policy that the models were chosen for."""
    if not offers:
        return []
    fit = ClockFit(CALENDAR)
    if isinstance(selection, CoverSelection):
        if selection.joint is not None:
            return _bivariate(selection, offers, rough)
        fit = selection.fit
    curve, (free, ends, shares) = mixed_curve(selection.members), _on_clock(fit, offers)
    claims = paid = curve(ends) @ shares
    if offers[0].refunds:
        paid = refund(curve, free, ends) @ shares
    return [Claimed(*pair) for pair in zip(claims.tolist(), paid.tolist(), strict=True)]


def _on_clock(fit: ClockFit, offers: Sequence[Terms]) -> tuple[Floats, Floats, Floats]:
    """For each offer and each way of being used: where the full refund ends, where cover does,
    and how likely that way is."""
    clock, paths = fit.clock, fit.paths
    if paths is None:
        rates, shares = likely_rates(clock)
        ends = np.array([terms.region.exit_age(rates) for terms in offers])
    else:
        rows = np.arange(paths.history[-1] + 1)
        age, usage = paths.latest(rows.size)
        rates, shares = usage / age, np.full(rows.size, 1 / rows.size)
        ends = np.array([paths.leaves(terms.region, rows, rates) for terms in offers])
    ages = np.array([np.minimum([terms.free_until(rates) for terms in offers], ends), ends])
    if paths is not None and clock.is_meter:
        owner = np.resize(rows, ages.size)
        free, ends = paths.at(owner, ages.ravel(), rates[owner]).reshape(ages.shape) * (ages > 0)
    else:
        free, ends = clock.pace(rates) * ages
    return free, ends, shares


def _bivariate(selection: CoverSelection, offers: Sequence[Terms], rough: bool) -> list[Claimed]:
    joint, regions = selection.joint, [terms.region for terms in offers]
    assert joint is not None
    if offers[0].refunds:
        return [joint_refund(joint, terms) for terms in offers]
    if rough:
        events = new_unit_events(joint, regions).tolist()
    else:
        events = [float(expected_claims(joint, region)) for region in regions]
    each = selection.leader.claims_per_event
    return [Claimed(each * number, each * number) for number in events]


def usage_limits(terms: Terms, usual_rate: float) -> list[float]:
    """Limits around the present one, or else around a round figure for a usual unit's usage."""
    centre = terms.region.usages[-1]
    if math.isinf(centre):
        usual = usual_rate * terms.region.longest
        step = 10 ** math.floor(math.log10(usual / 2))
        centre = max(round(usual / (2 * step)), 1) * 2.0 * step
    return [centre * multiple for multiple in MULTIPLES]
