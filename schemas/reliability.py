"""`[reliability]`: the Bayesian Weibull that is reported for each segment. It moves no reserve."""

from typing import Self

from pydantic import Field, model_validator

from .section import Section
from .warranty import entry_for


class Belief(Section):
    threshold: float = Field(default=0.6, gt=0, lt=1)
    max_shape: float = Field(default=10.0, gt=0, le=1000)
    prior_shape: float | None = Field(default=None, gt=0)
    prior_shape_sd: float | None = Field(default=None, gt=0)
    prior_scale: float | None = Field(default=None, gt=0)
    prior_weight: float = Field(default=1.0, gt=0)


class ReliabilitySettings(Belief):
    components: dict[str, Belief] = {}

    def belief(self, component: str) -> Belief:
        """These settings, with the keys that the component's own table gives."""
        own = entry_for(self.components, component)
        return self.model_copy(update=own.model_dump(exclude_unset=True) if own else {})

    @model_validator(mode="after")
    def _agree(self) -> Self:
        beliefs: list[Belief] = [self, *map(self.belief, self.components)]
        for belief in beliefs:
            if (belief.prior_shape is None) != (belief.prior_shape_sd is None):
                raise ValueError("give prior_shape and prior_shape_sd together")
            if (belief.prior_shape or 0) >= belief.max_shape:
                raise ValueError(f"prior_shape must be below max_shape, {belief.max_shape:g}")
        return self
