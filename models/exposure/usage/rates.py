"""The law of usage rates over a fleet, from readings that mostly come with claims.

Those readings are a biased sample: a unit that is used more fails sooner, and also leaves its
cover sooner. So the law g is fitted together with the age T at a unit's first claim:

    read:    g(r) · L(T | r)            unread:    ∫ g(r) · L(T | r) dr

where L is the density of T, or its survival to the end of the unit's record, which depends on r.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ...arrays import Flags, Floats
from ...lifetimes import Maximum, NoEstimateError, maximise
from .fleet import AssumedRate, Fleet
from .units import Units, exit_ages
from .wear import Lives, Wear, log_prior, starting

# Claimants tend to be the faster units, so the grid reaches further below them than above.
_GRID = np.arange(-6.0, 4.6, 0.25)
_SCORES = np.arange(-3.5, 3.6, 0.2)
_USUAL_SPREAD = 0.5  # of ln rate; it counts as one more reading
_ALL_READ = 0.98
_EMPIRICAL_POINTS = 64
_FEWEST_CLAIMS = 3
_AGE_CELLS = 24
ASSUMED_ERROR = 0.1  # an assumed mean rate is taken to be right to about this share
PERTURBATION = 0.5  # standard errors


@dataclass(frozen=True)
class RateLaw:
    rates: Floats  # ascending
    shares: Floats
    source: str  # "assumed", "every unit", "readings" or "readings and claims"
    first_claim: Wear | None = None  # None where having no claim says nothing of a unit's rate

    @property
    def mean(self) -> float:
        return float(self.shares @ self.rates)

    @property
    def sd(self) -> float:
        return math.sqrt(self.shares @ (self.rates - self.mean) ** 2)

    @property
    def typical(self) -> float:
        """The geometric mean."""
        return math.exp(self.shares @ np.log(self.rates))


class FirstClaims:
    """The evidence of unread units, with a row for each and a column for each rate."""

    def __init__(
        self, fleet: Fleet, units: Units, rates: Floats, lag: float, resolution: float
    ) -> None:
        self.failed, stop = _first_claims(units, lag, resolution)
        self._rates, self._claimed = rates, stop[self.failed, None]
        self.leaves = np.full((stop.size, rates.size), np.inf)
        if not fleet.whole_log:
            self.leaves = exit_ages(fleet, units.period, np.tile(rates, (stop.size, 1)))
        self._stop = np.minimum(stop[:, None], self.leaves)
        self._entry = np.minimum(units.entry[:, None], self._stop)
        # A claim shows that the unit was still covered. The slowest rate is never ruled out.
        shown = np.maximum(np.where(self.failed, stop, 0.0), units.last_repair)[:, None]
        possible = self.leaves >= np.minimum(shown, self.leaves[:, :1]) * (1 - 1e-9)
        self._possible = np.where(possible, 0.0, -np.inf)

    def log_likelihood(self, wear: Wear | None, points: Floats | None = None) -> Floats:
        if wear is None:
            return self._possible
        value = wear.log_sf(self._stop, self._rates, points) + self._possible
        if self._entry.any():
            value -= wear.log_sf(self._entry, self._rates, points)
        value[..., self.failed, :] += wear.log_hazard(self._claimed, self._rates, points)
        return value


def _first_claims(units: Units, lag: float, resolution: float) -> tuple[Flags, Floats]:
    failed = units.first_claim <= units.end
    watched = np.maximum(np.minimum(units.end, units.age - lag), units.entry)
    return failed, np.where(failed, np.maximum(units.first_claim, resolution / 2), watched)


def assumed_law(assumed: AssumedRate) -> RateLaw:
    if assumed.sd <= 1e-6 * assumed.mean:
        return RateLaw(np.array([assumed.mean]), np.ones(1), "assumed")
    variation = (assumed.sd / assumed.mean) ** 2
    if assumed.family == "lognormal":
        rates = np.exp(math.sqrt(math.log1p(variation)) * _SCORES)
    elif assumed.family == "gamma":
        rates = special.gammaincinv(1 / variation, special.ndtr(_SCORES))
    else:
        power = brentq(
            lambda k: math.lgamma(1 + 2 * k) - 2 * math.lgamma(1 + k) - math.log1p(variation), 0, 9
        )
        rates = (-special.log_ndtr(-_SCORES)) ** power
    shares = special.softmax(-(_SCORES**2) / 2)
    rates = np.maximum(rates / (shares @ rates), 1e-6)
    return RateLaw(assumed.mean * rates, shares, "assumed")


def _empirical(rates: Floats) -> RateLaw:
    groups = np.array_split(np.sort(rates), min(rates.size, _EMPIRICAL_POINTS))
    means, sizes = np.array([(group.mean(), group.size) for group in groups]).T
    return RateLaw(means, sizes / rates.size, "every unit")


class _Likelihood:
    """In the three coordinates of `Wear`, and then the mean and the log deviation of ln rate."""

    def __init__(self, fleet: Fleet, units: Units, lag: float, resolution: float) -> None:
        read = units.take(units.read & units.sampled)
        self._logs = np.log(read.rate if read.rate.size else units.rate[units.read])
        self.is_fitted = fleet.assumed is None
        if fleet.assumed:
            self.law = assumed_law(fleet.assumed)
            self.start = np.zeros(0)
        else:
            centre = float(self._logs.mean())
            spread = math.sqrt(self._squares(np.array([centre]))[0] / self._logs.size)
            self.start = np.array([centre, math.log(spread)])
            rates = np.exp(centre + spread * _GRID)
            self.law = RateLaw(rates, special.softmax(-(_GRID**2) / 2), "readings")

        failed, stop = _first_claims(read, lag, resolution)
        if not fleet.whole_log:
            stop = np.where(
                failed, stop, np.minimum(stop, exit_ages(fleet, read.period, read.rate))
            )
        self._read = Lives(np.minimum(read.entry, stop), stop, failed, read.rate, read.count)
        unread = units.take(~(units.read & units.sampled))
        # Nothing after a unit's first claim, or after the end of its record, matters here.
        claimed, end = _first_claims(unread, lag, resolution)
        unread = replace(
            unread,
            end=end,
            age=end,
            cover=np.zeros(end.size),
            first_claim=np.where(claimed, end, np.inf),
            last_repair=np.full(end.size, -1.0),
        ).merged(claimed, ages=_AGE_CELLS)
        self._unread = FirstClaims(fleet, unread, self.law.rates, 0.0, resolution)
        self._count = unread.count
        self.claims = self._read.failures + float(self._count[self._unread.failed].sum())

    def _squares(self, centres: Floats) -> Floats:
        size, mean = self._logs.size, self._logs.mean()
        return np.asarray(size * (self._logs.var() + (centres - mean) ** 2) + _USUAL_SPREAD**2)

    def log_shares(self, points: Floats) -> Floats:
        if not self.is_fitted:
            return np.log(self.law.shares)[None]
        scores = (np.log(self.law.rates) - points[:, 3:4]) / np.exp(points[:, 4:5])
        return np.asarray(special.log_softmax(-(scores**2) / 2, axis=1))

    def __call__(self, wear: Wear, points: Floats) -> Floats:
        logs = self._unread.log_likelihood(wear, points) + self.log_shares(points)[:, None]
        top = logs.max(axis=2, keepdims=True)
        value = (top[..., 0] + np.log(np.exp(logs - top).sum(axis=2))) @ self._count
        value += self._read.log_likelihood(wear, points)
        if self.is_fitted:
            value -= self._logs.size * points[:, 4]
            value -= self._squares(points[:, 3]) / 2 * np.exp(-2 * points[:, 4])
        return np.asarray(value)

    def climb(self, wear: Wear, pinned: float | None) -> Maximum:
        point = np.concatenate([wear.point, self.start])
        point[2] = point[2] if pinned is None else pinned
        return maximise(lambda at: self(wear, at) + log_prior(at, pinned), point, vectorised=True)

    def law_at(self, wear: Wear, point: Floats) -> RateLaw:
        source = "readings and claims" if self.is_fitted else "assumed"
        shares = np.exp(self.log_shares(point[None])[0])
        return RateLaw(self.law.rates, shares, source, wear.at(point))


def fit_rates(
    fleet: Fleet,
    units: Units,
    lag: float,
    resolution: float,
    pinned: float | None,
    families: tuple[str, ...] = ("weibull", "lognormal"),
) -> tuple[RateLaw, list[RateLaw]]:
    """The law, and the same perturbed along each independent way in which it is unsure."""
    if units.count[units.read].sum() >= _ALL_READ * units.count.sum() and not fleet.assumed:
        return _empirical(units.rate[units.read]), []
    likelihood = _Likelihood(fleet, units, lag, resolution)
    law, fits = likelihood.law, []
    watched = float(units.count @ (np.minimum(units.end, units.first_claim) - units.entry))
    if likelihood.claims >= _FEWEST_CLAIMS and watched > 0:
        age = watched / float(units.count.sum())
        for family in families:
            wear = starting(family, age, law.typical, likelihood.claims * age / watched)
            with suppress(NoEstimateError):
                fits.append((likelihood.climb(wear, pinned), wear))
    moved = []
    if fits:
        best, wear = max(fits, key=lambda fit: fit[0].value)
        law = likelihood.law_at(wear, best.point)
        # The columns of the Cholesky factor, with the law's own coordinates put first.
        order = np.argsort([3, 4, 2, 0, 1][: best.point.size])
        root = np.linalg.cholesky(best.covariance[np.ix_(order, order)])[np.argsort(order)]
        moved = [likelihood.law_at(wear, best.point + PERTURBATION * step) for step in root.T[:-2]]
    if fleet.assumed or not fits:
        error = ASSUMED_ERROR if fleet.assumed else law.sd / law.mean / math.sqrt(units.read.sum())
        moved.append(replace(law, rates=law.rates * math.exp(PERTURBATION * error)))
    return law, moved
