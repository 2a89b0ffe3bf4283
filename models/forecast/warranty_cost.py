"""The expected cost of one new unit's warranty, from a known law of its lives."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from ..exposure.terms import POLICIES, Terms, expected_refund
from ..joint import JointDistribution, expected_claims, regions
from ..lifetimes import Distribution
from ..processes.bivariate import joint_refund
from ..processes.renewal_function import renewal_function

_SCORES = np.linspace(-5, 5, 401)


@dataclass(frozen=True)
class WarrantyCost:
    claims: float  # expected covered claims
    cost: float


def warranty_cost(
    life: Distribution | JointDistribution,
    age: ArrayLike = math.inf,
    usage: ArrayLike = math.inf,
    *,
    cost: float = 1.0,
    policy: str = "free",
    region: str = "rectangle",
    free_age: float | None = None,
    free_usage: float | None = None,
    minimal_repair: bool = False,
    rates: Distribution | None = None,
    acceleration: float = 0.0,
) -> WarrantyCost:
    """What a new unit is expected to claim, and what that costs.

    Args:
        life: a part's life in age, or a joint law of its age and usage.
        age, usage: the limits of cover. For the region "steps" each is a pair, the lower first.
        cost: of one claim under a free policy; under the others, the price that is refunded.
        policy: "free" pays every claim. "pro-rata" refunds the first by the share of cover left.
            "combined" refunds it in full until `free_age` or `free_usage`, and then pro rata.
        minimal_repair: a free repair leaves the part as old as it was, rather than replacing it.
        rates: the law of usage per age over the units, for a `life` in age with a usage limit.
        acceleration: `life` is that at the median rate, and scales by the rate to minus this power.
    """
    terms = _terms(regions.region(region, age, usage), policy, free_age, free_usage)
    if not 0 <= cost < math.inf or not math.isfinite(acceleration):
        raise ValueError("cost must be finite and zero or more, and acceleration finite")
    if minimal_repair and terms.refunds:
        raise ValueError('a refund ends the cover, so minimal_repair needs policy="free"')
    if isinstance(life, JointDistribution):
        if minimal_repair or rates is not None or acceleration:
            raise ValueError("a joint law draws each new part's own rate, so it takes no "
                             "minimal_repair, rates or acceleration")  # fmt: skip
        if terms.refunds:
            found = joint_refund(life, terms)
        else:
            found = (float(expected_claims(life, terms.region)),) * 2
    elif isinstance(life, Distribution):
        found = _by_rate(life, terms, minimal_repair, rates, acceleration)
    else:
        raise TypeError(f"give a distribution, or a fit's .distribution, not {type(life).__name__}")
    return WarrantyCost(found[0], cost * found[1])


def _terms(
    region: regions.Region, policy: str, free_age: float | None, free_usage: float | None
) -> Terms:
    if policy not in POLICIES:
        raise ValueError(f"there is no policy {policy!r}. Choose from {', '.join(POLICIES)}")
    if (policy == "combined") != (free_age is not None or free_usage is not None):
        raise ValueError('policy="combined" needs free_age or free_usage, and no other takes them')
    for name, free, limits in (
        ("age", free_age, region.ages),
        ("usage", free_usage, region.usages),
    ):
        if free is not None and not 0 < free < limits[-1]:
            raise ValueError(
                f"free_{name} must lie between 0 and the limit on {name}, not {free:g}"
            )
    return Terms(region, policy, free_age or math.inf, free_usage or math.inf)


def _by_rate(
    life: Distribution, terms: Terms, minimal: bool, rates: Distribution | None, acceleration: float
) -> tuple[float, float]:
    """The expected claims, and the repairs or the prices that they are paid."""
    if float(life.cdf(0.0)) > 0:
        raise ValueError(f"{life!r} has lives of zero or less, so it cannot be a part's life")
    speeds, shares, pace = np.zeros(1), np.ones(1), np.ones(1)
    if rates is not None:
        speeds, shares = rates.quantile(special.ndtr(_SCORES)), special.softmax(-(_SCORES**2) / 2)
        pace = (speeds / rates.quantile(0.5)) ** acceleration
    elif terms.limits_usage or terms.free_usage < math.inf or acceleration:
        raise ValueError(
            "a life in age says nothing of usage: give rates, or a joint distribution as the life"
        )
    ends: Floats = pace * terms.region.exit_age(speeds)
    if terms.refunds:
        paid = expected_refund(life.cdf, pace * terms.free_until(speeds), ends)
        return float(life.cdf(ends) @ shares), float(paid @ shares)
    claims = float((-life.log_sf(ends) if minimal else renewal_function(life, ends)) @ shares)
    return claims, claims
