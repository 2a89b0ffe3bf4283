"""The terms under which one component of one unit was sold, with all inheritance settled."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

DAYS_PER_MONTH = 365.25 / 12
RegionName = Literal["rectangle", "either", "steps", "triangle"]
Policy = Literal["free", "pro-rata", "combined"]
_NO_LIMIT = (math.inf,)


@dataclass(frozen=True)
class Length:
    """One limit on age, or the two of a stepped region, as the settings give it."""

    unit: str  # "months", "days" or "age"
    values: tuple[float, ...]

    def in_age_unit(self, day: float) -> tuple[float, ...]:
        each = {"months": DAYS_PER_MONTH, "days": 1.0}.get(self.unit)
        return tuple(value * each * day if each else value for value in self.values)


@dataclass(frozen=True)
class Cover:
    """An infinite limit is no limit."""

    sold_from: date = date.min
    ages: Length = Length("age", _NO_LIMIT)
    usages: tuple[float, ...] = _NO_LIMIT
    region: RegionName = "rectangle"
    policy: Policy = "free"
    price: float | None = None
    free_ages: Length | None = None  # how long a combined policy refunds in full
    free_usage: float | None = None

    @property
    def terms(self) -> "Cover":
        return replace(self, sold_from=date.min)

    @property
    def is_dated(self) -> bool:
        return self.sold_from > date.min

    @property
    def limits_age(self) -> bool:
        return self.ages.values != _NO_LIMIT

    @property
    def limits_usage(self) -> bool:
        return self.usages != _NO_LIMIT

    @property
    def is_plain(self) -> bool:
        """Free repairs up to an age."""
        return self.policy == "free" and not self.limits_usage

    @property
    def months(self) -> int | None:
        """The longest cover in calendar months, where it is given so."""
        fixed = self.ages.unit == "months" and self.region != "either"
        return int(self.ages.values[-1]) if fixed else None

    def length(self, day: float) -> float:
        """The greatest age that can be covered; infinite where only usage ends the cover."""
        return math.inf if self.region == "either" else self.ages.in_age_unit(day)[-1]

    def free_length(self, day: float) -> float | None:
        return self.free_ages.in_age_unit(day)[0] if self.free_ages else None

    def settled(self) -> "Cover":
        """Without what it inherited and has no use for."""
        cover = self if self.limits_age and self.limits_usage else replace(self, region="rectangle")
        return (
            cover if self.policy == "combined" else replace(cover, free_ages=None, free_usage=None)
        )

    def fault(self) -> str | None:
        """Why these terms make no warranty, if they do not."""
        if not (self.limits_age or self.limits_usage):
            return "cover with no limit on age and none on usage never ends"
        for name, limits in ((self.ages.unit, self.ages.values), ("usage", self.usages)):
            shown = f"{name} = [{', '.join(f'{limit:.10g}' for limit in limits)}]"
            if self.region != "steps" and len(limits) != 1:
                return f'{shown} needs region = "steps", with two limits on both age and usage'
            if self.region == "steps" and len(limits) != 2:
                return (
                    'region = "steps" needs two limits on age and two on usage, such as '
                    "months = [12, 36] and usage = [20000, 60000]"
                )
            if len(limits) == 2 and not limits[0] < limits[1] < math.inf:
                return f"{shown} makes no steps: both must be finite, and the lower comes first"
        if self.policy != "combined":
            return None
        if not (self.free_ages or self.free_usage):
            return (
                'policy = "combined" needs the end of its full refund: '
                "free_months, free_days, free_age or free_usage"
            )
        if self.free_usage and not self.limits_usage:
            return "free_usage needs a limit on usage"
        if self.free_usage and self.free_usage >= self.usages[-1]:
            return f"free_usage = {self.free_usage:.10g} must be below the limit on usage"
        return None

    def late_free_period(self, day: float) -> str | None:
        """The fault that only the age unit can show."""
        if self.free_ages and (self.free_length(day) or 0.0) >= self.length(day):
            return f"free_{self.free_ages.unit} must be below the warranty's length"
        return None
