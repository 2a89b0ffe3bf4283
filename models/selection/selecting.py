"""The choice of a segment's age models, from first fit to last test."""

from dataclasses import replace

from ..exposure.exposure import Exposure
from ..exposure.segment import Method
from ..lifetimes import NoEstimateError
from ..processes.gap_fits import GapFits
from .choice import choose
from .covariates import covariate_fits, with_covariate_findings
from .fallback import fall_back
from .gap_tests import with_tests
from .no_family import unless_rejected
from .published import choose_as_published
from .selected import Selection


def select(exposure: Exposure, method: Method) -> Selection:
    """Fit the candidates and weigh them. Poor data get a flagged fallback, never an error."""
    if exposure.event_count < 2 or exposure.watched == 0:
        return replace(fall_back(exposure), unused=_unused(method, "it has too few failures"))
    if method.selection == "published":
        return choose_as_published(exposure, method)
    fits = GapFits(exposure, exact=method.is_pinned)
    unused: tuple[str, ...] = ()
    try:
        covariates = covariate_fits(exposure, method)
        selection = choose(fits, method, covariates)
        if covariates:
            selection = with_covariate_findings(selection, covariates, method)
    except NoEstimateError as problem:
        selection = choose(fits, method, None)
        unused = _unused(method, str(problem))
    selection = with_tests(unless_rejected(selection, fits, method), fits, method)
    return replace(selection, unused=unused)


def _unused(method: Method, why: str) -> tuple[str, ...]:
    names = " or ".join(method.covariates)
    return (f"The reserve does not use {names}: {why}.",) if names else ()


def method_for(method: Method, refunds: bool) -> Method:
    """Only the first failure is refunded, so a pinned process pins no more than its law."""
    if not refunds or method.process in (None, "mean-cumulative"):
        return method
    family = "weibull" if str(method.process).startswith("power-law") else method.family
    process = None if method.selection == "published" else "first-failure"
    return replace(method, process=process, family=family)
