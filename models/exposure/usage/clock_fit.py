"""Fits the usage-rate model's clock, and says how much the reserve hangs on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats
from ...lifetimes import Maximum
from ..histories import Histories
from ..terms import Terms
from .clock import CALENDAR, Clock, histories_on, impute_usage_rates
from .fleet import Fleet, Meter
from .rates import PERTURBATION, RateLaw, fit_rates
from .units import Units, units_of
from .wear import PRIOR_SD, Lives, Wear, fit_wear, starting

# With fewer readings or failures than this, the data are not asked how wear goes with the rate.
_FEWEST = 5
_FEWEST_PATHS, _MOST_PATHS = 10, 200
_POWER_LAW = ("weibull", False)
_LAWS = (_POWER_LAW, ("weibull", True), ("lognormal", True))


@dataclass(frozen=True)
class ClockFit:
    clock: Clock
    standard_errors: dict[str, float] = field(default_factory=dict)
    # Of the outstanding claims, over their square, from the errors in the rates and acceleration.
    relative_variance: float = 0.0
    read: int = 0  # units with a rate of their own
    outlier_readings: int = 0
    is_guess: bool = False  # the data could not tell the acceleration
    power_law: Wear | None = None  # claims by age and rate, roughly
    # Where every unit is read, some of their meters. A new unit is taken to follow one of them,
    # since usage often falls off with age.
    paths: Meter | None = None

    def limits(self, offers: Sequence[Terms]) -> tuple[Floats, Floats, Floats]:
        """For each offer and each way in which a new unit may be used: where on the clock its full
        refund ends, where its cover does, and how likely that way is."""
        clock, paths = self.clock, self.paths
        if paths is None:
            rates, shares = clock.likely_rates()
            ends = np.array([terms.region.exit_age(rates) for terms in offers])
        else:
            rows = np.arange(paths.history[-1] + 1)
            age, usage = paths.latest(rows.size)
            rates, shares = usage / age, np.full(rows.size, 1 / rows.size)
            ends = np.array([paths.leaves(terms.region, rows, rates) for terms in offers])
        ages = np.array([np.minimum([terms.free_until(rates) for terms in offers], ends), ends])
        if paths is not None and clock.is_meter:
            owner = np.resize(rows, ages.size)
            ages = paths.at(owner, ages.ravel(), rates[owner]).reshape(ages.shape) * (ages > 0)
        else:
            ages = clock.pace(rates) * ages
        return ages[0], ages[1], shares


BY_AGE = ClockFit(CALENDAR)  # where usage has no say


class _Sample:
    """The fleet's gaps by the calendar, with each row's rate under one law."""

    def __init__(self, fleet: Fleet, units: Units, clock: Clock, lag: float, step: float) -> None:
        rows = impute_usage_rates(fleet, units, clock, lag, step)[0]
        self.histories = histories_on(fleet, rows, CALENDAR)
        self.rate, self._lag, self._step = rows.rate, lag, step
        self._typical = clock.law.typical

    def fit(
        self, family: str, renews: bool, pinned: float | None, start: Wear | None = None
    ) -> tuple[Wear, Maximum] | None:
        units, gaps = self.histories, self.histories.gaps
        owner, failed = gaps.history, ~gaps.censored
        seen = np.clip(units.age[owner] - self._lag - gaps.start, gaps.entry, gaps.length)
        stop = np.where(failed, np.maximum(gaps.length, self._step / 2), seen)
        origin = gaps.start * (not renews)
        weight = units.count[owner]
        lives = Lives(origin + gaps.entry, origin + stop, failed, self.rate[owner], weight)
        watched = float(weight @ (stop - gaps.entry))
        if lives.failures == 0 or watched <= 0:
            return None
        age = watched / float((weight if renews else units.count).sum())
        hazard = lives.failures * age / watched
        return fit_wear(
            lives, start or starting(family, age, self._typical, hazard, renews), pinned
        )

    def outstanding(self, power_law: Wear) -> float:
        return _outstanding(self.histories, self.rate, power_law, self._lag)


def _outstanding(units: Histories, rate: Floats, power_law: Wear, lag: float) -> float:
    start = np.clip(np.minimum(units.end, units.age - lag), 0, units.cover)
    each = power_law.log_sf(start, rate) - power_law.log_sf(units.cover, rate)
    return float(units.count @ (-np.expm1(-each) if units.first_only else each))


def fit_clock(
    fleet: Fleet, day: float, lag: float, resolution: float, rough: bool = False
) -> ClockFit:
    """`rough` tries one law where there are several, and leaves out the errors."""
    units, outlier_readings = units_of(fleet, day)
    read = int(units.read.sum())
    pinned = fleet.acceleration
    if pinned is None and not any(terms.limits_age for terms in fleet.in_force):
        pinned = 1.0
    failures = int((~fleet.histories.gaps.censored).sum())
    is_guess = pinned is None and min(read, failures) < _FEWEST
    pinned = 0.0 if is_guess else pinned
    families = ("weibull",) if rough else ("weibull", "lognormal")
    law, moved = fit_rates(fleet, units, lag, resolution, pinned, families)

    def sample(law: RateLaw, repeats: Wear | None) -> _Sample:
        return _Sample(fleet, units, Clock(law, 1.0, 0.0, repeats=repeats), lag, resolution)

    laws = _LAWS[:1] if rough or fleet.histories.anonymous else _LAWS
    gaps = sample(law, None)
    fits = {form: one for form in laws if (one := gaps.fit(*form, pinned))}
    best = max(fits.values(), key=lambda fit: fit[1].value, default=None)
    repeats = None
    tells_more = not (rough or fleet.histories.anonymous or fleet.histories.first_only)
    if best and tells_more and (np.isnan(units.rate) & (units.last_repair >= 0)).any():
        for _ in range(2):  # rounds of expectation and maximisation
            repeats = best[0]
            gaps = sample(law, repeats)
            best = gaps.fit(repeats.family, repeats.renews, pinned, repeats) or best

    acceleration = pinned if pinned is not None else best[0].acceleration if best else 0.0
    is_meter = pinned == 1
    clock = Clock(law, 1.0 if is_meter else law.typical, acceleration, is_meter, repeats)
    power = fits.get(_POWER_LAW)
    if power and repeats:
        power = gaps.fit(*_POWER_LAW, pinned, power[0])
    found = ClockFit(
        clock, {}, 0.0, read, outlier_readings, is_guess or (pinned is None and not best)
    )
    if law.source == "every unit" and read >= _FEWEST_PATHS:
        by_rate = units.history[units.read][np.argsort(units.rate[units.read], kind="stable")]
        picks = (np.arange(min(read, _MOST_PATHS)) + 0.5) * max(read / _MOST_PATHS, 1)
        found = replace(found, paths=fleet.meter.of(np.sort(by_rate[picks.astype(np.int64)])))
    if power is None or rough:
        return replace(found, power_law=power[0] if power else None)

    # Each error is carried to the reserve by the power law, refitted so that it still fits.
    others = [(sample(one, repeats), pinned) for one in moved]
    errors = {name: _error(law, moved, name) for name in ("mean", "sd")} if moved else {}
    errors = {f"rate_{name}": value for name, value in errors.items()}
    if is_guess:
        others.append((gaps, PERTURBATION * PRIOR_SD))
    elif pinned is None and best:
        error = math.sqrt(best[1].covariance[2, 2])
        others.append((gaps, power[0].acceleration + PERTURBATION * error))
    centre, variance, drift = gaps.outstanding(power[0]), 0.0, 0.0
    for other, held in others:
        if refitted := other.fit(*_POWER_LAW, held, power[0]):
            drift += ((refitted[0].acceleration - power[0].acceleration) / PERTURBATION) ** 2
            if centre > 0:
                variance += ((other.outstanding(refitted[0]) / centre - 1) / PERTURBATION) ** 2
    if pinned is None:
        errors["acceleration"] = math.sqrt(drift)
    return replace(
        found, standard_errors=errors, relative_variance=min(variance, 1.0), power_law=power[0]
    )


def _error(law: RateLaw, moved: list[RateLaw], name: str) -> float:
    return math.hypot(*(getattr(one, name) - getattr(law, name) for one in moved)) / PERTURBATION
