"""Integrals along the line from new through a running part's age and usage.

At a steady usage rate r, a part that has reached the age a fails at x > a with a density
proportional to x · f(x, r x).
"""

import numpy as np

from ..arrays import Floats
from ..lifetimes.quadrature import invert
from .distributions import JointDistribution

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def ray_end(joint: JointDistribution, age: Floats, rate: Floats, hazard: float) -> Floats:
    """The age by which this much more cumulative hazard has been met along each line."""
    target = joint.log_sf(age, rate * age) - hazard
    return np.maximum(invert(lambda x: joint.log_sf(x, rate * x), target, 16), age * 1.001)


def ray_rule(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Rows of nodes and of weights for ∫ x g(x) dx: Gauss–Legendre in ln x."""
    half = np.log(end / start)[:, None] / 2
    nodes = start[:, None] * np.exp(half * (_NODES + 1))
    return nodes, half * _WEIGHTS * nodes**2
