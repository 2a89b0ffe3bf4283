"""Forecasts of simulated fleets, set against their true cost."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from garansi.models.exposure.segment import Method, Segment
from garansi.models.reserving import (
    Forecast,
    SegmentModel,
    compare_components,
    forecast,
    select_model,
    share_evidence,
)
from garansi.models.simulation.change import Course
from garansi.models.simulation.fleet import Failures, Sales, draw_changing, draw_claims, draw_sales
from garansi.models.simulation.kinds import MOVING

from .observed import observe

_PILOT_UNITS = 20_000
SHAPES = (1.0, 1.3, 0.8, 1.6)  # of the moving fleets' power law, in turn


@dataclass(frozen=True)
class Scenario:
    """The number of units in `sales` is set for each fleet, to give it the claims wanted."""

    failures: Failures
    sales: Sales
    claims: tuple[int, int] = (150, 700)  # the fewest and the most in the log


def _four(*failures: Failures, lags: Sequence[float] = (0, 0, 0, 0)) -> tuple[Scenario, ...]:
    """Mature products: steady, growing and falling sales, and a year's cover."""
    patterns = (Sales(0), Sales(0, 900, growth=1.0), Sales(0, 1460, 1095, -1.0), Sales(0, 600, 365))
    rows = zip(failures, patterns, lags, (1.0, 1.5, 3.0, 1.5), strict=True)
    return tuple(
        Scenario(one, replace(sales, mean_lag=lag, lag_shape=shape))
        for one, sales, lag, shape in rows
    )


def _young(*failures: Failures) -> tuple[Scenario, ...]:
    rows = zip(failures, (0.0, 1.0, 0.0, -0.5), strict=True)
    return tuple(Scenario(one, Sales(0, 426, 1095, growth)) for one, growth in rows)


def _lognormal(*pairs: tuple[float, float]) -> list[Failures]:
    return [Failures(rate, spread, life="lognormal") for rate, spread in pairs]


def _weibull(*pairs: tuple[float, float], repair: str = "renewal") -> list[Failures]:
    return [Failures(rate, shape, repair=repair) for rate, shape in pairs]


SCENARIOS: Mapping[str, tuple[Scenario, ...]] = {
    "wear-out": _four(*_weibull((0.4, 2.5), (1.5, 1.8), (0.1, 3.5), (4.0, 2.2))),
    "infant-mortality": _four(*_weibull((0.04, 0.6), (0.02, 0.5), (0.1, 0.8), (0.05, 0.7))),
    "lognormal": _four(*_lognormal((0.3, 1.0), (1.0, 0.6), (0.1, 1.5), (0.6, 0.8))),
    "minimal-repair": _four(
        *_weibull((1.2, 2.0), (3.0, 1.5), (0.4, 2.8), (2.0, 0.7), repair="minimal")
    ),
    "lemons": _four(
        *(
            Failures(rate, shape, repair="minimal", frailty=frailty)
            for rate, shape, frailty in [(0.5, 1.2, 2), (1.0, 1.0, 1), (0.3, 1.6, 4), (2, 0.9, 0.5)]
        )
    ),
    "bathtub": _four(
        Failures(0.2, 4.0, weak_share=0.06),
        Failures(0.5, 3.0, weak_share=0.1, weak_life=0.08),
        Failures(0.05, 5.0, weak_share=0.04, weak_life=0.03),
        Failures(0.15, 3.0, weak_share=0.03, weak_life=0.1),
    ),
    "late-reports": _four(
        *_weibull((0.35, 1.5), (0.1, 0.8), (1.5, 2.2), (0.5, 1.1)), lags=(60, 55, 70, 60)
    ),
    "young-weibull": _young(*_weibull((0.5, 1.8), (0.2, 1.3), (1.5, 2.3), (0.1, 0.8))),
    "young-lognormal": _young(*_lognormal((0.3, 1.2), (0.6, 0.9), (0.15, 1.8), (1.0, 0.7))),
}


