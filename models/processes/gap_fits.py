"""Fits of the processes that are built on a lifetime family."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..lifetimes import (
    SMOOTHINGS,
    Distribution,
    Fit,
    LifeData,
    NoEstimateError,
    distribution,
    fit_life,
    maximise,
    smooth,
)
from ..lifetimes.family import Support
from ..lifetimes.registry import family_named
from .gap_samples import gap_sample, thinned
from .power_law import PowerLawLikelihood, fit_power_law
from .process import Model, Process, perturb
from .renewal import FirstFailure, Renewal
from .renewal_curve import solve_renewal

FIRST, LATER, ALL = "first gaps", "later gaps", "all gaps"
_POOLED_STEPS = 128


@dataclass(frozen=True)
class Life:
    """A law fitted to one sample of gaps."""

    law: Distribution
    standard_errors: dict[str, float]
    log_likelihood: float | None
    size: int
    perturbed: tuple[Distribution, ...]
    failures: float

    @classmethod
    def of(cls, fit: Fit, failures: float) -> "Life":
        perturbed = perturb(fit.at, fit.free, fit.covariance)
        errors, value = fit.standard_errors, fit.log_likelihood
        return cls(fit.distribution, errors, value, fit.estimated, perturbed, failures)


class GapFits:
    """Fits each family to each sample of a segment's gaps at most once."""

    def __init__(self, exposure: Exposure, exact: bool = False) -> None:
        self.exposure, self._exact = exposure, exact
        self._samples: dict[str, LifeData] = {}
        # Or why there is none. A kept error would hold its callers' arrays until a rare collection.
        self._fits: dict[tuple[str, str], Fit | str] = {}

    def sample(self, name: str) -> LifeData:
        if name not in self._samples:
            order = self.exposure.histories.gaps.order
            chosen = {FIRST: order == 1, LATER: order > 1, ALL: order > 0}[name]
            data = gap_sample(self.exposure, chosen)
            self._samples[name] = data if self._exact else thinned(data)
        return self._samples[name]

    def fit(self, family: str, sample: str) -> Fit:
        if (family, sample) not in self._fits:
            warm = self._fits.get((family, FIRST))
            start = warm if isinstance(warm, Fit) and sample == ALL else None
            # Thinning would leave ages that are not whole.
            whole = family_named(family).support is Support.WHOLE
            data = (GapFits(self.exposure, exact=True) if whole else self).sample(sample)
            try:
                self._fits[family, sample] = fit_life(family, data, start)
            except NoEstimateError as problem:
                self._fits[family, sample] = str(problem)
        found = self._fits[family, sample]
        if isinstance(found, str):
            raise NoEstimateError(found)
        return found

    def life(self, family: str, sample: str) -> Life:
        data = self.sample(sample)
        if family in SMOOTHINGS:
            return Life(smooth(data, family), {}, None, 0, (), data.failures)
        if sample == LATER and family == "exponential" and data.failures == 0 < data.exposure:
            # No replacement has failed yet: half a failure keeps the rate above zero.
            rate = 0.5 / data.exposure
            perturbed = perturb(
                lambda free: distribution(family, rate=float(np.exp(free[0]))),
                np.log([rate]),
                np.array([[2.0]]),
            )
            return Life(
                distribution(family, rate=rate), {"rate": rate * 2**0.5}, -0.5, 1, perturbed, 0
            )
        return Life.of(self.fit(family, sample), data.failures)

    def first_failure(self, family: str) -> Model:
        return self._model("first-failure", self.life(family, FIRST), FIRST, FirstFailure)

    def renewal(self, family: str) -> Model:
        if not self.exposure.pooled:
            return self._model("renewal", self.life(family, ALL), ALL, Renewal)
        life = self.life(family, ALL) if family in SMOOTHINGS else self._by_age(family)
        return self._model("renewal", life, "histories", lambda law: Renewal(law, pooled=True))

    def delayed_renewal(self, family: str, later_family: str) -> Model:
        first, later = self.life(family, FIRST), self.life(later_family, LATER)
        model = self._model(
            "delayed-renewal", first, "histories", lambda law: Renewal(later.law, law)
        )
        prefix = f"later_{later_family}_".replace("-", "_")
        value = None
        if first.log_likelihood is not None and later.log_likelihood is not None:
            value = first.log_likelihood + later.log_likelihood
        return replace(
            model,
            parameters={**model.parameters, **_prefixed(prefix, later.law.parameters)},
            standard_errors={**first.standard_errors, **_prefixed(prefix, later.standard_errors)},
            log_likelihood=value,
            size=first.size + later.size,
            perturbed=(*model.perturbed, *(Renewal(law, first.law) for law in later.perturbed)),
        )

    def power_law(self, frailty: bool) -> Model:
        return fit_power_law(self.exposure, frailty, self._power_law_likelihood)

    @cached_property
    def _power_law_likelihood(self) -> PowerLawLikelihood:
        return PowerLawLikelihood(self.exposure, np.ones(self.exposure.events.age.size))

    def _model(
        self, process: str, life: Life, sample: str, build: Callable[[Distribution], Process]
    ) -> Model:
        return Model(
            name=ModelName(process, life.law.family),
            process=build(life.law),
            claims_per_event=self.exposure.claims_per_event,
            parameters=life.law.parameters,
            standard_errors=life.standard_errors,
            sample=sample,
            log_likelihood=life.log_likelihood,
            size=life.size,
            perturbed=tuple(build(law) for law in life.perturbed),
            relative_variance=0.0 if life.perturbed else 1 / life.failures,
        )

    def _by_age(self, family: str) -> Life:
        """Fit the renewal function to the counts by age, as the mean of a Poisson process."""
        events, windows = self.exposure.events, self.exposure.windows
        counts = LifeData.intervals(
            np.concatenate([events.lower, windows.end]),
            np.concatenate([events.upper, np.full(windows.end.size, np.inf)]),
            np.concatenate([np.zeros(events.age.size), windows.entry]),
            np.concatenate([events.weight, windows.weight]),
        )
        data, start = thinned(counts), self.fit(family, ALL)
        failed, alive = ~data.censored, data.censored
        half = np.where(data.exact, 1e-3 * data.lower, 0.0)[failed]
        lower, upper = data.lower[failed] - half, data.upper[failed] + half
        per = np.where(half > 0, 2 * half, 1.0)
        ages = np.concatenate([lower, upper, data.lower[alive], data.entry[alive]])
        cuts = np.cumsum([lower.size, lower.size, alive.sum()])

        def likelihood(free: Floats) -> float:
            curve = solve_renewal(start.at(free), float(ages.max()), _POOLED_STEPS)
            before, after, end, entry = np.split(curve(ages), cuts)
            seen = data.count[failed] @ np.log((after - before) / per)
            return float(seen - data.count[alive] @ (end - entry))

        best = maximise(likelihood, start.free)
        fit = replace(start, free=best.point, covariance=best.covariance, log_likelihood=best.value)
        return Life.of(fit, data.failures)


def _prefixed(prefix: str, values: dict[str, float]) -> dict[str, float]:
    return {prefix + name: value for name, value in values.items()}
