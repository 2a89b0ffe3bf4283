"""The families by name. To add one, write its class and list it here.

A name may hold parameters and combine families, as in "mixture(weibull(shape=1), lognormal)". So
one string serves the settings, the command line, the API and a stored model.
"""

import ast
import copy
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import lru_cache

from . import discrete, modifications, signed
from .combinators import CompetingRisks, Mixture, Multiplicative, Sectional
from .distributions import Distribution, Parametric
from .families import Beta, Burr, Exponential, Gamma, LogLogistic, Lognormal, Pareto, Weibull
from .family import Family
from .ghitany import Ghitany
from .wrappers import Exponentiated, Limited, Shifted, Truncated

_LONGEST_NAME = 300
# Each combinator, and how many families it takes.
COMBINATORS: dict[str, tuple[Callable[..., Family], int]] = {
    "mixture": (Mixture, 2),
    "competing-risks": (CompetingRisks, 2),
    "multiplicative": (Multiplicative, 2),
    "sectional": (Sectional, 2),
    "limited": (Limited, 1),
    "exponentiated": (Exponentiated, 1),
    "shifted": (Shifted, 1),
    "truncated": (Truncated, 1),
}
_KNOWN_AS = {
    "weibayes": "weibull(shape=1.5)",
    "one-parameter-weibull": "weibull(scale=1)",
    "random-scale-weibull": "burr-xii",
    "nakagawa-osaki": "discrete-weibull",
}


def _holding(family: Family, fixed: Mapping[str, float], name: str | None = None) -> Family:
    for key, value in fixed.items():
        if key not in family.parameters:
            known = ", ".join(family.parameters)
            raise ValueError(f"{family.name} has no parameter {key!r} to hold; it has {known}")
        if family.fixed.get(key, value) != value:
            raise ValueError(f"{family.name} holds {key} at {family.fixed[key]:g}, not {value:g}")
    family.in_range(fixed, whole=False)
    held = copy.copy(family)
    held.fixed, held.defaults = {**family.fixed, **fixed}, {**family.defaults, **fixed}
    new = [key for key in family.parameters if key in fixed and key not in family.fixed]
    terms = ", ".join(f"{key}={repr(fixed[key] + 0.0).removesuffix('.0')}" for key in new)
    opening = f"{family.name[:-1]}, " if family.name.endswith(")") else f"{family.name}("
    held.name = name or f"{opening}{terms})"
    return held if new else family


_CORE = (Exponential(), Weibull(), Gamma(), Lognormal(), LogLogistic(), Burr(), Pareto(), Beta())
_OTHERS = (
    _holding(Weibull(), {"shape": 2.0}, "rayleigh"),
    Shifted("three-parameter-weibull", Weibull()),
    Shifted("shifted-exponential", Exponential()),
    modifications.Inverse(),
    signed.Reflected(),
    signed.Double(),
    signed.LogWeibull(),
    modifications.Pseudo(),
    modifications.Extended(),
    modifications.Modified(),
    Exponentiated("exponentiated-weibull", Weibull()),
    modifications.Generalized(),
    signed.MudholkarKollia(),
    signed.Freimer(),
    modifications.GeneralizedGamma(),
    Shifted("shifted-generalized-gamma", modifications.GeneralizedGamma()),
    Ghitany(),
    _holding(Ghitany(), {"order": 1.0}, "agarwal-al-saleh"),
    modifications.Kies(),
    modifications.Phani(),
    Truncated("truncated-weibull", Weibull()),
    modifications.SlymenLachenbruch(),
    modifications.Extension(),
    Mixture("weibull-mixture", Weibull(), Weibull()),
    Limited("limited-failure", Weibull()),
    CompetingRisks("competing-risks-weibull", Weibull(), Weibull()),
    Multiplicative("multiplicative-weibull", Weibull(), Weibull()),
    Sectional("sectional-weibull", Weibull(), Weibull()),
    modifications.ChangePoint(),
    modifications.TimeVarying(),
    discrete.NakagawaOsaki(),
    discrete.SteinDattero(),
    discrete.PadgettSpurrier(),
)

CORE_FAMILIES = tuple(family.name for family in _CORE)
FAMILIES: dict[str, Family] = {family.name: family for family in (*_CORE, *_OTHERS)}


def family_named(name: str, fixed: Mapping[str, float] | None = None) -> Family:
    """The family that a name spells, with any more parameters held."""
    if not isinstance(name, str):
        raise TypeError(
            f"give the family's name first, such as 'weibull', not {type(name).__name__}"
        )
    family = FAMILIES.get(name) or _parsed(name)
    return _holding(family, {key: float(x) for key, x in fixed.items()}) if fixed else family


@lru_cache(maxsize=256)
def _parsed(name: str) -> Family:
    if "(" not in name:
        return _built(name.strip(), [])
    unreadable = ValueError(
        f"the family {name[:_LONGEST_NAME]!r} cannot be read: write it like weibull(shape=1.5) "
        "or mixture(weibull, lognormal)"
    )

    def read(node: ast.expr) -> Family:
        match node:
            case ast.Name(word):
                return _built(word.replace("_", "-"), [])
            case ast.Call(ast.Name(word), parts, keywords):
                fixed = {str(term.arg): number(term.value) for term in keywords}
                if len(fixed) == len(keywords):
                    return _holding(_built(word.replace("_", "-"), list(map(read, parts))), fixed)
        raise unreadable

    def number(node: ast.expr) -> float:
        try:
            return float(ast.unparse(node))
        except ValueError:
            raise unreadable from None

    if len(name) > _LONGEST_NAME or not re.fullmatch(r"[\w\s(),=.+-]+", name, re.ASCII):
        raise unreadable
    try:
        # Only the grammar is Python's: nothing is evaluated.
        tree = ast.parse(re.sub(r"(?<=[a-z])-(?=[a-z])", "_", name.strip()), mode="eval")
    except SyntaxError:
        raise unreadable from None
    return read(tree.body)


def _built(name: str, parts: list[Family]) -> Family:
    if name in COMBINATORS:
        build, needed = COMBINATORS[name]
        if len(parts) != needed:
            example = ", ".join(["weibull", "lognormal"][:needed])
            raise ValueError(f"{name} takes {needed} of the families, as in {name}({example})")
        return build(f"{name}({', '.join(part.name for part in parts)})", *parts)
    if name not in FAMILIES:
        near = get_close_matches(name.lower(), [*FAMILIES, *_KNOWN_AS, *COMBINATORS], n=1)
        hint = f" Did you mean {_KNOWN_AS.get(near[0], near[0])!r}?" if near else ""
        raise ValueError(f"there is no family {name!r}.{hint} Choose from {', '.join(FAMILIES)}")
    if parts:
        raise ValueError(f"{name} takes no other family; these do: {', '.join(COMBINATORS)}")
    return FAMILIES[name]


def distribution(name: str, **parameters: float) -> Distribution:
    """A lifetime with known parameters, such as `distribution("weibull", scale=500, shape=1.5)`."""
    family = family_named(name)
    given = {**family.defaults, **parameters}
    if given.keys() != family.parameters.keys():
        wanted, got = ", ".join(family.parameters), ", ".join(parameters) or "none"
        raise ValueError(f"{name} takes the parameters {wanted}; it was given {got}")
    values = tuple(float(given[key]) for key in family.parameters)
    _holding(family, dict(zip(family.parameters, values, strict=True)))  # for its checks
    family.check(values)
    return Parametric(family, values)
