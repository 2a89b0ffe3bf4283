"""The kinds of fleet that can be simulated, with their default sizes and rates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .change import Change
from .fleet import Failures, Sales


@dataclass(frozen=True)
class Product:
    sales: Sales
    components: Mapping[str, Failures]


def _one(sales: Sales, failures: Failures) -> dict[str, Product]:
    return {"machine": Product(sales, {"part": failures})}


def _moving(change: Change, **sales: Any) -> dict[str, Product]:
    """Four years of sales and two of cover, at about 0.35 claims a unit."""
    failures = Failures(0.35, 1.2, repair="minimal", change=change)
    return _one(replace(Sales(9000, 1461), **sales), failures)


_LAG = 30.0
_ALL_AT_ONCE = Change(0.85, (-330, -150, 2.0), 0.03, 0.03, (0, 1.0), 0.3, 2.0, 1.08, 1.1)

# Fleets whose future is not simply their past again, and one whose future is.
MOVING: Mapping[str, Mapping[str, Product]] = {
    "steady": _moving(Change()),
    "seasonal": _moving(Change(season=0.7), days=1096, cover=365, season=0.7),
    "improving": _moving(Change(yearly_quality=0.74)),
    "bad-half-year": _moving(Change(bad_sales=(-364, -184, 2.5))),
    "wandering-quality": _moving(Change(vintage_steps=0.06)),
    "wandering-rate": _moving(Change(calendar_steps=0.05)),
    "fix": _moving(Change(fix=(-305, 0.5))),
    "end-of-cover-rush": _moving(Change(rush=3.0)),
    "dearer-claims": _moving(Change(yearly_cost=1.1, cost_by_age=1.15)),
    "no-report-dates": _moving(Change(), mean_lag=25.0, report_dates=False),
    "all-at-once": _moving(_ALL_AT_ONCE, mean_lag=25.0, season=0.4),
}

KINDS: Mapping[str, Mapping[str, Product]] = {
    "wear-out": _one(Sales(2000), Failures(0.4, 2.5)),
    "infant-mortality": _one(Sales(8000), Failures(0.04, 0.6)),
    "lognormal": _one(Sales(2000), Failures(0.3, 1.0, life="lognormal")),
    "minimal-repair": _one(Sales(600), Failures(1.2, 2.0, repair="minimal")),
    "lemons": _one(Sales(1200), Failures(0.5, 1.2, repair="minimal", frailty=2.0)),
    "bathtub": _one(Sales(2500), Failures(0.2, 4.0, weak_share=0.06)),
    "late-reports": _one(Sales(2000, mean_lag=60.0), Failures(0.35, 1.5)),
    "young-weibull": _one(Sales(10_000, 426, 1095), Failures(0.5, 1.8)),
    "young-lognormal": _one(Sales(10_000, 426, 1095), Failures(0.3, 1.2, life="lognormal")),
    "usage": _one(
        Sales(3000, 1460, 1095, usage_limit=60_000), Failures(0.3, 1.8, acceleration=0.8)
    ),
    "mixed": {
        "washer": Product(
            Sales(2400, mean_lag=_LAG),
            {
                "pump": Failures(0.25, 2.2, cost=140.0),
                "control board": Failures(0.06, 0.6, cost=220.0),
            },
        ),
        "dryer": Product(
            Sales(1400, growth=0.5, mean_lag=_LAG),
            {
                "belt": Failures(0.3, 0.9, life="lognormal", cost=60.0),
                "heater": Failures(0.25, 1.2, repair="minimal", frailty=2.0, cost=110.0),
            },
        ),
        "compact washer": Product(
            Sales(200, days=120, mean_lag=_LAG),
            {
                "pump": Failures(0.25, 2.2, cost=140.0),
                "control board": Failures(0.08, 0.6, cost=220.0),
            },
        ),
    },
    **MOVING,
}
