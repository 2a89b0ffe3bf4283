"""Families that reach below zero. They can be fitted and evaluated, but are no lifetimes."""

from abc import abstractmethod

import numpy as np

from ..arrays import Floats
from .data import LifeData
from .edges import between_failures
from .families import Weibull
from .family import Family, Guide, Support, log_complement
from .modifications import Generalized
from .parameters import AGE, POSITIVE, REAL, Numbers, Values

_PLACE = {"location": AGE, "scale": POSITIVE}


class Located(Family):
    """A standard form in x = (t − location) / scale."""

    support = Support.LINE
    guesses: tuple[Values, ...] = ((),)  # of the form's own parameters

    @abstractmethod
    def standard_log_sf(self, x: Floats, *shapes: Numbers) -> Numbers: ...

    @abstractmethod
    def standard_log_pdf(self, x: Floats, *shapes: Numbers) -> Numbers: ...

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return self.standard_log_sf((t - values[0]) / values[1], *values[2:])

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return self.standard_log_pdf((t - values[0]) / values[1], *values[2:]) - np.log(values[1])

    def starts(self, guide: Guide) -> list[Values]:
        """Through two of the guide's quantiles, and then wider, in case that leaves data out."""
        shares = guide.share * np.array([0.3, 1.0])
        early, late = Weibull().quantile(shares, [guide.scale, guide.shape])
        points: list[Values] = []
        for shapes in self.guesses:
            low, high = self.quantile(shares, [0.0, 1.0, *shapes])
            for wider in (1.0, 5.0):
                scale = wider * (late - early) / (high - low)
                points.append([guide.origin + late - scale * high, scale, *shapes])
        return points


class LogWeibull(Located):
    """H = e^x: the smallest extreme value, and the law of the logarithm of a Weibull life."""

    name = "log-weibull"
    parameters = _PLACE

    def standard_log_sf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return -np.exp(x)

    def standard_log_pdf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return x - np.exp(x)


class Reflected(Located):
    """F = exp(−(−x)^shape): everything has failed by `location`."""

    name = "reflected-weibull"
    parameters = {**_PLACE, "shape": POSITIVE}
    guesses = ((3.5,),)
    limit = "the data show no upper end"

    def standard_log_sf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return log_complement(-(np.maximum(-x, 0.0) ** shapes[0]))

    def standard_log_pdf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return np.where(x <= 0, Weibull().log_pdf(-x, [1.0, shapes[0]]), -np.inf)

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        # The three-parameter Weibull's unbounded likelihood, in a mirror.
        ages = np.unique(data.upper[~data.censored])
        if ages.size < 2 or (data.lower[data.censored] >= ages[-1]).any():
            return [{}]
        return [{}, {"location": float(2 * ages[-1] - ages[-2])}]


class Double(Located):
    """f = shape/2 · |x|^(shape − 1) exp(−|x|^shape): a Weibull on each side of `location`."""

    name = "double-weibull"
    parameters = {**_PLACE, "shape": POSITIVE}
    guesses = ((1.0,),)
    smooth_between = True

    def standard_log_sf(self, x: Floats, *shapes: Numbers) -> Numbers:
        tail = -(np.abs(x) ** shapes[0]) - np.log(2)
        return np.where(x >= 0, tail, np.log1p(-np.exp(tail)))

    def standard_log_pdf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return Weibull().log_pdf(np.abs(x), [1.0, shapes[0]]) - np.log(2)

    def scans(self, data: LifeData) -> dict[str, Floats]:
        ages = between_failures(data)
        # Where most units survive, the centre lies past the failures.
        if ages.size and data.failures < data.units / 2:
            beyond = (data.oldest - ages[0]) * np.geomspace(0.02, 20, max(ages.size, 20))
            ages = np.append(ages, ages[-1] + beyond)
        return {"location": ages}


class Freimer(Located):
    """H = (1 + bend · x)^(1/bend). A bend of 0 is the log-Weibull."""

    name = "freimer"
    parameters = {**_PLACE, "bend": REAL}
    guesses = ((0.01,), (0.3,))
    limit = "with a bend above 1 the likelihood is unbounded at the start of its range"

    def _log_hazard_total(self, x: Floats, bend: Numbers) -> Numbers:
        return np.where(bend == 0, x, np.log1p(np.maximum(bend * x, -1.0)) / bend)

    def standard_log_sf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return -np.exp(self._log_hazard_total(x, shapes[0]))

    def standard_log_pdf(self, x: Floats, *shapes: Numbers) -> Numbers:
        logs = self._log_hazard_total(x, shapes[0])
        return np.where(np.isfinite(logs), (1 - shapes[0]) * logs - np.exp(logs), -np.inf)


class MudholkarKollia(Located):
    """S = (1 − bend · (1 + x/shape)^shape)^(1/bend)."""

    name = "mudholkar-kollia"
    parameters = {**_PLACE, "shape": POSITIVE, "bend": REAL}
    guesses = ((3.0, -0.1), (10.0, -0.1))
    limit = "the likelihood is unbounded at an end of its range, or flat; hold the shape or bend"

    def standard_log_sf(self, x: Floats, *shapes: Numbers) -> Numbers:
        return Generalized().log_sf(np.maximum(1 + x / shapes[0], 0.0), [1.0, *shapes])

    def standard_log_pdf(self, x: Floats, *shapes: Numbers) -> Numbers:
        y = 1 + x / shapes[0]
        return np.where(
            y > 0, Generalized().log_pdf(y, [1.0, *shapes]) - np.log(shapes[0]), -np.inf
        )