def _changed(kind: str, claims: tuple[int, int] = (150, 700), **sales: Any) -> tuple[Scenario, ...]:
    return tuple(Scenario(x.failures, replace(x.sales, **sales), claims) for x in SCENARIOS[kind])


# These have no target: no candidate is their true model, or they have too few claims to tell.
HARDER: Mapping[str, tuple[Scenario, ...]] = {
    "lemons-that-wear": _four(
        *(
            Failures(rate, shape, frailty=frailty)
            for rate, shape, frailty in [(0.5, 2, 2), (1.5, 1.5, 1), (0.3, 1.2, 4), (3, 2.5, 0.5)]
        )
    ),
    "weak-first-parts": _four(
        *(replace(one.failures, weak_spares=False) for one in SCENARIOS["bathtub"])
    ),
    "late-lemons": _changed("lemons", mean_lag=60.0),
    "young-and-late": _changed("young-weibull", mean_lag=45.0),
    "young-minimal-repair": _young(
        *_weibull((1.2, 2.0), (3.0, 1.5), (0.4, 1.3), (2.0, 0.7), repair="minimal")
    ),
    "few-claims": _changed("wear-out", (10, 50)),
    "young-with-few-claims": _changed("young-weibull", (10, 50)),
}


def true_model(failures: Failures) -> Method:
    """The settings that pin the model from which a fleet was drawn."""
    if failures.repair == "minimal":
        return Method(process="power-law-frailty" if failures.frailty else "power-law")
    family = "weibull-mixture" if failures.weak_share else failures.life
    return Method(process="renewal", family=family)


def draw_fleet(scenario: Scenario, kind: str, seed: int, number: int) -> tuple[Segment, float]:
    """A segment with the wanted claims in its log, and its true outstanding cost."""
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode()), number])
    wanted = np.exp(rng.uniform(*np.log(scenario.claims)))
    units = _PILOT_UNITS
    for attempt in range(100):
        sales = replace(scenario.sales, units=units)
        sold = draw_sales(sales, rng)
        claims = draw_claims(scenario.failures, sales, units, rng)
        logged = int(np.sum(sold[claims.unit] + claims.age + claims.lag <= 0))
        if attempt == 0:
            units = round(units * wanted / logged)
        elif scenario.claims[0] <= logged <= scenario.claims[1]:
            return observe(sales, sold, claims)
        elif attempt % 10 == 0:
            units = round(units * wanted / max(logged, 1))
    raise ValueError(f"no fleet of the kind {kind} had the number of claims wanted")


def draw_moving(kind: str, seed: int, number: int) -> tuple[Segment, float]:
    """A segment of one of the `MOVING` kinds, and its true outstanding cost."""
    product = MOVING[kind]["machine"]
    failures = replace(product.components["part"], shape=SHAPES[number % len(SHAPES)])
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode()), number])
    sold, course = draw_sales(product.sales, rng), Course(failures.change, rng)
    return observe(product.sales, sold, draw_changing(failures, product.sales, sold, course, rng))


def flat_rate(segment: Segment) -> float:
    """Cost so far over unit-time so far, times the unit-time of cover left."""
    units, costs = segment.histories, segment.costs
    left = units.count @ np.maximum(units.cover - units.end, 0)
    return float(costs.counts @ costs.amounts * left / (units.count @ (units.end - units.entry)))


def forecasts(
    segments: Sequence[Segment], method: Method
) -> tuple[list[Segment], list[SegmentModel], list[Forecast]]:
    """The steps of a run, without the tests that have no say in a reserve."""
    method = replace(method, tests_fit=False)
    segments = compare_components(segments, method)
    models = share_evidence(segments, [select_model(one, method) for one in segments], method)
    return segments, models, list(map(forecast, segments, models))


def reserve(segment: Segment, method: Method) -> tuple[float, float, float]:
    """The reserve and its bounds."""
    result = forecasts([segment], method)[2][0]
    return result.reserve, result.spread.low, result.spread.high
