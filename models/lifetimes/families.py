"""The core families."""

import numpy as np
from scipy import special

from ..arrays import Floats
from .data import LifeData
from .edges import at_first_failure
from .family import Family, Guide
from .parameters import POSITIVE, REAL, Numbers, Values


class Exponential(Family):
    """S = exp(−rate · t): failures that do not depend on age."""

    name = "exponential"
    parameters = {"rate": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return -values[0] * t

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return np.log(values[0]) - values[0] * t

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return -np.log1p(-q) / values[0]

    def mean(self, values: Values) -> Numbers:
        return 1 / values[0]

    def starts(self, guide: Guide) -> list[Values]:
        return [[-np.log1p(-guide.share) / guide.age]]


class Weibull(Family):
    """S = exp(−(t/scale)^shape). 63% fail by `scale`; a shape above 1 is wear-out."""

    name = "weibull"
    parameters = {"scale": POSITIVE, "shape": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        scale, shape = values
        return -((t / scale) ** shape)

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        scale, shape = values
        return weibull_log_hazard(t, scale, shape) - (t / scale) ** shape

    def quantile(self, q: Floats, values: Values) -> Numbers:
        scale, shape = values
        return scale * (-np.log1p(-q)) ** (1 / shape)

    def mean(self, values: Values) -> Numbers:
        scale, shape = values
        return scale * special.gamma(1 + 1 / shape)

    def starts(self, guide: Guide) -> list[Values]:
        return [[guide.scale, guide.shape]]


class Gamma(Family):
    """The time to `shape` shocks that come a mean of `scale` apart."""

    name = "gamma"
    parameters = {"shape": POSITIVE, "scale": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        shape, x = np.broadcast_arrays(values[0], t / values[1])
        failed = special.gammainc(shape, x)
        result = np.asarray(np.log1p(-failed))
        late = failed > 0.999
        if late.any():
            shape, x = shape[late], x[late]
            alive = special.gammaincc(shape, x)
            # Where S underflows, two terms of its continued fraction are enough.
            fraction = x + 1 - shape + (shape - 1) / (x + 3 - shape)
            tail = shape * np.log(x) - x - special.gammaln(shape) - np.log(fraction)
            result[late] = np.where((alive > 1e-300) | np.isinf(x), np.log(alive), tail)
        return result

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        shape, scale = values
        x = t / scale
        return special.xlogy(shape - 1, x) - x - special.gammaln(shape) - np.log(scale)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return special.gammaincinv(values[0], q) * values[1]

    def mean(self, values: Values) -> Numbers:
        return values[0] * values[1]

    def starts(self, guide: Guide) -> list[Values]:
        # Early in life a gamma has the Weibull's shape; over a whole life, nearer its square.
        shape = guide.shape ** (1 + min(1.0, 2 * guide.share))
        return [[shape, guide.age / special.gammaincinv(shape, guide.share)]]


class Lognormal(Family):
    """ln t is normal, with mean `log_mean` and standard deviation `log_sd`."""

    name = "lognormal"
    parameters = {"log_mean": REAL, "log_sd": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return special.log_ndtr((values[0] - np.log(t)) / values[1])

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        centre, spread = values
        logs = np.log(t)
        density = (
            -(((logs - centre) / spread) ** 2) / 2 - logs - np.log(spread * (2 * np.pi) ** 0.5)
        )
        return np.where(t > 0, density, -np.inf)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return np.exp(values[0] + values[1] * special.ndtri(q))

    def mean(self, values: Values) -> Numbers:
        return np.exp(values[0] + values[1] ** 2 / 2)

    def starts(self, guide: Guide) -> list[Values]:
        score = special.ndtri(guide.share)
        spread = (1.1 + max(0.0, -0.8 * score)) / guide.shape
        return [[np.log(guide.age) - spread * score, spread]]


class Burr(Family):
    """S = (1 + (t/scale)^inner)^−outer: Weibull lives whose scale varies from unit to unit."""

    name = "burr-xii"
    parameters = {"outer": POSITIVE, "inner": POSITIVE, "scale": POSITIVE}
    limit = "the family then becomes a simpler one, such as the Weibull"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        outer, inner, scale = values
        return -outer * softplus(inner * np.log(t / scale))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        outer, inner, scale = values
        rise = np.log(outer * inner / scale) + special.xlogy(inner - 1, t / scale)
        return rise - (outer + 1) * softplus(inner * np.log(t / scale))

    def quantile(self, q: Floats, values: Values) -> Numbers:
        outer, inner, scale = values
        power = -np.log1p(-q) / outer
        return scale * np.exp((power + np.log(-np.expm1(-power))) / inner)

    def mean(self, values: Values) -> Numbers:
        outer, inner, scale = values
        if outer * inner <= 1:
            return np.inf
        return scale * outer * special.beta(outer - 1 / inner, 1 + 1 / inner)

    def starts(self, guide: Guide) -> list[Values]:
        # The bend must lie among the data, or the likelihood is flat in `outer`.
        hazard = -np.log1p(-guide.share)
        return [[hazard / np.log(1.5), 1.25 * guide.shape, guide.age * 2 ** (0.8 / guide.shape)]]


class LogLogistic(Family):
    """S = 1 / (1 + (t/scale)^shape). Half fail by `scale`."""

    name = "log-logistic"
    parameters = {"scale": POSITIVE, "shape": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        return Burr().log_sf(t, [1.0, values[1], values[0]])

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        return Burr().log_pdf(t, [1.0, values[1], values[0]])

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return values[0] * np.exp(special.logit(q) / values[1])

    def mean(self, values: Values) -> Numbers:
        return Burr().mean([1.0, values[1], values[0]])

    def starts(self, guide: Guide) -> list[Values]:
        shape = guide.shape * (1 + guide.share)
        return [[guide.age * np.exp(-special.logit(guide.share) / shape), shape]]


class Pareto(Family):
    """S = (minimum/t)^shape: nothing fails before `minimum`, and the hazard falls after it."""

    name = "pareto"
    parameters = {"shape": POSITIVE, "minimum": POSITIVE}

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        shape, minimum = values
        return -shape * np.log(np.maximum(t / minimum, 1.0))

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        shape, minimum = values
        return np.where(t >= minimum, np.log(shape / t) + self.log_sf(t, values), -np.inf)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        return values[1] * np.exp(-np.log1p(-q) / values[0])

    def mean(self, values: Values) -> Numbers:
        shape, minimum = values
        return shape * minimum / (shape - 1) if shape > 1 else np.inf

    def starts(self, guide: Guide) -> list[Values]:
        minimum = 0.7 * min(guide.earliest, guide.age)
        return [[-np.log1p(-guide.share) / np.log(guide.age / minimum), minimum]]

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        return at_first_failure("minimum", data)[:1]


class Beta(Family):
    """A life between `lower` and `upper`. Shape `early` governs its start, and `late` its end."""

    name = "beta"
    parameters = {"early": POSITIVE, "late": POSITIVE, "lower": REAL, "upper": POSITIVE}
    defaults = {"lower": 0.0}
    limit = "the data show no upper end to life"

    def log_sf(self, t: Floats, values: Values) -> Numbers:
        early, late, lower, upper = values
        early, late, x = np.broadcast_arrays(
            early, late, np.clip((t - lower) / (upper - lower), 0, 1)
        )
        failed = special.betainc(early, late, x)
        result = np.asarray(np.log1p(-failed))
        old = failed > 0.999
        result[old] = np.log(special.betaincc(early[old], late[old], x[old]))
        return result

    def log_pdf(self, t: Floats, values: Values) -> Numbers:
        early, late, lower, upper = values
        x = (t - lower) / (upper - lower)
        body = special.xlogy(early - 1, x) + special.xlog1py(late - 1, -x)
        density = body - _log_beta(early, late) - np.log(upper - lower)
        return np.where((x >= 0) & (x <= 1), density, -np.inf)

    def quantile(self, q: Floats, values: Values) -> Numbers:
        early, late, lower, upper = values
        return lower + (upper - lower) * special.betaincinv(early, late, q)

    def mean(self, values: Values) -> Numbers:
        early, late, lower, upper = values
        return lower + (upper - lower) * early / (early + late)

    def starts(self, guide: Guide) -> list[Values]:
        upper = 1.5 * guide.oldest
        late = special.btdtrib(guide.shape, guide.share, guide.age / upper)
        return [[guide.shape, late, 0.0, upper]]

    def check(self, values: Values) -> None:
        if not 0 <= values[2] < values[3]:
            raise ValueError(f"beta needs 0 ≤ lower < upper, not {values[2]} and {values[3]}")

    def edges(self, data: LifeData) -> list[dict[str, float]]:
        # With `late` below 1 the likelihood is unbounded as `upper` meets the last failure. Where
        # no unit outlived that one, put the end one mean spacing beyond it.
        if (data.lower[data.censored] >= data.oldest).any():
            return [{}]
        return [{}, {"upper": data.oldest * (1 + 1 / data.failures)}]


def weibull_log_hazard(t: Numbers, scale: Numbers, shape: Numbers) -> Numbers:
    return np.log(shape / scale) + special.xlogy(shape - 1, t / scale)


def softplus(x: Numbers) -> Numbers:
    """ln(1 + eˣ), several times quicker than `logaddexp`."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _log_beta(early: Numbers, late: Numbers) -> Numbers:
    """By Stirling's series for a large `late`, where SciPy's rounding would pass for a summit."""
    large = np.maximum(late, 1000.0)
    both = early + large
    ratio = early - (large - 0.5) * np.log1p(early / large) - early * np.log(both)
    series = (1 / large - 1 / both) / 12 - (large**-3 - both**-3) / 360
    return np.where(
        late > 1000, special.gammaln(early) + ratio + series, special.betaln(early, late)
    )
