"""Whether a segment's covariates can be estimated, and what to say of their effects."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ..exposure.exposure import Exposure
from ..exposure.segment import Method
from ..lifetimes import NoEstimateError
from ..processes.covariates.design import CATEGORY, number_in
from ..processes.covariates.effects import effects_of
from ..processes.covariates.fits import FEW_FAILURES, CovariateFits
from ..processes.process import Model
from ..results import Evidence
from .borrowing import AMPLE
from .selected import Selection
from .verdicts import judged

_FAILURES_A_TERM = 5
_MOST_CODES = 12


def covariate_fits(exposure: Exposure, method: Method) -> CovariateFits | None:
    """None where the units do not differ in any. Raises NoEstimateError on too few failures."""
    if not method.covariates:
        return None
    fits = CovariateFits(exposure, dict(method.links), method.is_pinned)
    events = exposure.event_count
    needed = max(0 if method.is_pinned else AMPLE, 2 + _FAILURES_A_TERM * int((~fits.thin).sum()))
    if fits.terms and events < needed:
        raise NoEstimateError(f"the effects need {needed} failures, and there are {events:g}")
    return fits if fits.terms else None


def with_covariate_findings(selection: Selection, fits: CovariateFits, method: Method) -> Selection:
    columns = " and ".join(dict.fromkeys(term.column for term in fits.terms))
    form = effects_of(selection.leader)[0].model.replace("-", " ")
    return replace(
        selection,
        reason=f"{selection.reason} Each unit fails by its own {columns}, through {form}.",
        warnings=(*_cautions(fits, method), *selection.warnings),
        evidence=(*_tests(selection.leader), *selection.evidence),
    )


def _tests(leader: Model) -> Iterator[Evidence]:
    for effect in effects_of(leader):
        score = effect.coefficient / effect.standard_error
        p_value = float(2 * special.ndtr(-abs(score)))
        yield judged("covariate", f"no effect of {effect.term.name}", score, p_value)


def _cautions(fits: CovariateFits, method: Method) -> Iterator[str]:
    profiles = fits.profiles
    units = profiles.total(fits.exposure.histories.count)
    for term in fits.aliased:
        yield f"{term.name} follows from the other covariates, so it has no effect of its own."
    if thin := [term.name for term, few in zip(fits.terms, fits.thin, strict=True) if few]:
        yield (
            f"Fewer than {FEW_FAILURES} failures have {' or '.join(thin)}, so that effect is drawn "
            "towards none."
        )
    for place, term in enumerate(fits.terms):
        if term.link == CATEGORY:
            continue
        numbers = np.array([number_in(text) for text in profiles.values[term.column].tolist()])
        if missing := float(units @ np.isnan(numbers)[profiles.codes[term.column]]):
            yield (
                f"{missing:,.0f} of the units have no {term.column}, so {term.reference:g} "
                "stands in."
            )
        own, failed = fits.matrix[:, place], fits.matrix[fits.failures > 0, place]
        far = np.maximum(own - failed.max(), failed.min() - own) > np.ptp(failed)
        if far.any():
            yield (
                f"{units @ far:,.0f} of the units have a {term.column} far from that of any "
                "failure, so its effect on them is extrapolated."
            )
        known = np.unique(numbers[np.isfinite(numbers)])
        if (
            term.column not in dict(method.links)
            and 2 < known.size <= _MOST_CODES
            and not (known % 1).any()
        ):
            yield (
                f'{term.column} is read as a quantity. Set its link in [model] to "category" if '
                'its numbers are labels, or to "log-linear" if not.'
            )
