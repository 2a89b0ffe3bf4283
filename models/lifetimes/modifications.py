"""The Weibull's transformations and modifications. Throughout, z = (t/scale)^shape."""

import numpy as np
from scipy import special

from ..arrays import Floats
from .data import LifeData
from .edges import below_first_failure, beside_failures
from .families import Gamma, Weibull, softplus, weibull_log_hazard
from .family import Family, Guide, Hazards, log_complement
from .parameters import NONNEGATIVE, POSITIVE, REAL, Numbers, Values


class Inverse(Family):
    """F = exp(−1/z): the reciprocal of a Weibull life."""

    name = "inverse-weibull"
    parameters = {"scale": POSITIVE, "shape": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return log_complement(-((values[0] / t) ** values[1]))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        scale, shape = values
        logs = shape * np.log(scale / t)
        return np.where(t > 0, np.log(shape / t) + logs - np.exp(logs), -np.inf)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return values[0] * np.abs(np.log(q)) ** (-1 / values[1])

    def mean(self, values: Values) -> Numbers:
        scale, shape = values
        return scale * special.gamma(1 - 1 / shape) if shape > 1 else np.inf

    def starts(self, guide: Guide) -> list[Values]:
        depth = -np.log(guide.share)
        shape = guide.shape / (1 + depth)
        return [[guide.age * depth ** (1 / shape), shape]]


class GeneralizedGamma(Family):
    """F = P(order, z). Order 1 is the Weibull, and shape 1 the gamma."""

    name = "generalized-gamma"
    parameters = {"scale": POSITIVE, "shape": POSITIVE, "order": POSITIVE}
    limit = "the family then becomes a simpler one, such as the lognormal"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, order = values
        return Gamma().log_sf((t / scale) ** shape, [order, 1.0])

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, order = values
        rise = np.log(shape / scale) + special.xlogy(shape * order - 1, t / scale)
        return rise - (t / scale) ** shape - special.gammaln(order)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        scale, shape, order = values
        return scale * special.gammaincinv(order, q) ** (1 / shape)

    def mean(self, values: Values) -> Numbers:
        scale, shape, order = values
        return scale * special.poch(order, 1 / shape)

    def starts(self, guide: Guide) -> list[Values]:
        # The bend must lie among the data, or the likelihood is flat in `order`.
        shape = guide.shape / 2
        bent = guide.age * special.gammaincinv(3.0, guide.share) ** (-1 / shape)
        return [[guide.scale, guide.shape, 1.0], [bent, shape, 3.0]]


class Pseudo(Family):
    """f = t · f_Weibull(t) / its mean: lives that are sampled in proportion to their length."""

    name = "pseudo-weibull"
    parameters = {"scale": POSITIVE, "shape": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return GeneralizedGamma().log_sf(t, [*values, 1 + 1 / values[1]])

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return GeneralizedGamma().log_pdf(t, [*values, 1 + 1 / values[1]])

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return GeneralizedGamma().quantile(q, [*values, 1 + 1 / values[1]])

    def mean(self, values: Values) -> Numbers:
        return GeneralizedGamma().mean([*values, 1 + 1 / values[1]])

    def starts(self, guide: Guide) -> list[Values]:
        shape = max(guide.shape - 0.7, guide.shape / 2)
        z = special.gammaincinv(1 + 1 / shape, guide.share)
        return [[guide.age * z ** (-1 / shape), shape]]


class Extended(Hazards):
    """Marshall and Olkin's S = tilt · e^−z / (1 − (1 − tilt) e^−z)."""

    name = "marshall-olkin-extended"
    parameters = {"scale": POSITIVE, "shape": POSITIVE, "tilt": POSITIVE}
    limit = "the family then becomes a simpler one, such as the log-logistic"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        z = (t / values[0]) ** values[1]
        return -softplus(z + np.log(-np.expm1(-z) / values[2]))

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        scale, shape, tilt = values
        z = (t / scale) ** shape
        return weibull_log_hazard(t, scale, shape) - np.log(tilt * np.exp(-z) - np.expm1(-z))

    def starts(self, guide: Guide) -> list[Values]:
        odds = guide.share / (1 - guide.share)
        return [
            [guide.through(np.log1p(tilt * odds), guide.shape).scale, guide.shape, tilt]
            for tilt in (1.0, 0.2, 3 / guide.share)
        ]


class Modified(Hazards):
    """Lai's H = z · exp(growth · t): a bathtub where the shape is below 1."""

    name = "modified-weibull"
    parameters = {"scale": POSITIVE, "shape": POSITIVE, "growth": NONNEGATIVE}
    optional = ("growth",)

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, growth = values
        return -((t / scale) ** shape) * np.exp(np.where(growth > 0, growth * t, 0.0))

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        scale, shape, growth = values
        return weibull_log_hazard(t, scale, shape) + growth * t + np.log1p(growth * t / shape)

    def starts(self, guide: Guide) -> list[Values]:
        growth = min(0.3 * guide.shape / guide.age, 2 / guide.oldest)
        rest = guide.through(guide.hazard / np.exp(growth * guide.age), 0.7 * guide.shape)
        return [[rest.scale, rest.shape, growth]]


class Generalized(Hazards):
    """Mudholkar's S = (1 − bend · z)^(1/bend). Life has an end where `bend` is above zero."""

    name = "generalized-weibull"
    parameters = {"scale": POSITIVE, "shape": POSITIVE, "bend": REAL}
    limit = "with a bend above 1 the likelihood is unbounded at the end of life, so hold it"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, bend = values
        z = (t / scale) ** shape
        return np.where(bend == 0, -z, np.log1p(-np.minimum(bend * z, 1.0)) / bend)

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        scale, shape, bend = values
        return weibull_log_hazard(t, scale, shape) - np.log1p(-bend * (t / scale) ** shape)

    def starts(self, guide: Guide) -> list[Values]:
        # The second is long enough to hold the data where the bend is held above zero.
        return [[guide.scale, guide.shape, -0.1], [max(3 * guide.oldest, guide.scale), 1.0, 0.1]]


class Extension(Hazards):
    """Xie's H = rate · scale · (e^z − 1)."""

    name = "weibull-extension"
    parameters = {"scale": POSITIVE, "shape": POSITIVE, "rate": POSITIVE}
    limit = "the family then becomes the Weibull"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, rate = values
        return -rate * scale * np.expm1((t / scale) ** shape)

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        scale, shape, rate = values
        return np.log(rate * scale) + weibull_log_hazard(t, scale, shape) + (t / scale) ** shape

    def starts(self, guide: Guide) -> list[Values]:
        scale, shape = guide.oldest, 0.8 * guide.shape
        return [[scale, shape, guide.hazard / scale / np.expm1((guide.age / scale) ** shape)]]


class SlymenLachenbruch(Hazards):
    """H = exp(level + shape · (t^bend − t^−bend) / (2 bend)). It depends on the unit of age."""

    name = "slymen-lachenbruch"
    parameters = {"level": REAL, "shape": POSITIVE, "bend": NONNEGATIVE}
    optional = ("bend",)

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        level, shape, bend = values
        bent = np.where(bend == 0, np.log(t), np.sinh(bend * np.log(t)) / bend)
        return -np.exp(level + shape * bent)

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        total = -self.log_sf(t, values)
        slope = values[1] * np.cosh(values[2] * np.log(t)) / t
        return np.where(total > 0, np.log(total * slope), -np.inf)

    def starts(self, guide: Guide) -> list[Values]:
        centre = np.log(guide.age)
        points: list[Values] = []
        for bend in (0.5 / max(abs(np.log(guide.earliest)), abs(np.log(guide.oldest)), 1), 1e-3):
            shape = guide.shape / np.cosh(bend * centre)
            level = np.log(guide.hazard) - shape * np.sinh(bend * centre) / bend
            points.append([level, shape, bend])
        return points


class Phani(Hazards):
    """H = rate · (t − lower)^early / (upper − t)^late, between `lower` and `upper`."""

    name = "phani"
    parameters = {
        "rate": POSITIVE,
        "early": POSITIVE,
        "late": POSITIVE,
        "lower": NONNEGATIVE,
        "upper": POSITIVE,
    }
    limit = "the data show no upper end to life"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        rate, early, late, lower, upper = values
        age = np.clip(t, lower, upper)
        return -np.exp(np.log(rate) + early * np.log(age - lower) - late * np.log(upper - age))

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        rate, early, late, lower, upper = values
        body = np.log(rate) + special.xlogy(early - 1, t - lower) - late * np.log(upper - t)
        return np.where(
            t >= lower, body + np.log(early + late * (t - lower) / (upper - t)), -np.inf
        )

    def starts(self, guide: Guide) -> list[Values]:
        lower, upper, shape = guide.earliest / 2, 1.3 * guide.oldest, 0.6 * min(guide.shape, 5)
        rate = guide.hazard * ((upper - guide.age) / (guide.age - lower)) ** shape
        return [[rate, shape, shape, lower, upper]]

    def check(self, values: Values) -> None:
        require_range(self.name, *values[-2:])

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        return below_first_failure("lower", data)


class Kies(Phani):
    """H = rate · ((t − lower) / (upper − t))^shape."""

    name = "kies"
    parameters = {"rate": POSITIVE, "shape": POSITIVE, "lower": NONNEGATIVE, "upper": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return super().log_sf(t, [*values[:2], *values[1:]])

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        return super().log_hazard(t, [*values[:2], *values[1:]])

    def starts(self, guide: Guide) -> list[Values]:
        return [[rate, *rest] for rate, _, *rest in super().starts(guide)]


class TimeVarying(Hazards):
    """Zuo's Weibull, whose shape and scale move with age. It depends on the unit of age.

    The shape is shape · (1 + 1/t)^shape_power · exp(shape_decay/t), and the scale is
    scale · t^scale_power · exp(scale_decay/t). The others can stand in for `scale_power` exactly,
    so a fit holds it.
    """

    name = "time-varying-weibull"
    parameters = {
        "scale": POSITIVE,
        "shape": POSITIVE,
        "shape_power": REAL,
        "shape_decay": NONNEGATIVE,
        "scale_power": REAL,
        "scale_decay": NONNEGATIVE,
    }
    defaults = {"scale_power": 0.0}
    optional = ("shape_power", "shape_decay", "scale_decay")

    def _parts(self, t: Floats, values: Values) -> tuple[Numbers, Numbers]:
        """ln H, and its slope in ln t over the shape at that age."""
        scale, shape, power, decay, scale_power, scale_decay = values
        t = np.clip(t, 1e-300, 1e300)
        logs = (1 - scale_power) * np.log(t) - np.log(scale) - scale_decay / t
        slope = 1 - scale_power + scale_decay / t - logs * (power / (1 + t) + decay / t)
        now = shape * np.exp(np.minimum(power * np.log1p(1 / t) + decay / t, 200))
        return now * logs, now * slope

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return np.where(t > 0, -np.exp(self._parts(t, values)[0]), 0.0)

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        log_total, slope = self._parts(t, values)
        return np.where((t > 0) & (log_total > -1e30), log_total + np.log(slope / t), -np.inf)

    def starts(self, guide: Guide) -> list[Values]:
        decay = 0.1 * min(guide.earliest, guide.age)
        return [[guide.scale, guide.shape, 0.0, decay, 0.0, decay]]

    def check(self, values: Values) -> None:
        with np.errstate(all="ignore"):
            totals = np.exp(
                np.minimum(self._parts(np.geomspace(1e-200, 1e200, 40_001), values)[0], 7)
            )
        if not (totals[0] < 1e-9 and totals[-1] > 20 and (np.diff(totals) >= -1e-12).all()):
            raise ValueError(f"{self.name} needs a cumulative hazard that rises from 0 without end")


class ChangePoint(Hazards):
    """A Weibull plot with one corner: H = z up to `change`, and then the slope `later_shape`."""

    name = "change-point-weibull"
    parameters = {**Weibull.parameters, "later_shape": POSITIVE, "change": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape, later, change = values
        return -((np.minimum(t, change) / scale) ** shape) * np.maximum(t / change, 1.0) ** later

    def log_hazard(self, t: Floats, values: Values) -> Numbers:
        scale, shape, later, change = values
        after = np.log(-self.log_sf(t, values) * later / t)
        return np.where(t <= change, weibull_log_hazard(t, scale, shape), after)

    def starts(self, guide: Guide) -> list[Values]:
        return [[guide.scale, guide.shape, guide.shape, guide.age]]

    def scans(self, data: LifeData) -> dict[str, Floats]:
        return {"change": beside_failures(data)}


def require_range(name: str, lower: float, upper: float) -> None:
    if not lower < upper:
        raise ValueError(f"{name} needs lower < upper, not {lower} and {upper}")
