"""The corrected selection: weigh the models by likelihood, and hold them against the anchor."""

import math
from dataclasses import dataclass, field, replace

from ..names import NO_FAMILY
from ..processes.gap_fits import GapFits
from ..processes.process import Model
from ..results import Candidate, Evidence
from ..segment import Method, ModelName, Segment
from . import weights as rules
from .anchor import Agreement, Anchor
from .fallback import fall_back
from .selected import Member, Selection
from .trials import Trial, try_models
from .wording import describe

_OBSERVED = ModelName("mean-cumulative", NO_FAMILY)
# The observed curve can be booked while no more of the reserve than this lies past it.
_MOST_UNSEEN = 0.25
_ANCHOR_EVENTS = 30  # fewer than this leave it too rough to share the booking with a model


@dataclass
class _Contest:
    """The fitted models with their scores, of which lower is better, and the checks made so far."""

    anchor: Anchor
    models: dict[ModelName, Model]
    scores: dict[ModelName, float]
    checks: dict[ModelName, Agreement] = field(default_factory=dict)

    def agrees(self, name: ModelName) -> bool:
        if name not in self.checks:
            self.checks[name] = self.anchor.check(self.models[name])
        return not rules.contradicts(self.checks[name])

    def near(self, score: float) -> list[ModelName]:
        return [name for name, own in self.scores.items() if own <= score + rules.PLAUSIBLE]

    def weigh(self, names: list[ModelName]) -> dict[ModelName, float]:
        return rules.from_scores({name: self.scores[name] for name in names})


def choose(segment: Segment, fits: GapFits, method: Method) -> Selection:
    exposure = fits.exposure
    anchor = Anchor(exposure, segment.cover)
    observed = anchor.model()
    unseen = anchor.unseen_share(observed)
    if method.process == "mean-cumulative":
        return _pinned_observed(observed, unseen)

    trials = try_models(fits, method)
    if method.process == "power-law-frailty" and trials[0].model is None:
        trials += try_models(fits, replace(method, process="power-law"))
    models = {trial.name: trial.model for trial in trials if trial.model is not None}
    scores = {name: _score(model, exposure.event_count, unseen) for name, model in models.items()}
    contest = _Contest(anchor, models, dict(sorted(scores.items(), key=lambda item: item[1])))
    if not models:
        cause = f"The {describe(trials[0].name)} could not be fitted ({trials[0].problem})"
        selection = fall_back(segment, exposure, cause)
        return replace(selection, candidates=_candidates(trials, contest, {}))

    if method.process or method.family:
        weights, reason = _pinned(contest, segment.previous, method)
    else:
        models[_OBSERVED] = observed
        weights, reason = _weighed(contest, segment.previous, unseen <= _MOST_UNSEEN)
        trials.append(Trial(_OBSERVED, "histories", observed))
    leader = next(iter(weights))
    warnings, misfit = [], 0.0
    if leader != _OBSERVED and not contest.agrees(leader):
        misfit = anchor.misfit(models[leader])
        warnings.append(
            f"The {describe(leader)} contradicts the claims observed by age, so its reserve may "
            "be well out."
        )
    if method.process and leader.process != method.process:
        warnings.append(
            f'These histories give no estimate of the pinned process "{method.process}", so the '
            f"{describe(leader)} is booked."
        )
    rivals = [name for name in [*weights, *contest.near(min(scores.values()))] if name != leader]
    return Selection(
        members=tuple(Member(weight, models[name]) for name, weight in weights.items()),
        reason=reason,
        warnings=tuple(warnings),
        candidates=_candidates(trials, contest, weights),
        evidence=_evidence(contest),
        runner_up=models[rivals[0]] if rivals else None,
        misfit=misfit,
    )


def _score(model: Model, events: float, unseen: float) -> float:
    if model.log_likelihood is None:
        return rules.handicap(model.name, unseen)
    fit = rules.penalty(model.size, events) - 2 * model.log_likelihood
    return fit + rules.handicap(model.name, unseen)


def _pinned_observed(observed: Model, unseen: float) -> Selection:
    warning = (
        f"{unseen:.0%} of the reserve lies at ages that the mean cumulative function does not "
        "reach; it is carried on there at its latest rate."
    )
    return Selection(
        members=(Member(1.0, observed),),
        reason="The settings pin the mean cumulative function.",
        warnings=(warning,) if unseen > _MOST_UNSEEN else (),
        candidates=(Candidate("mean-cumulative", NO_FAMILY, "histories", "chosen", weight=1.0),),
    )


