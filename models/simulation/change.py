"""How a simulated fleet's claims move with its vintage and with the calendar."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers

_YEAR = 365.25
_MONTH = _YEAR / 12
_MONTHS = 1500  # that a wandering path reaches on each side of the as-of date
_SUMMER = 196  # the day of the year on which a season peaks


@dataclass(frozen=True)
class Change:
    """Each field at its default changes nothing. Days count from the as-of date."""

    yearly_quality: float = 1.0  # each year's units claim so many times the year before's
    bad_sales: tuple[int, int, float] = (0, 0, 1.0)  # units sold from, to; and their factor
    vintage_steps: float = 0.0  # the log standard deviation of a random walk's monthly steps
    calendar_steps: float = 0.0
    fix: tuple[int, float] = (0, 1.0)  # from this day on, all claims are so many times as frequent
    season: float = 0.0  # the log of the peak rate over the middling one
    rush: float = 1.0  # the factor in the first and the last 30 days of cover
    yearly_cost: float = 1.0  # a claim costs so many times as much as a year earlier
    cost_by_age: float = 1.0  # and as on a unit a year younger


def summer(days: Integers, day_of_year: int) -> Floats:
    """From −1 in January to 1 in July. `day_of_year` is the as-of date's."""
    return np.asarray(np.cos(2 * np.pi * (days + day_of_year - _SUMMER) / _YEAR))


class Course:
    """One fleet's own course of a change, with its random walks drawn."""

    def __init__(self, change: Change, rng: np.random.Generator, day_of_year: int = 365) -> None:
        self.change, self.day_of_year = change, day_of_year
        walks = np.cumsum(rng.standard_normal((2, 2 * _MONTHS)), axis=1)
        self._walks = walks - walks[:, [_MONTHS - 12]]

    def _walk(self, which: int, days: Integers) -> Floats:
        month = np.clip(np.ceil(days / _MONTH) + _MONTHS, 0, 2 * _MONTHS - 1).astype(np.int64)
        return np.asarray(self._walks[which, month])

    def quality(self, sold: Integers) -> Floats:
        """The factor on each unit's hazard. It is 1 for a unit sold two years ago."""
        change, (first, last, factor) = self.change, self.change.bad_sales
        bad = np.where((first <= sold) & (sold <= last), factor, 1.0)
        wander = np.exp(change.vintage_steps * self._walk(0, sold))
        return np.asarray(change.yearly_quality ** (sold / _YEAR + 2) * bad * wander)

    def by_day(self, days: Integers) -> Floats:
        """The factor on the rate of claims on these days."""
        change, (since, factor) = self.change, self.change.fix
        logs = change.calendar_steps * self._walk(1, days)
        logs += change.season * summer(days, self.day_of_year)
        return np.asarray(np.exp(logs) * np.where(days >= since, factor, 1.0))

    def by_age(self, age: Integers, cover: int) -> Floats:
        return np.where((age <= 30) | (age > cover - 30), self.change.rush, 1.0)

    def price(self, days: Integers, age: Integers) -> Floats:
        change = self.change
        return np.asarray(
            change.yearly_cost ** (days / _YEAR) * change.cost_by_age ** (age / _YEAR)
        )
