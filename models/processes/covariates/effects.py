"""A fitted model's effects, for people to read."""

import math
from dataclasses import dataclass

from scipy import special

from ..process import Model
from .design import Term
from .process import WithCovariates


@dataclass(frozen=True)
class Effect:
    term: Term
    model: str
    coefficient: float
    standard_error: float

    def ratios(self, level: float) -> tuple[float, float, float]:
        """What one unit of the term multiplies the life or the hazard by, and its Wald bounds."""
        reach = float(special.ndtri((1 + level) / 2)) * self.standard_error
        ratio, low, high = (math.exp(min(self.coefficient + x, 700)) for x in (0, -reach, reach))
        return ratio, low, high


def effect_name(name: str) -> str:
    """An effect's key among a model's parameters."""
    return f"effect of {name}"


def effects_of(model: Model) -> list[Effect]:
    process = model.process
    if not isinstance(process, WithCovariates):
        return []
    return [
        Effect(term, process.model, value, model.standard_errors[effect_name(term.name)])
        for term, value in zip(process.terms, process.effects, strict=True)
    ]
