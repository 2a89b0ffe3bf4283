"""The corrected selection: models weighed by likelihood, and held against the observed curve."""

import math
from dataclasses import replace

import numpy as np

from ..exposure.segment import Method, ModelName
from ..lifetimes import NoEstimateError
from ..names import REPAIR_PROCESSES
from ..processes.covariates.fits import CovariateFits
from ..processes.gap_fits import GapFits
from ..processes.process import Model
from . import weights as rules
from .admission import Admission
from .contest import OBSERVED, Contest, candidate_rows, observed_evidence
from .fallback import fall_back
from .gap_comparisons import compare_gaps
from .observed_curve import ObservedCurve
from .selected import Member, Selection
from .trials import Trial, try_models
from .wording import describe

# The observed curve can be booked while no more of the reserve than this lies past it.
_MOST_UNSEEN = 0.25
_UNKNOWN = 0.1  # the error, past the observed ages, of the truth being none of the candidates
_OBSERVED_EVENTS = 30  # fewer than this leave it too rough to share the booking with a model


def choose(fits: GapFits, method: Method, covariates: CovariateFits | None) -> Selection:
    """Raises NoEstimateError if there are `covariates`, and no model can take them."""
    tests = compare_gaps(fits.exposure)
    selection = _choose(fits, method, Admission(fits, tests, method.previous), covariates)
    return replace(selection, evidence=(*tests, *selection.evidence))


def _choose(
    fits: GapFits, method: Method, admission: Admission, covariates: CovariateFits | None
) -> Selection:
    exposure = fits.exposure
    curve = ObservedCurve(exposure)
    observed = curve.model()
    unseen = curve.unseen_share(observed)
    if method.process == "mean-cumulative":
        return _pinned_observed(observed, unseen)

    trials = try_models(fits, method, admission, covariates)
    nearest = {"power-law-frailty": "power-law", **REPAIR_PROCESSES}.get(method.process or "")
    if nearest and trials[0].model is None:
        trials += try_models(
            fits, replace(method, process=nearest, family="weibull"), admission, covariates
        )
    lost = method.family not in (None, "exponential", "weibull") and not any(
        one.model for one in trials
    )
    if lost:  # most families end at the Weibull when they have no estimate
        trials += try_models(fits, replace(method, family="weibull"), admission, covariates)
    models = {trial.name: trial.model for trial in trials if trial.model is not None}
    # Where nearly every unit has failed, the lives have been seen however young the units are.
    claims = float(observed.accumulated(np.array([exposure.oldest]))[0])
    beyond = unseen * min(2 * math.exp(-claims), 1.0)
    scores = {name: _score(model, exposure.event_count, beyond) for name, model in models.items()}
    contest = Contest(curve, models, dict(sorted(scores.items(), key=lambda item: item[1])))
    if not models and covariates:
        raise NoEstimateError(trials[0].problem if trials else "no such model suits these records")
    if not models:
        cause = f"The {describe(trials[0].name)} could not be fitted ({trials[0].problem})"
        selection = fall_back(exposure, cause)
        rows = candidate_rows(trials, contest, {})
        return replace(selection, candidates=(*selection.candidates, *rows))

    if method.is_pinned:
        weights, reason = _pinned(contest, method.previous, method)
        unshown = 0.0
    else:
        if not covariates:  # which the observed curve knows nothing of
            models[OBSERVED] = observed
            trials.append(Trial(OBSERVED, "histories", observed))
        weights, reason, unshown = _weighed(
            contest, method.previous, unseen <= _MOST_UNSEEN, beyond
        )
    leader = next(iter(weights))
    warnings, misfit = [], 0.0
    if leader != OBSERVED and not contest.agrees(leader):
        misfit = curve.misfit(models[leader])
        warnings.append(
            f"The {describe(leader)} contradicts the claims observed by age, so the reserve may "
            "be far from the truth."
        )
    if lost:
        reason = f"The {describe(leader)} is used, as the family in the settings cannot be fitted."
        warnings.append(
            f"The {describe(trials[0].name)} could not be fitted ({trials[0].problem}), so the "
            f"{describe(leader)} is used."
        )
    for pin, booked in ((method.process, leader.process), (method.family, leader.family)):
        if pin not in (None, booked) and not (lost and pin == method.family):
            warnings.append(
                f'The settings ask for "{pin}", but it cannot be fitted to these repairs, so the '
                f"{describe(leader)} is used."
            )
    rivals = [name for name in [*weights, *contest.near(min(scores.values()))] if name != leader]
    rivals = [name for name in rivals if name not in contest.twins]
    return Selection(
        members=tuple(Member(weight, models[name]) for name, weight in weights.items()),
        reason=reason,
        warnings=tuple(warnings),
        candidates=candidate_rows(trials, contest, weights),
        evidence=observed_evidence(contest),
        runner_up=models[rivals[0]] if rivals else None,
        misfit=math.hypot(misfit, unshown),
        frailty_variance=curve.frailty_variance,
    )


