"""The choice among a segment's models with covariates, and what it says of their effects."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..exposure.exposure import Exposure, mean_over
from ..exposure.segment import Method, ModelName, Segment
from ..lifetimes import NoEstimateError
from ..processes.covariates.design import CATEGORY, number_in
from ..processes.covariates.effects import effects_of
from ..processes.covariates.fits import FEW_FAILURES, SAMPLE, CovariateFits
from ..processes.covariates.lives import ACCELERATED, HAZARDS, INTENSITY
from ..processes.covariates.process import WithCovariates, grouped
from ..processes.process import Model
from ..processes.tabulated import Tabulated
from ..results import Evidence
from . import weights as rules
from .anchor import Anchor
from .borrowing import AMPLE
from .contest import Contest, anchor_evidence, candidate_rows
from .selected import Member, Selection
from .trials import Trial
from .wording import describe

_FAMILIES = ("exponential", "weibull", "lognormal", "log-logistic")
_RICHER = ("burr-xii", "weibull-mixture", "limited-failure")  # tried if those are contradicted
_NEED_UNITS = ("delayed-renewal", "power-law-frailty")  # which repairs were repeats
_FAILURES_A_TERM = 5
_UNKNOWN = 0.1  # the error, past the observed ages, of the truth being none of the candidates
_MOST_CODES = 12


def select_with_covariates(
    segment: Segment, exposure: Exposure, method: Method, plain: Callable[[], Selection]
) -> Selection:
    """`plain` is the choice without covariates, which stands, with a warning, if they fail."""
    if exposure.event_count < 2 or exposure.watched == 0:
        return plain()
    pinned = bool(method.process or method.family)
    fits = CovariateFits(exposure, dict(method.links), exact=pinned)
    if not fits.terms:
        return plain()
    try:
        return _choose(segment, fits, method, pinned)
    except NoEstimateError as problem:
        selection = plain()
        warning = f"The reserve does not use {' or '.join(method.covariates)}: {problem}."
        return replace(selection, warnings=(*selection.warnings, warning))


@dataclass
class _Contest(Contest):
    def agrees(self, name: ModelName) -> bool:
        """Old and young units may differ in their covariates, so each age has its own mix."""
        if name not in self.checks:
            model, edges, exposure = self.models[name], self.anchor.edges, self.anchor.exposure
            process, windows = model.process, exposure.windows
            assert isinstance(process, WithCovariates)
            claims, units = np.zeros((2, edges.size - 1))
            for total, rows in grouped(process.totals(exposure)[windows.history], windows.weight):
                at_risk = mean_over(
                    edges, windows.entry[rows], windows.end[rows], windows.weight[rows]
                )
                at_risk += 1e-9 * windows.weight[rows].sum()
                claims += at_risk * np.diff(process.at(total).accumulated(edges))
                units += at_risk
            curve = Tabulated(edges, np.append(0.0, np.cumsum(claims / units)), 0.0)
            self.checks[name] = self.anchor.check(replace(model, process=curve))
        return not rules.contradicts(self.checks[name])


def _choose(segment: Segment, fits: CovariateFits, method: Method, pinned: bool) -> Selection:
    exposure, events = fits.exposure, fits.exposure.event_count
    needed = max(0 if pinned else AMPLE, 2 + _FAILURES_A_TERM * int((~fits.thin).sum()))
    if events < needed:
        raise NoEstimateError(f"the effects need {needed} failures, and there are {events:g}")
    anchor = Anchor(exposure, segment.cover)
    beyond = anchor.unseen_share(anchor.model())
    contest, trials = _Contest(anchor, {}, {}), list[Trial]()

    def enter(names: list[ModelName]) -> list[ModelName]:
        """Fit these too, and give the likely models that agree with the observed claims."""
        for name in names:
            trials.append(_trial(fits, name, method))
            if model := trials[-1].model:
                contest.models[name] = model
                contest.scores[name] = (
                    rules.penalty(model.size, events)
                    + rules.handicap(name, beyond)
                    - 2 * (model.log_likelihood or 0.0)
                )
        contest.scores = dict(sorted(contest.scores.items(), key=lambda item: item[1]))
        best = min(contest.scores.values(), default=0.0)
        return [name for name in contest.near(best) if contest.agrees(name)]

    families = (method.family,) if method.family else (*_FAMILIES, *method.candidates)
    names = enter(list(_names(exposure, method, families)))
    if not names and method.process == "power-law-frailty" and not contest.models:
        names = enter([ModelName("power-law", "weibull")])
    if not names and not method.family:
        richer = tuple(family for family in _RICHER if family not in families)
        names = enter([name for name in _names(exposure, method, richer) if name.family in richer])
    if not contest.models:
        raise NoEstimateError(trials[0].problem if trials else "no such model suits these records")
    if not (names or pinned):
        raise NoEstimateError("the models with covariates contradict the claims observed by age")
    weights = contest.weigh(names or list(contest.scores))
    if names and not pinned:
        weights = contest.extrapolating(weights, beyond)
    weights = rules.booked(rules.holding(weights, segment.previous))
    if pinned:
        weights = {next(iter(weights)): 1.0}
    leader = contest.models[next(iter(weights))]
    warnings, misfit = list(_cautions(fits, method)), 0.0 if pinned else _UNKNOWN * beyond
    if not contest.agrees(leader.name):
        misfit = anchor.misfit(leader)
        warnings.append(
            f"The {describe(leader.name)} contradicts the claims observed by age, so its reserve "
            "may be well out."
        )
    for pin, booked in ((method.process, leader.name.process), (method.family, leader.name.family)):
        if pin not in (None, booked):
            warnings.append(
                f'With covariates these histories give no estimate of "{pin}", so the '
                f"{describe(leader.name)} is booked."
            )
    rivals = [name for name in (*weights, *names) if name != leader.name]
    return Selection(
        members=tuple(Member(weight, contest.models[name]) for name, weight in weights.items()),
        reason=_reason(leader, weights, pinned),
        warnings=tuple(warnings),
        candidates=candidate_rows(trials, contest, weights),
        evidence=(*_tests(leader), *anchor_evidence(contest)),
        runner_up=contest.models[rivals[0]] if rivals else None,
        misfit=misfit,
    )


def _names(exposure: Exposure, method: Method, families: tuple[str, ...]) -> Iterator[ModelName]:
    units, model = exposure.histories, method.covariate_model
    processes = ["renewal", "delayed-renewal", "power-law", "power-law-frailty"]
    if units.first_only or method.process == "first-failure":
        processes = ["first-failure"]
    elif exposure.pooled:  # only the counts by age are known
        processes, families = ["power-law"], ("weibull",)
    elif method.process:
        processes = [method.process]
    elif model:
        processes = processes[2:] if model == INTENSITY else processes[:2]
    if units.anonymous and not method.process:
        processes = [name for name in processes if name not in _NEED_UNITS]
    for process in processes:
        for family in dict.fromkeys(families):
            if family == "weibull" or not process.startswith("power-law"):
                yield ModelName(process, family)


def _trial(fits: CovariateFits, name: ModelName, method: Method) -> Trial:
    model = {None: ACCELERATED, INTENSITY: HAZARDS}.get(
        method.covariate_model, method.covariate_model
    )
    try:
        return Trial(name, SAMPLE, fits.fit(name, str(model)))
    except NoEstimateError as problem:
        return Trial(name, SAMPLE, None, str(problem))


def _reason(leader: Model, weights: dict[ModelName, float], pinned: bool) -> str:
    assert isinstance(leader.process, WithCovariates)
    columns = " and ".join(dict.fromkeys(term.column for term in leader.process.terms))
    words = f"{describe(leader.name)}, with {leader.process.model.replace('-', ' ')} by {columns},"
    if pinned:
        return f"The {words} is the likeliest that the settings allow."
    others = len(weights) - 1
    average = (
        f"; it has {weights[leader.name]:.0%} of the weight in an average with {others} other "
        f"model{'s' * (others > 1)}"
    )
    return f"The {words} leads those that agree with the observed claims{average * (others > 0)}."


def _tests(leader: Model) -> Iterator[Evidence]:
    for effect in effects_of(leader):
        score = effect.coefficient / effect.standard_error
        p_value = float(2 * special.ndtr(-abs(score)))
        decision = "rejected" if p_value <= 0.05 else "not rejected"
        yield Evidence("covariate", f"no effect of {effect.term.name}", score, p_value, decision)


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
