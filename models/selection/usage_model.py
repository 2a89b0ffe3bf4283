"""Whether a usage rate belongs to the unit, or is drawn anew for each part."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..exposure.exposure import Exposure
from ..exposure.segment import Method, Segment
from ..exposure.usage.fleet import Fleet
from ..processes.bivariate import FAMILY, gap_usages
from ..results import Evidence
from .gap_tests import LEVEL, compare_gaps

_FEWEST_PAIRS = 6
_MOSTLY_READ = 0.9
_SHORT = 0.05  # a gap below this share of the median one gives too rough a rate
_STEADY = 0.05  # a rate that varies less than this between gaps, in its logarithm, is constant
# Units keep their rates if they account for more of the variance than the second figure, or for
# more than the first and the F test agrees.
_OWN_SHARE = (0.2, 0.5)
_RENEWAL_LEVEL = 0.01
_FEW_UNITS = 10


@dataclass(frozen=True)
class Choice:
    bivariate: bool
    why: str  # completes "…, because"
    evidence: tuple[Evidence, ...] = ()
    warning: str = ""


def choose_model(segment: Segment, fleet: Fleet, method: Method, exposure: Exposure) -> Choice:
    if fleet.model == "usage-rate" or fleet.acceleration is not None:
        return Choice(False, "the settings pin it")
    obstacle = _obstacle(fleet, method)
    count = fleet.histories.count
    unread = float(count[np.isnan(fleet.mean_rates)].sum() / max(count.sum(), 1e-300))
    if fleet.model == "bivariate":
        warning = f"The settings pin the bivariate model, but {obstacle}." if obstacle else ""
        if not obstacle and unread > 1 - _MOSTLY_READ:
            warning = (
                f"The settings pin the bivariate model, but {unread:.0%} of the units have no "
                "reading. It cannot tell which have passed their limit, so it may be well out."
            )
        return Choice(not obstacle, obstacle or "the settings pin it", warning=warning)
    if not any(terms.limits_age for terms in fleet.in_force):
        return Choice(False, "usage alone limits the cover")
    if unread > 1 - _MOSTLY_READ:
        return Choice(False, f"{unread:.0%} of the units have no reading")
    if obstacle:
        return Choice(False, obstacle)
    held = segment.previous is not None and segment.previous.family == FAMILY
    return _by_gaps(fleet, exposure, 5.0 if held else 1.0, renews=method.process == "renewal")


def _obstacle(fleet: Fleet, method: Method) -> str:
    units = fleet.histories
    if units.first_only or any(fleet.periods[p].refunds for p in np.unique(fleet.period)):
        return "cover ends at a unit's first failure"
    if method.selection == "published" or {method.process, method.family} - {
        *(None, "renewal", "weibull")
    }:
        return "the settings pin a model of one clock"
    pairs = int(np.isfinite(gap_usages(fleet, 0.0)[1][~units.gaps.censored]).sum())
    if pairs < _FEWEST_PAIRS:
        return f"only {pairs} gaps between repairs have both an age and a usage"
    return ""


def _by_gaps(fleet: Fleet, exposure: Exposure, leniency: float, renews: bool) -> Choice:
    """An analysis of variance of ln(usage / age) over the gaps, by unit."""
    length, usage = gap_usages(fleet, 0.0)
    known = (usage > 0) & (length > _SHORT * np.median(length))
    logs = np.log(usage[known] / length[known])
    _, unit, sizes = np.unique(
        fleet.histories.gaps.history[known], return_inverse=True, return_counts=True
    )
    total, groups = logs.size, sizes.size
    if total - groups < _FEWEST_PAIRS - 1:
        return Choice(False, "too few units have two gaps with readings to show a change of rate")
    means = np.bincount(unit, logs) / sizes
    within = float(np.sum((logs - means[unit]) ** 2)) / (total - groups)
    if within < _STEADY**2:
        return Choice(False, "a unit's rate hardly changes from one repair to the next")
    evidence: tuple[Evidence, ...] = ()
    why = f"one machine has every reading, and its rate varies by {within**0.5:.0%} between repairs"
    if groups > 1:
        ratio = float(sizes @ (means - logs.mean()) ** 2) / (groups - 1) / within
        p_value = float(special.fdtrc(groups - 1, total - groups, ratio))
        size = (total - float(sizes @ sizes) / total) / (groups - 1)
        own = max((ratio - 1) / (ratio - 1 + size), 0.0)
        decision = "rejected" if p_value <= LEVEL else "not rejected"
        evidence = (Evidence("usage-rate", "one rate for all units", ratio, p_value, decision),)
        why = f"the units account for {own:.0%} of the variance in the gaps' usage rates"
        if own > _OWN_SHARE[1] or (own > _OWN_SHARE[0] and p_value <= LEVEL / leniency):
            return Choice(False, why, evidence)
        why = why.replace("account for", "account for only")
    # Few units cannot compare their first gaps, and many new ones show a trend even under renewal.
    test = "trend" if groups < _FEW_UNITS else "two-sample"
    for found in [row for row in compare_gaps(exposure) if row.test == test and not renews][:1]:
        if found.p_value is not None and found.p_value <= _RENEWAL_LEVEL / leniency:
            return Choice(False, "later gaps differ from earlier ones", evidence)
        evidence += (found,)
    return Choice(True, why, evidence)
