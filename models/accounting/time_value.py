"""Future months, and what inflation and discounting do to the claims that fall in them.

A month's claims are paid in its middle. Rates compound yearly, over years of 365.25 days.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from ..arrays import Floats


def last_month_end(today: date) -> date:
    return today.replace(day=1) - timedelta(days=1)


def month_ends(after: date, count: int) -> list[date]:
    """The next `count` month ends."""
    first = np.datetime64(after + timedelta(days=1), "M")
    ends: list[date] = ((first + np.arange(1, count + 1)).astype("datetime64[D]") - 1).tolist()
    return ends


@dataclass(frozen=True)
class Schedule:
    """Expected claims in consecutive months, as seen on one date."""

    as_of: date
    claims: Floats
    claim_cost: float | Floats  # one for all months, or one for each
    inflation: float = 0.0
    discount_rate: float = 0.0

    @property
    def months(self) -> list[date]:
        return month_ends(self.as_of, len(self.claims))

    def _years(self, since: date) -> Floats:
        ends = _days([self.as_of, *self.months], since)
        return np.maximum((ends[:-1] + ends[1:]) / 2 / 365.25, 0)

    def costs(self) -> Floats:
        """The cost of each month's claims, in the money of that month."""
        return self.claims * self.claim_cost * (1 + self.inflation) ** self._years(self.as_of)

    def present_values(self, on: date | None = None) -> Floats:
        """Each month's cost, discounted to a date. A month that is past stays at face value."""
        return self.costs() / (1 + self.discount_rate) ** self._years(on or self.as_of)

    def value_per_claim(self) -> float:
        """The mean present value of a claim."""
        claims = self.claims.sum()
        is_flat = not (self.inflation or self.discount_rate or np.ndim(self.claim_cost))
        if claims <= 0 or is_flat:
            return float(np.mean(self.claim_cost))
        return float(self.present_values().sum() / claims)

    def carried_to(self, day: date) -> "Schedule":
        """No claims yet, at the cost that this schedule expects a claim to have on a later day."""
        growth = (1 + self.inflation) ** ((day - self.as_of).days / 365.25)
        return replace(self, as_of=day, claims=np.zeros(0), claim_cost=self.claim_cost * growth)


def _days(dates: Sequence[date], since: date) -> Floats:
    return np.array([(day - since).days for day in dates], dtype=float)
