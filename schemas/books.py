"""The settings of the books: accounts, the opening balance, adjustments and longer cover."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from .cover import DAYS_PER_MONTH
from .names import name_key
from .section import Section, Words

_Amount = Annotated[float, Field(gt=-1e14, lt=1e14)]
_Balance = Annotated[float, Field(ge=0, lt=1e14)]
_Day = date  # a field named `date` hides the type in its class


class AccountingSettings(Section):
    """`[accounting]`. Rates are yearly, as fractions."""

    discount_rate: float = Field(default=0.0, gt=-0.5, lt=1)
    inflation: float = Field(default=0.0, gt=-0.5, lt=1)
    provision_account: Words = "Warranty provision"
    expense_account: Words = "Warranty expense"
    finance_account: Words = "Finance cost"
    payments_account: Words = "Warranty claims clearing"
    recoveries_account: Words = "Supplier recoveries receivable"
    exchange_account: Words = "Exchange gains and losses"


class Opening(Section):
    """`[opening]`: the provision that the company's ledger held before the first close."""

    date: _Day
    # The tags are spelt as types, which error messages leave out.
    balance: Annotated[
        Annotated[_Balance, Tag("one[]")] | Annotated[dict[str, _Balance], Tag("table[]")],
        Discriminator(lambda given: "table[]" if isinstance(given, dict) else "one[]"),
    ]

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if (self.date + timedelta(days=1)).day != 1:
            last = self.date.replace(day=1) - timedelta(days=1)
            raise ValueError(f"date must be the last day of a month, such as {last}")
        if isinstance(self.balance, dict):
            if not self.balance:
                raise ValueError("balance is empty: give one amount, or one for each product")
            if len(set(map(name_key, self.balance))) < len(self.balance):
                raise ValueError("balance names a product twice, in two spellings")
        return self


class Adjustment(Section):
    """`[[adjustments]]`: an amount that management holds beside the modelled reserve."""

    product: Words | None = None
    amount: _Amount
    reason: Words
    start: date = date.min
    end: date = date.max
    campaign: str | None = None  # whose payments draw it down; by default, any that `reason` names

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.end < self.start:
            raise ValueError("end is before start")
        if self.campaign and self.amount < 0:
            raise ValueError("a campaign cannot draw down a negative amount")
        return self

    def campaigns(self, known: Iterable[str]) -> list[str]:
        """Those of the settings' campaigns that draw it down."""
        if self.campaign is not None:
            return [name for name in known if name_key(name) == name_key(self.campaign) != ""]
        words = " ".join(self.reason.split()).casefold()
        return [
            name
            for name in known
            if self.amount > 0
            and name.strip()
            and re.search(rf"(?<!\w){re.escape(' '.join(name.split()).casefold())}(?!\w)", words)
        ]


class Extension(Section):
    """`[[extensions]]`: longer cover, granted on a date to the units sold by then."""

    date: _Day
    months: int | None = Field(default=None, gt=0, le=1200)  # from the sale, in all
    days: float | None = Field(default=None, gt=0, le=36525)
    product: Words | None = None
    component: Words | None = None

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.months is None) == (self.days is None):
            raise ValueError("give the whole new length of cover, as either months or days")
        return self

    @property
    def length_in_days(self) -> float:
        return self.days or (self.months or 0) * DAYS_PER_MONTH

    def applies_to(self, product: str, component: str) -> bool:
        pairs = ((self.product, product), (self.component, component))
        return all(own is None or name_key(own) == name_key(name) for own, name in pairs)
