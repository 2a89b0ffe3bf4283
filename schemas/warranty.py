"""`[warranty]`: how long cover lasts, by product and by component."""

from collections.abc import Mapping
from typing import Self, TypeVar

from pydantic import Field, model_validator

from .names import name_key
from .section import Section

DAYS_PER_MONTH = 365.25 / 12
_Entry = TypeVar("_Entry")


def entry_for(table: Mapping[str, _Entry], name: str) -> _Entry | None:
    """The entry of a table of settings that is keyed by product or component."""
    key = name_key(name)
    return next((entry for spelt, entry in table.items() if name_key(spelt) == key), None)


class Terms(Section):
    """A length of cover: in calendar months, in days, or in the log's own age unit."""

    months: int | None = Field(None, gt=0, le=1200)
    days: float | None = Field(None, gt=0, le=36525)
    age: float | None = Field(None, gt=0)

    @property
    def has_length(self) -> bool:
        return any(length is not None for length in (self.months, self.days, self.age))

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if sum(length is not None for length in (self.months, self.days, self.age)) > 1:
            raise ValueError("give only one of months, days and age")
        return self

    def length(self, day: float) -> float:
        """The length in the age unit, of which one day is `day`."""
        if self.months is not None:
            return self.months * DAYS_PER_MONTH * day
        return self.days * day if self.days is not None else self.age or 0.0


class ProductTerms(Terms):
    components: dict[str, Terms] = {}


class WarrantySettings(Terms):
    products: dict[str, ProductTerms] = {}
    components: dict[str, Terms] = {}

    @model_validator(mode="after")
    def _length_is_given(self) -> Self:
        if not self.has_length:
            raise ValueError("give the warranty's length, such as months = 24 or days = 730")
        return self

    def terms(self, product: str, component: str) -> Terms:
        """The most specific terms: the product's component, the component, the product, all."""
        own = entry_for(self.products, product)
        layers = (
            entry_for(own.components, component) if own else None,
            entry_for(self.components, component),
            own,
        )
        return next((layer for layer in layers if layer and layer.has_length), self)

    def all_terms(self) -> list[Terms]:
        nested = [terms for own in self.products.values() for terms in own.components.values()]
        return [self, *self.products.values(), *self.components.values(), *nested]
