"""Booked models, fitted again to later histories with their forms and weights kept."""

from dataclasses import replace

from ..exposure.exposure import Exposure
from ..exposure.segment import Method
from ..lifetimes import NoEstimateError
from ..names import BORROWED, FALLBACK
from ..processes.bivariate import Bivariate, fit_bivariate
from ..processes.covariates.fits import CovariateFits
from ..processes.covariates.process import WithCovariates
from ..processes.gap_fits import GapFits
from ..processes.power_law import PowerLaw
from ..processes.process import Model
from ..processes.renewal import Renewal
from ..processes.repair.in_service import ImperfectRepair, fit_imperfect_repair
from ..processes.tabulated import Tabulated
from .borrowing import updated
from .fallback import constant_rate
from .observed_curve import ObservedCurve
from .published import published_model
from .selected import Selection


def refitted(selection: Selection, exposure: Exposure, method: Method) -> Selection:
    """A model that has no estimate on these histories stays as it is."""
    fits, members = GapFits(exposure, exact=method.is_pinned), []
    for member in selection.members:
        try:
            members.append(replace(member, model=_refit(member.model, fits, method)))
        except NoEstimateError:
            members.append(member)
    return replace(selection, members=tuple(members))


def _refit(model: Model, fits: GapFits, method: Method) -> Model:
    exposure, name = fits.exposure, model.name
    match model.process:
        case _ if name.process == FALLBACK:
            return constant_rate(exposure)
        case Tabulated(ages, totals, tail_rate) if name.process == BORROWED:
            factor = model.parameters["factor"]
            prior = Tabulated(ages, totals / factor, tail_rate / factor)
            return updated(prior, model.parameters["prior_claims"], exposure)[0]
        case _ if exposure.event_count == 0 or exposure.watched == 0:
            raise NoEstimateError("no estimate: nothing has failed")
        case WithCovariates(model=form):
            covariates = CovariateFits(exposure, dict(method.links), method.is_pinned)
            if not covariates.terms:
                raise NoEstimateError("no estimate: the units do not differ in any covariate")
            return covariates.fit(name, form)
        case Tabulated() if name.process == "mean-cumulative":
            return ObservedCurve(exposure).model()
        case Tabulated():
            return published_model(exposure, method, name.family)
        case PowerLaw():
            return fits.power_law(frailty=name.process == "power-law-frailty")
        case ImperfectRepair():
            return fit_imperfect_repair(name.process, exposure)
        case Bivariate():
            return fit_bivariate(exposure)
        case Renewal(first=None):
            return fits.renewal(name.family)
        case Renewal(life):
            return fits.delayed_renewal(name.family, life.family)
    return fits.first_failure(name.family)
