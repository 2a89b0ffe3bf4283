"""Families ranked on one table of life data."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..lifetimes import CORE_FAMILIES, Fit, LifeData, NoEstimateError
from ..lifetimes.fitting import require_failures
from ..lifetimes.solvers import BY_LIKELIHOOD, solve
from .kolmogorov import ks_distance, ks_test
from .mann import MannResult, mann_test
from .plot_fit import index_of_fit


@dataclass(frozen=True)
class Ranked:
    fit: Fit
    distance: float
    p_value: float | None  # None where the data are too few to test the family
    index_of_fit: float | None


@dataclass(frozen=True)
class Ranking:
    fits: tuple[Ranked, ...]  # best first
    failed: dict[str, str]  # each family that has no estimate, and why
    mann: MannResult | str  # or why it was not run


def rank_families(
    data: LifeData,
    families: Sequence[str] = CORE_FAMILIES,
    seed: int = 0,
    replicates: int = 499,
    solver: str = "newton",
    announce: Callable[[str], None] = lambda _: None,
) -> Ranking:
    """Order by AIC, which unlike D charges for each parameter and counts every survivor."""
    if len(families) > 1:
        require_failures(data)
    fits, failed = [], {}
    for place, family in enumerate(dict.fromkeys(families), start=1):
        announce(f"Fitting {family} ({place} of {len(set(families))})")
        try:
            fit = solve(family, data, solver, seed)
        except NoEstimateError as error:
            failed[family] = str(error)
            continue
        p_value = index = None
        with suppress(NoEstimateError):
            if solver in BY_LIKELIHOOD:
                p_value = ks_test(fit, data, seed, replicates=replicates).p_value
        with suppress(NoEstimateError):
            index = index_of_fit(family, data, fit)
        fits.append(Ranked(fit, ks_distance(fit.distribution, fit.data), p_value, index))
    mann: MannResult | str
    try:
        mann = mann_test(data)
    except NoEstimateError as error:
        mann = str(error)
    return Ranking(tuple(sorted(fits, key=lambda ranked: ranked.fit.aic)), failed, mann)
