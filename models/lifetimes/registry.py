"""The families by name. To add one, write its class and list it here."""

from difflib import get_close_matches

from .combinators import Limited, Mixture
from .distributions import Distribution, Parametric
from .families import Beta, Burr, Exponential, Gamma, LogLogistic, Lognormal, Pareto, Weibull
from .family import Family

_CORE = (Exponential(), Weibull(), Gamma(), Lognormal(), LogLogistic(), Burr(), Pareto(), Beta())
_OTHERS = (Mixture("weibull-mixture", Weibull(), Weibull()), Limited("limited-failure", Weibull()))

CORE_FAMILIES = tuple(family.name for family in _CORE)
FAMILIES: dict[str, Family] = {family.name: family for family in (*_CORE, *_OTHERS)}


def family_named(name: str) -> Family:
    if not isinstance(name, str):
        raise TypeError(
            f"give the family's name first, such as 'weibull', not {type(name).__name__}"
        )
    if name not in FAMILIES:
        near = get_close_matches(name.lower(), FAMILIES, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"there is no family {name!r}.{hint} Choose from {', '.join(FAMILIES)}")
    return FAMILIES[name]


def distribution(name: str, **parameters: float) -> Distribution:
    """A lifetime with known parameters, such as `distribution("weibull", scale=500, shape=1.5)`."""
    family = family_named(name)
    given = {**family.defaults, **parameters}
    if given.keys() != family.parameters.keys():
        wanted, got = ", ".join(family.parameters), ", ".join(parameters) or "none"
        raise ValueError(f"{name} takes the parameters {wanted}; it was given {got}")
    values = tuple(float(given[key]) for key in family.parameters)
    for (key, domain), value in zip(family.parameters.items(), values, strict=True):
        if not domain.holds(value):
            raise ValueError(f"the {key} of {name} must be a number {domain.value}, not {value}")
    family.check(values)
    return Parametric(family, values)