def _pinned(
    contest: _Contest, previous: ModelName | None, method: Method
) -> tuple[dict[ModelName, float], str]:
    names = [name for name in contest.scores if contest.agrees(name)] or list(contest.scores)
    leader = next(iter(rules.booked(rules.holding(contest.weigh(names), previous))))
    if len(contest.scores) == 1:
        return {leader: 1.0}, f"The settings pin the {describe(leader)}."
    pin = "process" if method.process else "family"
    return {leader: 1.0}, f"The settings pin the {pin}; the {describe(leader)} fits best."


def _weighed(
    contest: _Contest, previous: ModelName | None, in_reach: bool
) -> tuple[dict[ModelName, float], str]:
    best = next(iter(contest.scores.values()))
    names = [name for name in contest.near(best) if contest.agrees(name)]
    if not names and in_reach:
        return {_OBSERVED: 1.0}, (
            "No likely model agrees with the claims observed by age, and those reach the end of "
            "cover, so the mean cumulative function is booked."
        )
    agreed = next((name for name in contest.scores if contest.agrees(name)), None)
    if agreed is None:
        names = contest.near(best)
    elif not names:
        names = [name for name in contest.near(contest.scores[agreed]) if contest.agrees(name)]
    weights = contest.weigh(names)
    if in_reach and contest.anchor.exposure.event_count >= _ANCHOR_EVENTS:
        shift = sum(weight * contest.checks[name].shift for name, weight in weights.items())
        share = rules.anchor_weight(shift)
        weights = {name: (1 - share) * weight for name, weight in weights.items()}
        weights[_OBSERVED] = share
    first = max(weights, key=weights.__getitem__)
    weights = rules.booked(rules.holding(weights, previous))
    return weights, _reason(weights, first, agreed is not None)


def _reason(weights: dict[ModelName, float], first: ModelName, agrees: bool) -> str:
    leader, others = next(iter(weights)), len(weights) - 1
    if leader != first:
        why = "led last time, and the evidence against it is not clear"
    elif leader == _OBSERVED:
        why = "reaches the end of cover, and the likely models' reserves stray from it"
    elif agrees:
        why = "is the likeliest, for its size, of the models that agree with the observed claims"
    else:
        why = "is the likeliest model for its size, though none agrees with the observed claims"
    if not others:
        return f"The {describe(leader)} {why}."
    return (
        f"The {describe(leader)} {why}; it has {weights[leader]:.0%} of the weight in an average "
        f"with {others} other model{'s' * (others > 1)}."
    )


def _candidates(
    trials: list[Trial], contest: _Contest, weights: dict[ModelName, float]
) -> tuple[Candidate, ...]:
    best = min(contest.scores.values(), default=0.0)
    rows = []
    for trial in trials:
        name, model = trial.name, trial.model
        row = Candidate(name.process, name.family, trial.sample, "failed", trial.problem)
        if model is None:
            rows.append(replace(row, status="set aside") if trial.skipped else row)
            continue
        if name in weights:
            leads = name == next(iter(weights))
            status, note = ("chosen", "") if leads else ("plausible", "it shares in the average")
        elif name == _OBSERVED:
            status, note = "set aside", "it serves as the check on the other models"
        elif name in contest.checks and not contest.agrees(name):
            status, note = "rejected", "it contradicts the claims observed by age"
        else:
            status, note = "set aside", f"its score trails by {contest.scores[name] - best:.1f}"
        value = model.log_likelihood
        rows.append(
            replace(
                row,
                status=status,
                note=note,
                parameters=model.parameters,
                standard_errors=model.standard_errors,
                log_likelihood=value,
                aic=None if value is None else 2 * model.size - 2 * value,
                weight=weights.get(name, 0.0),
            )
        )
    return tuple(
        sorted(rows, key=lambda row: (-row.weight, math.inf if row.aic is None else row.aic))
    )


def _evidence(contest: _Contest) -> tuple[Evidence, ...]:
    rows = []
    for name, check in contest.checks.items():
        subject = f"{describe(name)} against the mean cumulative function"
        for test, statistic, p_value, failed in (
            ("anchor-shape", check.chi_square, check.shape_p, rules.wrong_shape(check)),
            ("anchor-reserve", check.shift, check.shift_p, rules.wrong_reserve(check)),
        ):
            decision = "rejected" if failed else "not rejected"
            rows.append(Evidence(test, subject, statistic, p_value, decision))
    return tuple(rows)
