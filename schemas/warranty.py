"""`[warranty]`: what is covered and what a claim pays, by product, component and sale date."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import product as combinations
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from .cover import DAYS_PER_MONTH, Cover, Length, Policy, RegionName
from .names import name_key
from .section import Section

__all__ = ["DAYS_PER_MONTH", "RateSettings", "TermSettings", "WarrantySettings", "entry_for"]

_Entry = TypeVar("_Entry")
_Months = Annotated[int, Field(gt=0, le=1200)]
_Days = Annotated[float, Field(gt=0, le=36525)]
_Limit = Annotated[float, Field(gt=0, allow_inf_nan=True)]
# Only the region "steps" takes a list. The tags are spelt as types, which error messages leave out.
_OneOrTwo = Annotated[
    Annotated[_Entry, Tag("one[]")] | Annotated[list[_Entry], Tag("list[]")],
    Discriminator(lambda given: "list[]" if isinstance(given, list) else "one[]"),
]
_UNITS = ("months", "days", "age")
_PERIODS = {"per_day": 1.0, "per_month": DAYS_PER_MONTH, "per_year": 365.25}


def entry_for(table: Mapping[str, _Entry], name: str | None) -> _Entry | None:
    """The entry of a table of settings that is keyed by product or component."""
    key = None if name is None else name_key(name)
    return next((entry for spelt, entry in table.items() if name_key(spelt) == key), None)


def _listed(given: float | Sequence[float]) -> tuple[float, ...]:
    return tuple(given) if isinstance(given, Sequence) else (given,)


class RateSettings(Section):
    """`rate`: the mean usage of a unit in some period, and how much the units' own means differ."""

    per_day: float | None = Field(None, gt=0)
    per_month: float | None = Field(None, gt=0)
    per_year: float | None = Field(None, gt=0)
    per_age: float | None = Field(None, gt=0)
    sd: float = Field(ge=0)
    family: Literal["lognormal", "gamma", "weibull"] = "lognormal"

    @model_validator(mode="after")
    def _one_mean(self) -> Self:
        means = [getattr(self, name) for name in (*_PERIODS, "per_age") if getattr(self, name)]
        if len(means) != 1:
            raise ValueError("give one of per_day, per_month, per_year and per_age")
        if self.sd > 3 * means[0]:
            raise ValueError("sd is over three times the mean: give both for the same period")
        return self

    def moments(self, day: float) -> tuple[float, float]:
        """The mean and standard deviation of the usage in one age unit."""
        for name, days in _PERIODS.items():
            if mean := getattr(self, name):
                return mean / (days * day), self.sd / (days * day)
        return self.per_age or 0.0, self.sd


class TermSettings(Section):
    """The keys that any table of terms may set. Those that it leaves out are inherited."""

    months: _OneOrTwo[_Months] | None = None
    days: _OneOrTwo[_Days] | None = None
    age: _OneOrTwo[_Limit] | None = None
    usage: _OneOrTwo[_Limit] | None = None
    region: RegionName | None = None
    policy: Policy | None = None
    price: float | None = Field(None, gt=0, lt=1e12)
    free_months: _Months | None = None
    free_days: _Days | None = None
    free_age: float | None = Field(None, gt=0)
    free_usage: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        for prefix in ("", "free_"):
            names = [prefix + unit for unit in _UNITS]
            if sum(getattr(self, name) is not None for name in names) > 1:
                raise ValueError("give only one of {}, {} and {}".format(*names))
        return self

    def _length(self, prefix: str = "") -> Length | None:
        given = ((unit, getattr(self, prefix + unit)) for unit in _UNITS)
        return next((Length(unit, _listed(x)) for unit, x in given if x is not None), None)

    def over(self, base: Cover) -> Cover:
        """The cover that these keys make of an inherited one."""
        return Cover(
            sold_from=base.sold_from,
            ages=self._length() or base.ages,
            usages=base.usages if self.usage is None else _listed(self.usage),
            region=self.region or base.region,
            policy=self.policy or base.policy,
            price=self.price or base.price,
            free_ages=self._length("free_") or base.free_ages,
            free_usage=self.free_usage or base.free_usage,
        )


class Change(TermSettings):
    """`[[warranty.changes]]`: other terms for the units sold on or after a date."""

    sold_from: date

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.model_fields_set == {"sold_from"}:
            raise ValueError(f"the change from {self.sold_from} sets no terms")
        return self


