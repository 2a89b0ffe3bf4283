"""The joint families by name. To add one, write its class and list it here."""

from typing import Literal

from ..lifetimes.parameters import named
from . import shocks, smooth
from .distributions import JointDistribution
from .family import JointFamily

JOINT_FAMILIES: dict[str, JointFamily] = {
    family.name: family
    for family in (
        smooth.BivariateWeibull(),
        smooth.LeeWen(),
        smooth.LuBhattacharyyaSum(),
        smooth.LuBhattacharyyaProduct(),
        smooth.LuBhattacharyyaOdds(),
        smooth.FarlieGumbelMorgenstern(),
        shocks.MarshallOlkin(),
        shocks.MarshallOlkinWeibull(),
        shocks.LeeShock(),
        shocks.LuShock(),
        shocks.Sarkar(),
        shocks.PatraDey(),
    )
}
# The same names, so that a type checker knows which calls give a joint distribution.
JointName = Literal[
    "bivariate-weibull",
    "lee-wen",
    "lu-bhattacharyya-sum",
    "lu-bhattacharyya-product",
    "lu-bhattacharyya-odds",
    "farlie-gumbel-morgenstern",
    "marshall-olkin",
    "marshall-olkin-weibull",
    "lee-shock",
    "lu-shock",
    "sarkar",
    "patra-dey",
]


def joint_distribution(name: str, **parameters: float) -> JointDistribution:
    """A joint lifetime with known parameters. Their names give its dimension."""
    family = named("joint family", name, JOINT_FAMILIES).with_parameters(parameters)
    values = family.in_range(parameters)
    family.check(values)
    return JointDistribution(family, tuple(values.values()))
