"""The lag-corrected mean cumulative function, which every other model must agree with."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats, places
from ..exposure.exposure import Exposure, mean_over
from ..exposure.segment import ModelName
from ..names import NO_FAMILY
from ..processes.mean_cumulative import steps
from ..processes.process import Model
from ..processes.tabulated import LEAST_VARIANCE, tabulate

_CELLS = 200
# An age counts as observed once one unit has reached it for every so many still to reach it.
_MOST_LEVERAGE = 25.0
_BANDS = 6
_BAND_EVENTS = 8
_TAIL_EVENTS = 10
_TAIL_ERROR = 0.3  # how far the rate may drift past the observed ages
_FEWEST_UNITS = 10  # to tell how much units differ


@dataclass(frozen=True)
class Agreement:
    """A model against the observed claims."""

    shift: float  # observed less modelled reserve at the observed ages, in standard errors
    chi_square: float  # of the claims in bands of age
    bands: int
    reserve: float  # the outstanding claims by its mean curve

    @property
    def shape_p(self) -> float:
        return float(special.chdtrc(self.bands, self.chi_square))

    @property
    def shift_p(self) -> float:
        return float(2 * special.ndtr(-abs(self.shift)))


class ObservedCurve:
    """Claims, units at risk and units outstanding, in cells of age."""

    def __init__(self, exposure: Exposure) -> None:
        self.exposure, cover = exposure, exposure.cover
        events, spans = exposure.events, exposure.outstanding
        longest = max(cover, float(exposure.histories.cover.max(initial=0.0)))
        far = max(longest, exposure.oldest)
        edges = [np.linspace(0, cover, _CELLS + 1), np.linspace(cover, far, _CELLS // 2 + 1)]
        self.edges = np.unique(np.concatenate(edges))
        self._width = np.diff(self.edges)
        self._at_risk = exposure.mean_at_risk(self.edges)
        self.outstanding = mean_over(
            self.edges, spans.start, spans.start + spans.length, spans.weight
        )
        self._observed = (self._at_risk > 0) & (self.outstanding <= _MOST_LEVERAGE * self._at_risk)
        self._tested = (self._at_risk > 0) & (self.edges[:-1] < longest)

        curve = steps(exposure)
        step = places(curve.age, events.age)
        claims = events.weight * events.claims
        rise = claims / curve.at_risk[step]
        if exposure.histories.first_only:
            # Kaplan–Meier's cumulative hazard, kept finite where the last unit fails.
            share = np.minimum(curve.rise, curve.at_risk / (curve.at_risk + 0.5))
            rise = rise * (-np.log1p(-share) / curve.rise)[step]
        self._claims, self._rise = self._spread(claims), self._spread(rise)
        self.frailty_variance = self._frailty_variance()
        self._leverage = np.where(
            self._observed, self.outstanding / np.maximum(self._at_risk, 1e-300), 0.0
        )

    def _spread(self, amounts: Floats) -> Floats:
        """One amount for each event, shared among the cells that it may have fallen in."""
        events, cells = self.exposure.events, self._width.size
        exact = events.lower == events.upper
        cell = np.clip(places(self.edges, events.age[exact] * (1 - 1e-12)) - 1, 0, cells - 1)
        lower, upper = events.lower[~exact], events.upper[~exact]
        vague = mean_over(self.edges, lower, upper, amounts[~exact] / (upper - lower)) * self._width
        return np.asarray(np.bincount(cell, amounts[exact], cells) + vague)

    def _over_histories(self, rise: Floats) -> Floats:
        windows, totals = self.exposure.windows, np.append(0.0, np.cumsum(rise))
        seen = np.interp(windows.end, self.edges, totals)
        if windows.entry.any():
            seen -= np.interp(windows.entry, self.edges, totals)
        return self.exposure.over_windows(seen)

    def _frailty_variance(self) -> float:
        """κ in Var N = μ + κ μ² for one unit: above zero where units differ, below with wear."""
        exposure, units = self.exposure, self.exposure.histories
        if units.anonymous or units.first_only or units.count.sum() < _FEWEST_UNITS:
            return 0.0
        expected = self._over_histories(self._rise)
        claims = exposure.events.claims
        excess = (exposure.per_history(claims) - expected) ** 2 - exposure.per_history(claims**2)
        squares = float(units.count @ expected**2)
        return max(float(units.count @ excess) / squares, -1.0) if squares > 0 else 0.0

    def _variance(self, rise: Floats) -> float:
        """Of the reserve at the observed ages, were these the true claims per unit in each cell."""
        poisson = self.exposure.clustering * float(self._leverage**2 @ (self._at_risk * rise))
        own = self._over_histories(self._leverage * rise)
        excess = self.frailty_variance * float(self.exposure.histories.count @ own**2)
        return max(poisson + excess, LEAST_VARIANCE * poisson)

    def _modelled(self, model: Model) -> Floats:
        """Claims per unit in each cell. Where units differ by covariates, each age has its mix."""
        watched = self.exposure.observed
        strata = list(model.process.strata(self.exposure, watched))
        if len(strata) == 1 and strata[0][1] is watched:
            return np.maximum(np.diff(model.accumulated(self.edges)), 0.0)
        claims, units = np.zeros((2, self._width.size))
        for process, own in strata:
            at_risk = mean_over(self.edges, own.start, own.start + own.length, own.weight)
            at_risk += 1e-9 * own.weight.sum()
            claims += at_risk * np.diff(process.accumulated(self.edges))
            units += at_risk
        return model.claims_per_event * np.maximum(claims / units, 0.0)

    def check(self, model: Model) -> Agreement:
        rise = self._modelled(model)
        gap = float((self._leverage * self._at_risk) @ (self._rise - rise))
        variance = self._variance((self._rise + rise) / 2)
        shift = gap / math.sqrt(variance) if variance > 0 else 0.0

        claims, at_risk = self._claims[self._tested], self._at_risk[self._tested]
        total = float(claims.sum())
        bands = int(np.clip(total / self.exposure.clustering // _BAND_EVENTS, 1, _BANDS))
        band = (bands * (np.cumsum(claims) - claims) / (total or 1) * (1 + 1e-9)).astype(np.int64)
        band = np.minimum(band, bands - 1)
        seen = np.bincount(band, claims)
        expected = np.bincount(band, at_risk * rise[self._tested])
        frailty = max(self.frailty_variance, 0) * expected * np.bincount(band, rise[self._tested])
        spread = self.exposure.clustering * (expected + seen) / 2 + frailty
        used = spread > 0
        chi_square = float(np.sum((seen - expected)[used] ** 2 / spread[used]))
        return Agreement(shift, chi_square, max(int(used.sum()), 1), float(self.outstanding @ rise))

    def misfit(self, model: Model) -> float:
        """How far the observed rate is from the model's in the later half of the claims."""
        claims = self._claims * self._tested
        late = (np.cumsum(claims) > claims.sum() / 2) & self._tested
        expected = float((self._at_risk * self._modelled(model))[late].sum())
        seen = float(claims[late].sum())
        return abs(seen - expected) / max(seen, expected, 1.0)

    def reserve(self, model: Model) -> float:
        """The outstanding claims by a model's mean curve, whatever each unit's own record."""
        return float(self.outstanding @ np.maximum(np.diff(model.accumulated(self.edges)), 0.0))

    def unseen_share(self, model: Model) -> float:
        """The share of a model's reserve that lies at ages with too few units to check it."""
        reserve = self.outstanding * np.diff(model.accumulated(self.edges))
        return float(reserve[~self._observed].sum() / reserve.sum()) if reserve.sum() > 0 else 0.0

    def model(self) -> Model:
        """The observed curve as a forecast. Past the observed ages it keeps its latest rate."""
        seen = np.flatnonzero(self._observed if self._observed.any() else self._at_risk > 0)
        claims, time = self._claims[seen], (self._at_risk * self._width)[seen]
        enough = np.cumsum(claims[::-1]) >= _TAIL_EVENTS * self.exposure.clustering
        last = max(int(np.argmax(enough)) + 1 if enough.any() else seen.size, seen.size // 10)
        recent = max(float(claims[-last:].sum()), 0.5)
        tail_rate = recent / float(time[-last:].sum())
        mean_rate = max(float(claims.sum()), 0.5) / float(time.sum())
        filled = np.where(np.arange(self._width.size) > seen[-1], tail_rate, mean_rate)
        rise = np.where(self._observed, self._rise, filled * self._width)

        # Half a claim, spread evenly, keeps a figure above zero where no claim was seen.
        padded = rise + 0.5 * self._width / time.sum()
        rise = rise if self.outstanding @ rise > 0 or not self.outstanding.any() else padded
        variance = self._variance(padded)
        beyond = float((self.outstanding * rise)[~self._observed].sum())
        variance += beyond**2 * (self.exposure.clustering / recent + _TAIL_ERROR**2)
        reserve = float(self.outstanding @ rise)
        totals = np.append(0.0, np.cumsum(rise))
        return Model(
            name=ModelName("mean-cumulative", NO_FAMILY),
            process=tabulate(self.exposure, self.edges, totals, tail_rate, self.frailty_variance),
            relative_variance=variance / reserve**2 if reserve > 0 else 0.0,
        )
