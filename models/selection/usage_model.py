"""Whether a usage rate belongs to the unit, or is drawn anew for each part."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..exposure.exposure import Exposure
from ..exposure.segment import Method
from ..exposure.usage.clock_fit import ClockFit
from ..exposure.usage.fleet import Fleet
from ..lifetimes import NoEstimateError
from ..processes.bivariate import FAMILY, fit_bivariate, gap_usages
from ..processes.process import Model
from ..results import Evidence
from .gap_comparisons import compare_gaps
from .selected import Selection
from .verdicts import LEVEL, judged

_FEWEST_PAIRS = 6
_MOSTLY_READ = 0.9
_SHORT = 0.05  # a gap below this share of the median one gives too rough a rate
_STEADY = 0.05  # a rate that varies less than this between gaps, in its logarithm, is constant
# Units keep their rates if they account for more of the variance than the second figure, or for
# more than the first and the F test agrees.
_OWN_SHARE = (0.2, 0.5)
_RENEWAL_LEVEL = 0.01
_FEW_UNITS = 10
_FEW_READINGS = 20
_FAR_OUT = 2.0  # readings whose median is this factor outside the assumed rates contradict them


@dataclass(frozen=True)
class Choice:
    why: str = ""  # completes "…, because"
    evidence: tuple[Evidence, ...] = ()
    warning: str = ""
    bivariate: Model | None = None  # where that is the choice

    def reason(self, usage: ClockFit) -> str:
        if self.bivariate:
            words = "The bivariate Weibull, with a new usage rate for each part, is used"
        elif usage.clock.is_meter:
            words = "Life is measured in usage, and each unit keeps its own rate,"
        else:
            words = "The usage-rate model, where each unit keeps its own rate, is used"
        return self.why and f"{words} because {self.why}."


def choose_usage_model(exposure: Exposure, method: Method) -> Choice:
    """`exposure` is that of a fleet with meters, by the calendar."""
    fleet = exposure.fleet
    assert fleet is not None
    if fleet.model == "usage-rate" or fleet.acceleration is not None:
        return Choice("the settings pin it")
    obstacle, count = _obstacle(fleet, method), fleet.histories.count
    unread = float(count[np.isnan(fleet.mean_rates)].sum() / max(count.sum(), 1e-300))
    if fleet.model == "bivariate":
        choice = Choice("the settings pin it")
        if unread > 1 - _MOSTLY_READ:
            warning = (
                f"The settings pin the bivariate model, but {unread:.0%} of the units have no "
                "reading. It cannot tell which have passed their limit, so it may be far out."
            )
            choice = replace(choice, warning=warning)
    elif not any(terms.limits_age for terms in fleet.in_force):
        return Choice("usage alone limits the cover")
    elif unread > 1 - _MOSTLY_READ:
        return Choice(f"{unread:.0%} of the units have no reading")
    elif obstacle:
        return Choice(obstacle)
    else:
        held = method.previous is not None and method.previous.family == FAMILY
        renews = method.process == "renewal"
        is_bivariate, choice = _by_gaps(fleet, exposure, 5.0 if held else 1.0, renews)
        if not is_bivariate:
            return choice
    try:
        if not obstacle:
            return replace(choice, bivariate=fit_bivariate(exposure))
    except NoEstimateError as problem:
        obstacle = f"the bivariate Weibull could not be fitted ({problem})"
    warning = f"The settings pin the bivariate model, but {obstacle}." if fleet.model else ""
    return Choice(obstacle, choice.evidence, warning)


def with_usage_model(by_age: Selection, choice: Choice, exposure: Exposure) -> Selection:
    """Where the bivariate model is booked, the models by age show how far out it may be."""
    evidence = tuple(dict.fromkeys((*choice.evidence, *by_age.evidence)))
    if (model := choice.bivariate) is None:
        return replace(by_age, evidence=evidence)
    own, rival = (one.future(exposure, exposure.outstanding)[0] for one in (model, by_age.leader))
    others = (
        replace(one, status="set aside", note="it uses age alone", weight=0.0)
        if one.weight
        else one
        for one in by_age.candidates
    )
    return replace(
        by_age.only(model),
        reason="",
        warnings=(),
        candidates=(model.candidate("chosen", weight=1.0), *others),
        evidence=evidence,
        runner_up=by_age.leader,
        misfit=math.hypot(by_age.misfit, min(abs(rival / own - 1), 1.0) if own > 0 else 0.0),
        may_borrow=False,
    )


def _obstacle(fleet: Fleet, method: Method) -> str:
    units = fleet.histories
    if units.first_only or any(fleet.periods[p].refunds for p in np.unique(fleet.period)):
        return "a refund or a return ends the cover at a unit's first failure"
    if method.selection == "published" or {method.process, method.family} - {
        *(None, "renewal", "weibull")
    }:
        return "the settings pin a model of age or usage alone"
    if method.covariates:
        return "the bivariate model takes no covariates"
    pairs = int(np.isfinite(gap_usages(fleet, 0.0)[1][~units.gaps.censored]).sum())
    if pairs < _FEWEST_PAIRS:
        return f"only {pairs} gaps between repairs have both an age and a usage"
    return ""


def _by_gaps(
    fleet: Fleet, exposure: Exposure, leniency: float, renews: bool
) -> tuple[bool, Choice]:
    """An analysis of variance of ln(usage / age) over the gaps: are they bivariate, and why."""
    length, usage = gap_usages(fleet, 0.0)
    known = (usage > 0) & (length > _SHORT * np.median(length))
    logs = np.log(usage[known] / length[known])
    _, unit, sizes = np.unique(
        fleet.histories.gaps.history[known], return_inverse=True, return_counts=True
    )
    total, groups = logs.size, sizes.size
    if total - groups < _FEWEST_PAIRS - 1:
        return False, Choice("too few units have two gaps with readings to show a change of rate")
    means = np.bincount(unit, logs) / sizes
    within = float(np.sum((logs - means[unit]) ** 2)) / (total - groups)
    if within < _STEADY**2:
        return False, Choice("a unit's rate hardly changes from one repair to the next")
    evidence: tuple[Evidence, ...] = ()
    why = f"one machine has every reading, and its rate varies by {within**0.5:.0%} between repairs"
    if groups > 1:
        ratio = float(sizes @ (means - logs.mean()) ** 2) / (groups - 1) / within
        p_value = float(special.fdtrc(groups - 1, total - groups, ratio))
        size = (total - float(sizes @ sizes) / total) / (groups - 1)
        own = max((ratio - 1) / (ratio - 1 + size), 0.0)
        evidence = (judged("usage-rate", "one rate for all units", ratio, p_value),)
        why = f"the units account for {own:.0%} of the variance in the gaps' usage rates"
        if own > _OWN_SHARE[1] or (own > _OWN_SHARE[0] and p_value <= LEVEL / leniency):
            return False, Choice(why, evidence)
        why = why.replace("account for", "account for only")
    # Few units cannot compare their first gaps, and many new ones show a trend even under renewal.
    test = "trend" if groups < _FEW_UNITS else "two-sample"
    for found in [row for row in compare_gaps(exposure) if row.test == test and not renews][:1]:
        if found.p_value is not None and found.p_value <= _RENEWAL_LEVEL / leniency:
            return False, Choice("later gaps differ from earlier ones", evidence)
        evidence += (found,)
    return True, Choice(why, evidence)


def usage_cautions(fleet: Fleet, fit: ClockFit) -> Iterator[str]:
    law = fit.clock.law
    if not fit.clock.is_used:
        return
    if fleet.assumed and fleet.assumed.borrowed_from:
        yield (
            f"No unit has a reading, so usage rates are taken from {fleet.assumed.borrowed_from}. "
            "Set rate in [warranty] if they differ."
        )
    elif fleet.assumed and fit.read >= _FEW_READINGS:
        seen = float(np.nanmedian(fleet.mean_rates))
        low, high = np.interp([0.1, 0.9], np.cumsum(law.shares), law.rates)
        if not low / _FAR_OUT <= seen <= high * _FAR_OUT:
            yield (
                f"The readings show {seen / law.typical:.3g} times the usage rate in the settings. "
                "Check its period and its unit."
            )
    elif not fleet.assumed and fit.read < _FEW_READINGS:
        yield f"Usage rates rest on the readings of only {fit.read} unit{'s' * (fit.read != 1)}."
    if fit.is_guess and not math.isclose(law.sd, 0.0, abs_tol=1e-9 * law.mean):
        yield (
            "Too few readings or failures to tell whether more usage shortens life, so it is taken "
            "not to. Set acceleration = 1 in [model] if usage alone wears the part."
        )
    if outliers := fit.outlier_readings:
        yield (
            f"{outliers:,} unit{'s have' if outliers > 1 else ' has'} a reading far from any "
            "likely usage rate, which is left out of the fit."
        )
