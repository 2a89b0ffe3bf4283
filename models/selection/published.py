"""Greselda's algorithm exactly as printed. It ignores the units that have not failed."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from ..exposure.exposure import Exposure
from ..exposure.histories import Histories
from ..exposure.segment import Method, ModelName
from ..exposure.terms import MULTIPLES
from ..lifetimes import CORE_FAMILIES, Distribution, LifeData, NoEstimateError, distribution, smooth
from ..processes.gap_fits import FIRST
from ..processes.process import Model
from ..processes.renewal_function import on_one_grid
from ..processes.tabulated import tabulate
from ..results import Candidate, Evidence
from .fallback import fall_back
from .gap_comparisons import two_sample_ks
from .kolmogorov import ks_distance
from .paper_estimators import ESTIMATORS, paper_estimate
from .selected import Member, Selection
from .verdicts import LEVEL

STEP_DAYS = 3.65
_FEWEST_FAILURES = 3
_MOST_COMPARISONS = 50  # one more gap in so large a pool cannot move the statistic
_MOST_POINTS = 2000
_SURE_HAZARD = 40.0  # a law with a last age has an infinite one beyond it
_WARNING = (
    "The published algorithm ignores units that have not failed, and so overstates claims. "
    "Do not book its figure."
)


@dataclass(frozen=True)
class PublishedChoice:
    distribution: Distribution  # in the histories' age unit
    candidates: tuple[Candidate, ...]
    evidence: tuple[Evidence, ...]
    reason: str
    step: float

    @property
    def family(self) -> str:
        return self.distribution.family

    def expected_claims(self, ages: ArrayLike) -> Floats:
        """M(t) by SMVTI at the paper's step."""
        return on_one_grid(self.distribution, ages, "smvti", self.step)


def choose_as_published(exposure: Exposure, method: Method) -> Selection:
    try:
        choice = choose_published(exposure.histories, exposure.day, method.smoothing)
        model = _model(exposure, choice)
    except NoEstimateError as problem:
        return fall_back(exposure, f"There is no published figure ({problem})")
    members = (Member(1.0, model),)
    return Selection(members, choice.reason, (_WARNING,), choice.candidates, choice.evidence)


def published_model(exposure: Exposure, method: Method, family: str) -> Model:
    """The paper's estimate of one family, whether or not it would choose it."""
    choice = choose_published(exposure.histories, exposure.day, method.smoothing)
    if family != choice.family:
        found = [row for row in choice.candidates if row.family == family and row.parameters]
        if not found:
            raise NoEstimateError(f"the published algorithm gives no {family} here")
        choice = replace(choice, distribution=distribution(family, **found[0].parameters))
    return _model(exposure, choice)


def choose_published(
    histories: Histories, day: float, smoothing: str = "empirical"
) -> PublishedChoice:
    """Keep the family with the smallest D on the first gaps, unless later gaps differ from them."""
    lengths, orders = _completed_gaps(histories)
    first = np.sort(lengths[orders == 1])
    if first.size < _FEWEST_FAILURES or first[0] == first[-1]:
        raise NoEstimateError(
            f"the published algorithm needs {_FEWEST_FAILURES} first failures, not all at one age; "
            f"there are {first.size}"
        )
    data = LifeData.of(first, resolution=min(day, first[first > 0][0]))
    tried = [_try(family, first, data) for family in CORE_FAMILIES]
    winner, law = min(
        ((candidate, law) for candidate, law in tried if law is not None),
        key=lambda pair: pair[0].distance or 0.0,
    )
    evidence = _compare_orders(lengths, orders)
    candidates = [candidate for candidate, _ in tried]
    if any(test.decision == "rejected" for test in evidence):
        law = smooth(data, smoothing)
        reason = (
            "As published: later gaps differ from earlier ones, so the first failures' own "
            f"distribution is used, with {smoothing} smoothing."
        )
        note = "later gaps differ from earlier ones"
        winner = Candidate("renewal", smoothing, FIRST, "", note, law.parameters)
        candidates.append(winner)
    else:
        reason = (
            f"As published: the {winner.family} has the smallest distance to the {first.size:,} "
            f"first failures (D = {winner.distance:.4f}), and no two-sample test rejects."
        )
    chosen = replace(winner, status="chosen", weight=1.0)
    ranked = [chosen, *sorted((c for c in candidates if c is not winner), key=_distance)]
    return PublishedChoice(law, tuple(ranked), evidence, reason, STEP_DAYS * day)


