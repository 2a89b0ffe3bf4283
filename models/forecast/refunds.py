"""What one new unit is expected to claim under a warranty, given the law of its lives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exposure.terms import Terms
from ..joint import JointDistribution

_CELLS = 400
# Cells crowd towards zero, where a shape below 1 puts most failures.
_GRADED = np.linspace(0, 1, _CELLS + 1) ** 2


@dataclass(frozen=True)
class Claimed:
    """`paid` is in repairs under a free policy, and in prices of a unit under the others."""

    claims: float
    paid: float


def refund(failed_by: Callable[[Floats], Floats], free_until: Floats, ends: Floats) -> Floats:
    """The expected share of the price: the mean of F between each `free_until` and its end.

    That is ∫ share dF, by parts. Gauss's rule on x = u² errs by about 1e-9 for a smooth F.
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    start, u = np.minimum(free_until, ends)[..., None], (nodes + 1) / 2
    return np.asarray(failed_by(start + (ends[..., None] - start) * u**2) @ (weights * u))


def joint_refund(joint: JointDistribution, terms: Terms) -> Claimed:
    """The first failure's chance of being covered, and its expected share of the price.

    A part that fails at (X, Y) has run at the rate Y / X. The sum is over exact masses of cells,
    and errs by about 1e-4.
    """
    region = terms.region
    edges = []
    for axis, limit in enumerate((region.longest, max(u for _, u in region.corners))):
        far = min(limit, float(joint.marginal(axis).quantile(1 - 1e-9)))
        # The limits are edges, so that no cell is partly covered but along a triangle's slope.
        cuts = [cut for cut in (region.ages, region.usages)[axis] if cut < far]
        edges.append(np.union1d(far * _GRADED, cuts))
    x, y = edges[0][:, None], edges[1]
    masses = np.diff(np.diff(np.expm1(joint.log_sf(x, y)), axis=0), axis=1)
    age, usage = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    claims = math.fsum(masses[region.contains(age, usage)])
    return Claimed(claims, float(np.sum(masses * terms.share(age, usage / age))))
