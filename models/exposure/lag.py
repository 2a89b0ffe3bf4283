"""The delay from a repair to its report."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Integers

# The law is kept as the mean of each of these bands of probability, which are finer in the tail.
_BANDS = np.array([0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95, 0.99, 1])
# A mean lag from the settings is taken to be right to about this share.
_ASSUMED_ERROR = 0.2
_INFERRED_ERROR = 0.4  # and one that is read off a thin end of the log


@dataclass(frozen=True)
class ReportLags:
    """Distinct delays from repair to report over the whole product, in the age unit."""

    lag: Floats
    horizon: Floats  # the longest lag that could have been seen: as-of date less repair date
    count: Floats
    borrowed_from: str = ""  # the product whose delays they are, if not the segment's own


@dataclass(frozen=True)
class LagLaw:
    """A few delays with their probabilities. The default is a report on the day of the repair."""

    delays: tuple[float, ...] = (0.0,)
    shares: tuple[float, ...] = (1.0,)
    source: str = "none"  # or "log", "settings", "thin end"
    relative_error: float = 0.0  # the standard error of the mean, over the mean

    @property
    def mean(self) -> float:
        return float(np.dot(self.delays, self.shares))

    @property
    def is_inferred(self) -> bool:
        return self.source == "thin end"

    def arrived(self, waits: Floats) -> Floats:
        """The share of a day's repairs that is in the log after each wait."""
        return np.asarray((waits[:, None] >= self.delays) @ np.array(self.shares))

    def later(self, fixed: float, mean: float) -> "LagLaw":
        """With a fixed delay added, and an exponential one of this mean."""
        if not (fixed or mean):
            return self
        other = lag_law(None, mean)
        delays = np.add.outer(self.delays, other.delays).ravel() + fixed
        order, shares = np.argsort(delays), np.outer(self.shares, other.shares).ravel()
        cdf, area = (np.append(0, np.cumsum(x[order])) for x in (shares, shares * delays))
        error = math.hypot(self.relative_error * self.mean, _INFERRED_ERROR * mean)
        return _banded(np.interp(_BANDS, cdf, area), "thin end", error / float(shares @ delays))

    def split(self, touched: Flags) -> tuple[Integers, Floats, Floats]:
        """Repeat each touched row once for each delay: its row, delay and share."""
        plain, late = np.flatnonzero(~touched), np.flatnonzero(touched)
        return (
            np.concatenate([plain, np.repeat(late, len(self.delays))]),
            np.concatenate([np.full(plain.size, self.mean), np.tile(self.delays, late.size)]),
            np.concatenate([np.ones(plain.size), np.tile(self.shares, late.size)]),
        )


def lag_law(lags: ReportLags | None, mean_lag: float | None) -> LagLaw:
    """Take the lag from the log, else as exponential with the given mean, else as none."""
    if lags is not None and lags.count.sum() > 0:
        delays, cdf = lag_distribution(lags)
        mass = np.diff(cdf, prepend=0.0)
        mean = float(mass @ delays)
        if mean <= 0:
            return LagLaw(source="log")
        # Long lags are seen less often, so each one that is seen stands for several.
        seen = np.bincount(np.searchsorted(delays, lags.lag), lags.count, delays.size)
        error = np.sqrt(np.sum((mass * (delays - mean)) ** 2 / np.maximum(seen, 1))) / mean
        area = np.interp(_BANDS, np.append(0, cdf), np.append(0, np.cumsum(mass * delays)))
        return _banded(area, "log", float(error))
    if mean_lag:
        left = 1 - _BANDS[:-1]
        area = np.append(_BANDS[:-1] + left * np.log(left), 1.0)
        return _banded(mean_lag * area, "settings", _ASSUMED_ERROR)
    return LagLaw()


def lag_distribution(lags: ReportLags) -> tuple[Floats, Floats]:
    """Lynden-Bell's estimate under right truncation: the distinct lags and P(lag ≤ each).

    G(x) = Π over lags l > x of (1 − d(l) / n(l)), where n(l) counts the claims with
    lag ≤ l ≤ horizon. Lags beyond the longest horizon cannot be seen and get no probability.
    """
    delays, which = np.unique(lags.lag, return_inverse=True)
    reports = np.bincount(which, lags.count, delays.size)
    closed = np.searchsorted(delays, np.maximum(lags.horizon, lags.lag), side="right")
    gone = np.cumsum(np.bincount(closed, lags.count, delays.size + 1))[:-1]
    at_risk = np.cumsum(reports) - gone
    # A lag seen among very few claims would otherwise take all the probability of the shorter ones.
    floor = np.minimum(np.cumsum(reports), np.sqrt(reports.sum()) + reports)
    stays = 1 - reports / np.maximum(at_risk, floor)
    return delays, np.append(np.cumprod(stays[:0:-1])[::-1], 1.0)


def _banded(area: Floats, source: str, error: float) -> LagLaw:
    """`area` is the integral of the quantile function up to each edge of the bands."""
    delays, which = np.unique(np.round(np.diff(area) / np.diff(_BANDS), 9), return_inverse=True)
    shares = np.bincount(which, np.diff(_BANDS))
    return LagLaw(tuple(delays.tolist()), tuple(shares.tolist()), source, error)