def _distance(candidate: Candidate) -> float:
    return np.inf if candidate.distance is None else candidate.distance


def _completed_gaps(histories: Histories) -> tuple[Floats, Integers]:
    """A length and an order for each claim. An event's further claims are gaps of zero."""
    gaps = histories.gaps
    done = ~gaps.censored
    claims = np.maximum(np.rint(gaps.claims[done]), 1).astype(np.int64)
    history = np.repeat(gaps.history[done], claims)
    lengths = np.zeros(history.size)
    lengths[np.cumsum(claims) - claims] = gaps.length[done]
    orders = np.arange(history.size) - np.searchsorted(history, history) + 1
    copies = np.maximum(np.rint(histories.count[history]), 1).astype(np.int64)
    return np.repeat(lengths, copies), np.repeat(orders, copies)


def _try(family: str, gaps: Floats, data: LifeData) -> tuple[Candidate, Distribution | None]:
    try:
        law = paper_estimate(family, gaps, data)
    except NoEstimateError as error:
        return Candidate("renewal", family, FIRST, "failed", str(error)), None
    note = f"fitted by {ESTIMATORS.get(family, 'maximum likelihood')}, to failures only"
    distance = ks_distance(law, data)
    found = Candidate("renewal", family, FIRST, "set aside", note, law.parameters)
    return replace(found, distance=distance), law


def _compare_orders(lengths: Floats, orders: Integers) -> tuple[Evidence, ...]:
    """Yₖ against Yₖ₊₁, where Yₖ holds the first k gaps of every unit."""
    if orders.max() == 1:
        subject = "first gaps against later ones"
        return (Evidence("two-sample", subject, None, None, "not run: no unit failed twice"),)
    evidence = []
    for order in range(1, min(int(orders.max()), _MOST_COMPARISONS + 1)):
        distance, p_value = two_sample_ks(lengths[orders <= order], lengths[orders <= order + 1])
        subject = f"gaps up to number {order} against gaps up to number {order + 1}"
        decision = "rejected" if p_value < LEVEL else "not rejected"
        evidence.append(Evidence("two-sample", subject, distance, p_value, decision))
    return tuple(evidence)


def _model(exposure: Exposure, choice: PublishedChoice) -> Model:
    """A unit in service is owed M(cover) − M(age), since the paper knows only M."""
    covers = (
        *(exposure.cover * k for k in MULTIPLES),
        float(exposure.histories.cover.max(initial=0.0)),
    )
    steps = math.ceil(max(exposure.oldest, *covers) / choice.step)
    ages = choice.step * np.append(np.arange(0, steps, math.ceil(steps / _MOST_POINTS)), steps)
    ages = np.unique(np.append(ages, covers))
    try:
        if exposure.histories.first_only:  # no renewal follows, so the table is a hazard
            totals = np.minimum(-choice.distribution.log_sf(ages), _SURE_HAZARD)
        else:
            totals = choice.expected_claims(ages)
    except ValueError as problem:
        raise NoEstimateError(str(problem)) from problem
    gaps = exposure.histories.gaps
    failures = float(exposure.histories.count[gaps.history] @ ((gaps.order == 1) & ~gaps.censored))
    late = 0.9 * ages[-1]
    tail_rate = float(totals[-1] - np.interp(late, ages, totals)) / (ages[-1] - late)
    return Model(
        name=ModelName("renewal", choice.family),
        process=tabulate(exposure, ages, totals, tail_rate),
        parameters=choice.distribution.parameters,
        sample=FIRST,
        relative_variance=1 / failures,
    )