class DatedTerms(TermSettings):
    changes: list[Change] = []

    @model_validator(mode="after")
    def _one_change_a_day(self) -> Self:
        dates = [change.sold_from for change in self.changes]
        if twice := [day for day in dates if dates.count(day) > 1]:
            raise ValueError(f"two changes have sold_from = {twice[0]}: make them one")
        return self

    def in_force(self, sold: date) -> list[TermSettings]:
        changes = sorted(self.changes, key=lambda change: change.sold_from)
        return [self, *(change for change in changes if change.sold_from <= sold)]


class ProductTerms(DatedTerms):
    rate: RateSettings | None = None
    components: dict[str, DatedTerms] = {}


class WarrantySettings(ProductTerms):
    products: dict[str, ProductTerms] = {}

    def covers(self, product: str | None, component: str | None) -> list[Cover]:
        """The cover of each period of sales, oldest first."""
        covers: list[Cover] = []
        for cover, _ in self._periods(product, component):
            if not covers or covers[-1].terms != cover.terms:
                covers.append(cover)
        return covers

    def terms(self, product: str, component: str | None, sold: date = date.max) -> Cover:
        """The cover of a unit sold on that day."""
        return [cover for cover in self.covers(product, component) if cover.sold_from <= sold][-1]

    def assumed_rate(self, product: str) -> RateSettings | None:
        own = entry_for(self.products, product)
        return own.rate if own and own.rate else self.rate

    def all_terms(self) -> list[TermSettings]:
        nested = [terms for own in self.products.values() for terms in own.components.values()]
        tables = [self, *self.products.values(), *self.components.values(), *nested]
        return [terms for table in tables for terms in table.in_force(date.max)]

    def all_covers(self) -> Iterator[tuple[str, Cover]]:
        """Every cover that a unit can have, with words for whose it is."""
        for product, component in self._pairs():
            for cover in self.covers(product, component):
                yield _whose(product, component, cover), cover

    def needs_dates(self) -> bool:
        """Whether anything is given in calendar time, rather than in the log's age unit."""
        rates = (own.rate for own in (self, *self.products.values()))
        return any(rate and not rate.per_age for rate in rates) or any(
            terms.months or terms.days or terms.free_months or terms.free_days
            for terms in self.all_terms()
        )

    def _pairs(self) -> Iterator[tuple[str | None, str | None]]:
        yield from combinations([None, *self.products], [None, *self.components])
        for product, own in self.products.items():
            yield from ((product, component) for component in own.components)

    def _periods(
        self, product: str | None, component: str | None
    ) -> Iterator[tuple[Cover, list[TermSettings]]]:
        """Later tables override earlier ones: all, the product, the component, and the two."""
        own = entry_for(self.products, product)
        nested = entry_for(own.components, component) if own else None
        tables = [t for t in (self, own, entry_for(self.components, component), nested) if t]
        for sold in sorted({date.min, *(c.sold_from for table in tables for c in table.changes)}):
            layers = [terms for table in tables for terms in table.in_force(sold)]
            cover = Cover(sold)
            for terms in layers:
                cover = terms.over(cover)
            yield cover.settled(), layers

    @model_validator(mode="after")
    def _every_cover_is_sound(self) -> Self:
        if not any((self.months, self.days, self.age, self.usage)):
            raise ValueError(
                "give the warranty's length, such as months = 24, days = 730 or usage = 60000"
            )
        owners: list[ProductTerms] = [self, *self.products.values()]
        for names in (list(self.products), *(list(own.components) for own in owners)):
            if len(set(map(name_key, names))) < len(names):
                raise ValueError(f"one of {', '.join(names)} has two tables, in two spellings")
        limited, combined = set(), set()
        for product, component in self._pairs():
            for cover, layers in self._periods(product, component):
                if fault := cover.fault():
                    whose = _whose(product, component, cover)
                    raise ValueError(f"for {whose}, {fault}" if whose else fault)
                limited |= {id(terms) for terms in layers if terms.region == cover.region}
                combined |= {id(terms) for terms in layers if cover.policy == "combined"}
        for terms in self.all_terms():
            if terms.region not in (None, "rectangle") and id(terms) not in limited:
                raise ValueError(
                    f'region = "{terms.region}" needs a limit on age and one on usage, '
                    "such as months = 36 and usage = 60000"
                )
            free = [name for name in terms.model_fields_set if name.startswith("free_")]
            if free and id(terms) not in combined:
                raise ValueError(f'{min(free)} has no effect without policy = "combined"')
        return self


def _whose(product: str | None, component: str | None, cover: Cover) -> str:
    names = " on ".join(repr(name) for name in (component, product) if name is not None)
    return f"{names or 'units'} sold from {cover.sold_from}" if cover.is_dated else names
