"""The terms that `garansi price` is asked for, and their defaults for each product."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pydantic import ValidationError

from ....models.exposure.terms import POLICIES, Terms
from ....models.joint.regions import REGIONS, Region
from ....schemas.cover import Cover
from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ....schemas.warranty import TermSettings

_FREE_SHARE = 0.5


@dataclass(frozen=True)
class Request:
    """Whatever is left empty takes its default."""

    terms: Sequence[float] = ()  # in the age unit; infinite for no limit
    usages: Sequence[float] = ()
    policies: Sequence[str] = ()
    region: str | None = None
    free_share: float | None = None
    price: float | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        for flag, given, known in (
            ("policy", self.policies, POLICIES),
            ("region", [self.region] if self.region is not None else [], REGIONS),
        ):
            if wrong := [name for name in given if name not in known]:
                raise InputError(f"--{flag} {wrong[0]!r}: choose from {', '.join(known)}")
        for flag, values, most in (
            ("usage", [usage for usage in self.usages if usage != math.inf], 1e15),
            ("free-share", [self.free_share], 1),
            ("price", [self.price], 1e12),
            ("budget", [self.budget], 1e12),
        ):
            if bad := [value for value in values if value is not None and not 0 < value < most]:
                raise InputError(f"--{flag} {bad[0]:g}: should be above 0 and below {most:g}")
        if self.free_share is not None and self.policies and "combined" not in self.policies:
            raise InputError("--free-share has no effect without --policy combined")
        if self.price is not None and set(self.policies) == {"free"}:
            raise InputError("--price has no effect without --policy pro-rata or combined")

    def offer(self, present: Terms, term: float, usage: float, policy: str) -> Terms:
        """The present terms with these limits and this policy."""
        terms = replace(present.resized(term, usage), policy=policy)
        if self.region not in (None, terms.region.kind) and math.isfinite(term + usage):
            if self.region == "steps":
                raise InputError(
                    "--region steps keeps the proportions of the present steps, and there are "
                    'none: set region = "steps" in [warranty] of warranty.toml'
                )
            terms = replace(terms, region=Region(str(self.region), (term,), (usage,)))
        if policy == "combined" and (self.free_share or present.policy != "combined"):
            share = self.free_share or _FREE_SHARE
            terms = replace(terms, free_age=share * term, free_usage=share * usage)
        return terms


def terms_of(
    settings: Settings, months: Sequence[int], days: Sequence[float], ages: Sequence[float]
) -> list[float]:
    """The lengths that the command line asks for, in the age unit."""
    if settings.day is None and (months or days):
        raise InputError(f"ages are in {settings.repairs.age_unit}: give each term with --age")
    lengths = set()
    for name, values in (("months", months), ("days", days), ("age", ages)):
        for value in values:
            try:
                cover = TermSettings.model_validate({name: value}).over(Cover())
            except ValidationError as error:
                wanted = error.errors()[0]["msg"].removeprefix("Input ")
                raise InputError(f"--{name} {value:g}: {wanted}") from None
            lengths.add(cover.length(settings.day or 1.0))
    return sorted(lengths)
