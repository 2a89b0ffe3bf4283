"""The joint families by name. To add one, write its class and list it here."""

from difflib import get_close_matches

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


def joint_family(name: str) -> JointFamily:
    if name not in JOINT_FAMILIES:
        near = get_close_matches(str(name).lower(), JOINT_FAMILIES, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(
            f"there is no joint family {name!r}.{hint} Choose from {', '.join(JOINT_FAMILIES)}"
        )
    return JOINT_FAMILIES[name]


def joint_distribution(name: str, **parameters: float) -> JointDistribution:
    """A joint lifetime with known parameters. Their names give its dimension."""
    family = joint_family(name).with_parameters(parameters)
    if parameters.keys() != family.parameters.keys():
        wanted, got = ", ".join(family.parameters), ", ".join(parameters) or "none"
        raise ValueError(f"{name} takes the parameters {wanted}; it was given {got}")
    values = {key: family.checked(key, parameters[key]) for key in family.parameters}
    family.check(values)
    return JointDistribution(family, tuple(values.values()))
