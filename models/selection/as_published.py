"""Greselda's algorithm as printed, as a booked model."""

import math
from dataclasses import replace

import numpy as np

from ..exposure.exposure import Exposure
from ..exposure.segment import Method, ModelName
from ..exposure.terms import MULTIPLES
from ..lifetimes import NoEstimateError, distribution
from ..processes.process import Model
from ..processes.tabulated import tabulate
from .fallback import fall_back
from .published import PublishedChoice, choose_published
from .selected import Member, Selection

_MOST_POINTS = 2000
_SURE_HAZARD = 40.0  # a law with a last age has an infinite one beyond it
_WARNING = (
    "The published algorithm ignores units that have not failed, and so overstates claims. "
    "Do not book its figure."
)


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
        sample="first gaps",
        relative_variance=1 / failures,
    )
