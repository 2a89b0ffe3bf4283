"""Calendar months, as times from the as-of date."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..arrays import Floats, Integers
from .lag import LagLaw

MONTH = 365.25 / 12  # in days
_MOST_MONTHS = 1200  # on each side of the as-of date; the outermost month takes the rest


def month_number(day: date) -> int:
    """Months count from January of the year 0."""
    return 12 * day.year + day.month - 1


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


@dataclass(frozen=True)
class Calendar:
    """Consecutive periods. Each is a month, but the as-of date parts its own month in two."""

    edges: Floats  # in the age unit; the as-of date is at zero
    months: Integers  # the month number of each period

    @classmethod
    def around(
        cls, as_of: date, day: float | None, back: float, ahead: float, equal_months: bool
    ) -> "Calendar":
        """Reaching so far back and ahead. Ages that are no times have one past and one future."""
        first = month_number(as_of + timedelta(days=1))
        if day is None:
            return cls(np.array([-back - 1, 0.0, ahead + 1]), np.array([first - 1, first]))
        before, after = (min(math.ceil(x / day / MONTH) + 2, _MOST_MONTHS) for x in (back, ahead))
        steps = np.arange(-before, after)
        ends = (np.datetime64("0000-01") + first + steps + 1).astype("datetime64[D]") - 1
        days = (ends - np.datetime64(as_of)).astype(float)
        if equal_months:
            days = MONTH * (steps + min(days[before] / 28, 1))
        edges = np.union1d(days * day, 0.0)
        months = first + steps[np.searchsorted(days * day, edges[1:])]
        edges[0], edges[-1] = min(edges[0], -back), max(edges[-1], ahead)
        return cls(edges, months)

    @property
    def now(self) -> int:
        """The first period after the as-of date."""
        return int(np.searchsorted(self.edges, 0.0))

    def period(self, times: Floats, opening: bool = False) -> Integers:
        """A time on an edge ends the period before it, unless it is `opening` the next one."""
        slack = 1e-9 * (self.edges[-1] - self.edges[0])
        found = np.searchsorted(self.edges, times + (slack if opening else -slack)) - 1
        return np.asarray(np.clip(found, 0, self.months.size - 1))

    def reporting(self, lag: LagLaw) -> Floats:
        """For each period, the shares of its unreported repairs that arrive in each later month."""
        starts, widths = self.edges[:-1, None], np.diff(self.edges)[:, None]
        ends = np.append(self.edges[self.now : -1], np.inf)
        arrived = sum(
            share * np.clip((ends - delay - starts) / widths, 0, 1)
            for delay, share in zip(lag.delays, lag.shares, strict=True)
        )
        shares = np.diff(arrived)
        # Repairs that should have been reported by now, as where the records end early, come next.
        shares[shares.sum(axis=1) <= 0, 0] = 1.0
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))
