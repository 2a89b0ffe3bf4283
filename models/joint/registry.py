"""The joint families by name. To add one, write its class and list it here."""

from ..parameters import checked, named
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


def joint_distribution(name: str, **parameters: float) -> JointDistribution:
    """A joint lifetime with known parameters. Their names give its dimension."""
    family = named("joint family", name, JOINT_FAMILIES).with_parameters(parameters)
    values = checked(name, family.parameters, parameters)
    family.check(values)
    return JointDistribution(family, tuple(values.values()))
