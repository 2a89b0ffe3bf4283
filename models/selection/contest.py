"""A segment's fitted models side by side, and the record of how each fared."""

import math
from dataclasses import dataclass, field

from ..exposure.segment import ModelName
from ..names import NO_FAMILY
from ..processes.process import Model
from ..results import Candidate, Evidence
from . import weights as rules
from .admission import SIMPLE
from .observed_curve import Agreement, ObservedCurve
from .trials import Trial
from .wording import describe

OBSERVED = ModelName("mean-cumulative", NO_FAMILY)
Weights = dict[ModelName, float]


@dataclass
class Contest:
    """The fitted models with their scores, of which lower is better, and the checks made so far."""

    observed: ObservedCurve
    models: dict[ModelName, Model]
    scores: dict[ModelName, float]
    checks: dict[ModelName, Agreement] = field(default_factory=dict)
    twins: dict[ModelName, ModelName] = field(default_factory=dict)  # and who took their weight

    def agrees(self, name: ModelName) -> bool:
        if name not in self.checks:
            self.checks[name] = self.observed.check(self.models[name])
        return not rules.contradicts(self.checks[name])

    def near(self, score: float) -> list[ModelName]:
        return [name for name, own in self.scores.items() if own <= score + rules.PLAUSIBLE]

    def weigh(self, names: list[ModelName]) -> Weights:
        return rules.from_scores({name: self.scores[name] for name in names})

    def extrapolating(self, weights: Weights, unseen: float) -> Weights:
        """Lean to the lower reserves, but to none below those of the simple families."""
        reserves = {name: self.checks[name].reserve for name in weights}
        simple = [reserves[name] for name in weights if name.family in SIMPLE]
        least, events = min(simple or reserves.values()), self.observed.exposure.event_count
        if least <= 0:
            return weights
        return rules.normalised(
            {
                name: rules.for_extrapolation(
                    weight, max(reserves[name] / least, 1), unseen, events
                )
                for name, weight in weights.items()
            }
        )

    def overlooked(self, likely: Weights, booked: Weights) -> float:
        """The spread, as a share of the reserve, that the booked weights hide from the likely."""
        reserves = {name: self.observed.reserve(self.models[name]) for name in {**likely, **booked}}
        mean = sum(weight * reserves[name] for name, weight in booked.items())
        wide, narrow = (
            sum(weight * (reserves[name] - mean) ** 2 for name, weight in weights.items())
            for weights in (likely, booked)
        )
        return min(math.sqrt(max(wide - narrow, 0.0)) / mean, 1.0) if mean > 0 else 0.0

    def distinct(self, weights: Weights, previous: ModelName | None) -> Weights:
        """Families that give one process nearly the same reserve count as the heaviest of them."""
        margin = rules.same_reserve(self.observed.exposure.event_count)
        kept: Weights = {}
        held = rules.favour_previous_model(weights, previous)
        for name in sorted(weights, key=lambda name: -held[name]):
            same = (
                other
                for other in kept
                if other.process == name.process
                and abs(self.checks[other].reserve - self.checks[name].reserve)
                <= margin * self.checks[other].reserve
            )
            twin = next(same, name)
            kept[twin] = kept.get(twin, 0.0) + weights[name]
            if twin != name:
                self.twins[name] = twin
        return kept

    def tempered(self, weights: Weights) -> Weights:
        """Move weight from extrapolations that the data leave loose to the latest observed rate."""
        exposure, steady = self.observed.exposure, self.observed.reserve(self.models[OBSERVED])
        kept = {}
        for name, weight in weights.items():
            model = self.models[name] = self.models[name].settled(exposure)
            # Both reserves share the error in the overall level of claims.
            variance = model.relative_variance - 1 / exposure.event_count
            kept[name] = weight * rules.credibility(self.checks[name].reserve / steady, variance)
        return {**kept, OBSERVED: max(1 - sum(kept.values()), 0.0)}


def candidate_rows(
    trials: list[Trial], contest: Contest, weights: Weights
) -> tuple[Candidate, ...]:
    best = min(contest.scores.values(), default=0.0)
    rows = []
    for trial in trials:
        name, model = trial.name, trial.model
        if model is None:
            status = "set aside" if trial.skipped else "failed"
            rows.append(Candidate(name.process, name.family, trial.sample, status, trial.problem))
            continue
        if name in weights:
            leads = name == next(iter(weights))
            status, note = ("chosen", "") if leads else ("plausible", "it shares in the average")
        elif contest.twins.get(name) in weights:
            twin = describe(contest.twins[name])
            status, note = "set aside", f"it gives nearly the same reserve as the {twin}"
        elif name == OBSERVED:
            status, note = "set aside", "it serves as the check on the other models"
        elif name in contest.checks and not contest.agrees(name):
            status, note = "rejected", "it contradicts the claims observed by age"
        else:
            status, note = (
                "set aside",
                f"it fits less well, by a score of {contest.scores[name] - best:.1f}",
            )
        rows.append(model.candidate(status, note, weights.get(name, 0.0)))
    return tuple(
        sorted(rows, key=lambda row: (-row.weight, math.inf if row.aic is None else row.aic))
    )


def observed_evidence(contest: Contest) -> tuple[Evidence, ...]:
    rows = []
    for name, check in contest.checks.items():
        subject = f"{describe(name)} against the observed curve"
        for test, statistic, p_value, failed in (
            ("anchor-shape", check.chi_square, check.shape_p, rules.wrong_shape(check)),
            ("anchor-reserve", check.shift, check.shift_p, rules.wrong_reserve(check)),
        ):
            decision = "rejected" if failed else "not rejected"
            rows.append(Evidence(test, subject, statistic, p_value, decision))
    return tuple(rows)