def _score(model: Model, events: float, unseen: float) -> float:
    fit = rules.penalty(model.size, events) - 2 * (model.log_likelihood or 0.0)
    return fit + rules.handicap(model.name, unseen)


def _pinned_observed(observed: Model, unseen: float) -> Selection:
    warning = (
        "Much of the reserve lies at ages that too few units have reached for the observed curve. "
        "Claims are taken to go on there at their latest rate."
    )
    return Selection(
        members=(Member(1.0, observed),),
        reason="The settings pin the observed curve (the mean cumulative function).",
        warnings=(warning,) if unseen > _MOST_UNSEEN else (),
        candidates=(observed.candidate("chosen", weight=1.0),),
    )


def _pinned(
    contest: Contest, previous: ModelName | None, method: Method
) -> tuple[dict[ModelName, float], str]:
    names = [name for name in contest.scores if contest.agrees(name)] or list(contest.scores)
    leader = next(iter(rules.booked(rules.favour_previous_model(contest.weigh(names), previous))))
    if len(contest.scores) == 1:
        return {leader: 1.0}, f"The settings pin the {describe(leader)}."
    pin = "process" if method.process else "family"
    return {leader: 1.0}, f"The settings pin the {pin}; the {describe(leader)} fits best."


def _weighed(
    contest: Contest, previous: ModelName | None, in_reach: bool, beyond: float
) -> tuple[dict[ModelName, float], str, float]:
    """The weights, their reason, and the error that they do not show, as a share of the reserve."""
    best = next(iter(contest.scores.values()))
    names = [name for name in contest.near(best) if contest.agrees(name)]
    may_book_observed = OBSERVED in contest.models
    if not names and in_reach and may_book_observed:
        reason = (
            "No likely model agrees with the claims observed by age, and those reach the end of "
            "cover, so the observed curve itself is used."
        )
        return {OBSERVED: 1.0}, reason, _UNKNOWN * beyond
    agreed = next((name for name in contest.scores if contest.agrees(name)), None)
    if agreed is None:
        names = contest.near(best)
    elif not names:
        names = [name for name in contest.near(contest.scores[agreed]) if contest.agrees(name)]
    likely = contest.weigh(names)
    weights = contest.extrapolating(likely, beyond)
    if may_book_observed and in_reach and contest.observed.exposure.event_count >= _OBSERVED_EVENTS:
        shift = sum(weight * contest.checks[name].shift for name, weight in weights.items())
        share = rules.observed_weight(shift)
        weights = {name: (1 - share) * weight for name, weight in weights.items()}
        weights[OBSERVED] = share
    elif may_book_observed and not in_reach:
        weights = contest.tempered(rules.booked(weights))
    first = max(weights, key=weights.__getitem__)
    weights = rules.booked(
        rules.favour_previous_model(contest.distinct(weights, previous), previous)
    )
    unshown = math.hypot(
        _UNKNOWN * beyond, 0.0 if in_reach else contest.overlooked(likely, weights)
    )
    return weights, _reason(weights, first, agreed is not None, in_reach), unshown


def _reason(weights: dict[ModelName, float], first: ModelName, agrees: bool, in_reach: bool) -> str:
    leader, others = next(iter(weights)), len(weights) - 1
    if leader != first:
        why = "led last time, and the evidence against it is not clear"
    elif leader == OBSERVED and not in_reach:
        why = "is continued at its latest rate, as no model forecasts the later ages well enough"
    elif leader == OBSERVED:
        why = "reaches the end of cover, and the fitted models' reserves differ from its own"
    elif agrees and not in_reach:
        why = "agrees with the observed claims, and is the safest guide to the ages not yet seen"
    elif agrees:
        why = "fits best of the models that agree with the observed claims"
    else:
        why = "fits best, though no model agrees with the observed claims"
    # The weights are left to the candidates' rows, since borrowing may yet change them.
    return f"The {describe(leader)} {why}{'; it is averaged with other models' * (others > 0)}."
