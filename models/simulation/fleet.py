"""Draws a fleet's claims over its whole cover. It shares no code with the fitted models."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..arrays import Floats, Integers
from .change import Change, Course, summer


@dataclass(frozen=True)
class Failures:
    """How one component fails, and what a claim costs.

    `rate` is the cumulative hazard at the end of cover, which is close to the claims per unit.
    """

    rate: float
    shape: float  # the Weibull shape, or the log standard deviation of lognormal lives
    life: str = "weibull"  # or "lognormal"
    repair: str = "renewal"  # or "minimal": the unit is as old as before
    frailty: float = 0.0  # the variance of a gamma factor on each unit's hazard
    weak_share: float = 0.0  # parts that fail early, with a mean life of `weak_life`
    weak_life: float = 0.05  # as a share of the cover
    weak_spares: bool = True  # whether replacement parts can be weak too
    cost: float = 100.0
    cost_spread: float = 0.5  # the log standard deviation of a claim's cost
    acceleration: float = 0.0  # a unit ages by its usage rate, over the median, to this power
    change: Change | None = None


@dataclass(frozen=True)
class Sales:
    """A product's sales up to the as-of date, which is day 0, and its warranty."""

    units: int
    days: int = 1095
    cover: int = 730
    growth: float = 0.0  # the log of the last day's sales over the first day's
    mean_lag: float = 0.0  # days from a repair to its report
    lag_shape: float = 1.5  # of the lag's gamma law
    usage_limit: float | None = None  # cover also ends here
    usage_rate: float = 50.0  # the median usage in a day; rates are lognormal over the units
    usage_spread: float = 0.5  # their log standard deviation
    season: float = 0.0  # the log of summer's sales over the middling ones
    report_dates: bool = True  # whether the log gives them


@dataclass(frozen=True)
class Claims:
    """Every covered claim, past and future, by unit and then by age. Days are whole."""

    unit: Integers
    age: Integers
    lag: Integers
    cost: Floats
    usage: Floats  # the meter at the claim


def draw_sales(sales: Sales, rng: np.random.Generator, day_of_year: int = 365) -> Integers:
    """Each unit's day of sale, ascending."""
    weight = np.exp(sales.growth * np.linspace(0, 1, sales.days))
    weight *= np.exp(sales.season * summer(np.arange(1 - sales.days, 1), day_of_year))
    sold = rng.choice(sales.days, sales.units, p=weight / weight.sum())
    return np.sort(sold) - (sales.days - 1)


def draw_rates(sales: Sales, units: int, rng: np.random.Generator) -> Floats | None:
    """Each unit's usage in a day, where the cover has a limit on it."""
    return (
        sales.usage_rate * rng.lognormal(0, sales.usage_spread, units)
        if sales.usage_limit
        else None
    )


def draw_claims(
    failures: Failures,
    sales: Sales,
    units: int,
    rng: np.random.Generator,
    rates: Floats | None = None,
    quality: Floats | None = None,
) -> Claims:
    """Follow `units` new units to the end of their cover. `quality` multiplies Weibull hazards."""
    rates = np.full(units, sales.usage_rate) if rates is None else rates
    pace = (rates / sales.usage_rate) ** failures.acceleration
    frailty = np.ones(units)
    if failures.frailty > 0:
        frailty = rng.gamma(1 / failures.frailty, failures.frailty, units)
    frailty = frailty if quality is None else frailty * quality
    # The hour of the sale decides on which date a failure falls.
    hour = rng.random(units)
    alive, time = np.arange(units), np.zeros(units)
    owners, ages = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)]
    meters = [np.empty(0)]
    while alive.size:
        time = _next_failure(failures, time, frailty[alive], len(owners) == 1, rng)
        days = np.minimum(time / pace[alive], 2.0) * sales.cover
        day, meter = np.floor(days + hour[alive]).astype(np.int64), np.rint(days * rates[alive])
        covered = (day <= sales.cover) & (meter <= (sales.usage_limit or np.inf))
        meters.append(meter[covered])
        alive, time = alive[covered], time[covered]
        owners.append(alive)
        ages.append(day[covered])
    unit, age = np.concatenate(owners), np.concatenate(ages)
    order = np.lexsort((age, unit))
    lag = np.rint(rng.gamma(sales.lag_shape, sales.mean_lag / sales.lag_shape, unit.size))
    spread = failures.cost_spread
    cost = failures.cost * rng.lognormal(-(spread**2) / 2, spread, unit.size)
    usage = np.concatenate(meters)[order]
    return Claims(unit[order], age[order], lag.astype(np.int64), np.round(cost, 2), usage)


def draw_changing(
    failures: Failures,
    sales: Sales,
    sold: Integers,
    course: Course,
    rng: np.random.Generator,
    rates: Floats | None = None,
) -> Claims:
    """The claims of units sold on these days, where the rate and the cost move.

    Claims are drawn at the highest rate that the calendar will bring, and each is kept with the
    chance that its own day gives it. That is exact under minimal repair.
    """
    days = np.arange(sold.min(initial=0), sold.max(initial=0) + sales.cover + 1)
    highest = float(course.by_day(days).max()) * max(course.change.rush, 1.0)
    quality = highest * course.quality(sold)
    drawn = draw_claims(failures, sales, sold.size, rng, rates, quality)
    day = sold[drawn.unit] + drawn.age
    factor = course.by_day(day) * course.by_age(drawn.age, sales.cover)
    kept = highest * rng.random(day.size) < factor
    drawn = replace(drawn, cost=np.round(drawn.cost * course.price(day, drawn.age), 2))
    return Claims(*(column[kept] for column in vars(drawn).values()))


def _next_failure(
    failures: Failures, time: Floats, frailty: Floats, first: bool, rng: np.random.Generator
) -> Floats:
    """The age of each unit's next failure, as a share of the cover."""
    rate, shape = failures.rate, failures.shape
    if failures.life == "lognormal":
        centre = -shape * NormalDist().inv_cdf(-np.expm1(-rate))
        life = rng.lognormal(centre, shape, time.size)
    else:
        hazard = rng.exponential(size=time.size) / (rate * np.maximum(frailty, 1e-12))
        if failures.repair == "minimal":
            return np.asarray((time**shape + hazard) ** (1 / shape))
        life = hazard ** (1 / shape)
    if failures.weak_share > 0 and (first or failures.weak_spares):
        weak = rng.random(time.size) < failures.weak_share
        life = np.where(weak, rng.exponential(failures.weak_life, time.size), life)
    return np.asarray(time + life)
