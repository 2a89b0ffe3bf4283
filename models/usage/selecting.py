"""Chooses the models of a segment with a limit on usage, or with refunds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..exposure.exposure import Exposure
from ..exposure.lag import lag_law
from ..exposure.segment import Method, ModelName, Segment
from ..exposure.usage.clock import CALENDAR
from ..exposure.usage.clock_fit import ClockFit, fit_clock
from ..exposure.usage.fleet import Fleet
from ..forecast.claim_cost import Severity, severity
from ..lifetimes import NoEstimateError, distribution
from ..processes.bivariate import FAMILY, NUDGE, fit_pairs
from ..processes.process import Model
from ..processes.renewal import Renewal
from ..results import Candidate
from ..selection.borrowing import borrow_claims
from ..selection.selected import Member, Selection
from ..selection.usage_model import Choice, choose_model
from .selected import CoverSelection
from .stand_in import OnClock, fleet_of

Select = Callable[[Segment, Method], Selection]

_FEW_READINGS = 20
_FAR_OUT = 2.0  # readings whose median is this factor outside the assumed rates contradict them


def select_for_cover(segment: Segment, method: Method, select: Select) -> CoverSelection:
    """`select` is the choice in one dimension."""
    fleet, lag = fleet_of(segment), lag_law(segment.lags, method.mean_lag)
    choice, fit = Choice(False, ""), ClockFit(CALENDAR)
    if fleet.limits_usage:
        exposure = Exposure(fleet.histories, lag, segment.resolution)
        choice = choose_model(segment, fleet, method, exposure)
        if choice.bivariate:
            try:
                return _priced(select_bivariate(fleet, exposure, choice), segment)
            except NoEstimateError as problem:
                why = f"the bivariate Weibull could not be fitted ({problem})"
                warning = f"The settings pin the bivariate model, but {why}." if fleet.model else ""
                choice = Choice(False, why, choice.evidence, warning)
        fit = fit_clock(fleet, segment.day, lag.mean, segment.resolution)

    on_clock, of_refunds = OnClock(segment, fit.clock, lag.mean), fleet.new.refunds
    stand_in = on_clock.for_fitting(of_refunds)
    chosen = select(stand_in, method_for(method, of_refunds))
    other = None
    if (not of_refunds) in on_clock.kinds():
        other = select(on_clock.for_fitting(not of_refunds), method_for(method, not of_refunds))
    evidence = chosen.evidence
    if stand_in.detailed != segment.detailed:
        why = "not run: repairs dated by month give overlapping intervals on a usage clock"
        evidence = tuple(
            replace(row, decision=why) if "detailed_segments" in row.decision else row
            for row in evidence
        )
    selection = CoverSelection(
        **{**vars(chosen), "evidence": (*choice.evidence, *evidence)},
        fit=fit,
        of_refunds=of_refunds,
        other=other,
        stand_in=stand_in,
        preamble=_preamble(fit, choice),
        cautions=tuple(filter(None, (choice.warning, *_cautions(on_clock, fit)))),
    )
    return _priced(selection, segment)


def method_for(method: Method, refunds: bool) -> Method:
    """Only the first failure is refunded, so a pinned process pins no more than its law."""
    if not refunds or method.process in (None, "mean-cumulative"):
        return method
    family = "weibull" if str(method.process).startswith("power-law") else method.family
    process = None if method.selection == "published" else "first-failure"
    return replace(method, process=process, family=family)


def select_bivariate(fleet: Fleet, exposure: Exposure, choice: Choice) -> CoverSelection:
    fit = fit_pairs(fleet, exposure.lag.mean)
    found: dict[str, Any] = {"parameters": fit.parameters, "standard_errors": fit.standard_errors}
    by_age = distribution(
        "weibull", scale=fit.parameters["age_scale"], shape=fit.parameters["age_shape"]
    )
    model = Model(
        ModelName("renewal", FAMILY),
        Renewal(by_age),
        exposure.claims_per_event,
        **found,
    )
    row = Candidate("renewal", FAMILY, "gaps with usage", "chosen", weight=1.0)
    steps = np.linalg.cholesky(fit.covariance).T
    return CoverSelection(
        members=(Member(1.0, model),),
        reason=f"The bivariate Weibull, with a new usage rate for each part, is booked because "
        f"{choice.why}.",
        candidates=(replace(row, **found, log_likelihood=fit.log_likelihood, aic=fit.aic),),
        evidence=choice.evidence,
        lag=exposure.lag,
        cautions=(choice.warning,) if choice.warning else (),
        joint=fit.distribution,
        nudged=tuple(fit.at(fit.free + NUDGE * step) for step in steps),
    )


def _priced(selection: CoverSelection, segment: Segment) -> CoverSelection:
    fleet = fleet_of(segment)
    if not all(terms.refunds for terms in fleet.in_force):
        return replace(selection, severity=severity(segment.costs))
    count = fleet.histories.count
    price = float(count @ fleet.price / count.sum()) if count.any() else fleet.new_price
    basis = "the mean price of a unit; a refund of part of it counts as that part of a claim"
    return replace(selection, severity=Severity(price, 0.0, 0.0, basis))


def _preamble(fit: ClockFit, choice: Choice) -> str:
    if not fit.clock.is_used:
        return ""
    if fit.clock.is_meter:
        return f"Usage is the clock, and each unit keeps its own rate, because {choice.why}."
    return (
        f"The usage-rate model, where each unit keeps its own rate, is booked because {choice.why}."
    )


def _cautions(on_clock: OnClock, fit: ClockFit) -> Iterator[str]:
    fleet, law = on_clock.fleet, fit.clock.law
    if on_clock.borrows_later_lives and any(terms.refunds for terms in fleet.in_force):
        yield "Few units have failed, so refunds rest on the lives of replacement parts too."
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
    if fit.slips:
        yield (
            f"{fit.slips:,} unit{'s have' if fit.slips > 1 else ' has'} a reading far from any "
            "likely usage rate, which is left out of the fit."
        )


def borrow_on_clocks(
    segments: Sequence[Segment], selections: Sequence[Selection], method: Method
) -> list[Selection]:
    """Thin segments borrow claims, but only from those whose clock is in the same unit."""
    groups: dict[bool, dict[int, Segment]] = {False: {}, True: {}}
    for index, (segment, one) in enumerate(zip(segments, selections, strict=True)):
        if not isinstance(one, CoverSelection):
            groups[False][index] = segment
        elif one.stand_in is not None:
            groups[one.fit.clock.is_meter][index] = one.stand_in
        else:  # the bivariate model, which lends its lives by age
            groups[False][index] = replace(segment, histories=fleet_of(segment).histories)
    result = list(selections)
    for group in groups.values():
        lent = borrow_claims(list(group.values()), [selections[i] for i in group], method)
        for index, selection in zip(group, lent, strict=True):
            if not (isinstance(selection, CoverSelection) and selection.joint):
                result[index] = selection
    return result
