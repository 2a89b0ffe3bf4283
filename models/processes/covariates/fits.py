"""A segment's processes, fitted with its units' covariates."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ...arrays import Floats, Integers
from ...exposure.exposure import Exposure
from ...exposure.segment import ModelName
from ...lifetimes import LifeData, Maximum
from ..gap_samples import gap_rows, thinned
from ..power_law import PowerLawLikelihood
from ..process import Model, Process, perturb
from ..renewal import FirstFailure, Renewal
from .climbing import climb
from .design import CATEGORY, aliased
from .effects import effect_name
from .lives import ACCELERATED, HAZARDS, INTENSITY, Lives
from .process import WithCovariates, grouped, profiles_of

SAMPLE = "histories with covariates"
LATER = "being a replacement part"
FEW_FAILURES = 5  # a level with fewer gets a standard normal prior on its effect
_MOST_THINNED = 200  # profiles


class CovariateFits:
    def __init__(self, exposure: Exposure, links: Mapping[str, str], exact: bool) -> None:
        self.exposure, self._exact, self.profiles = exposure, exact, profiles_of(exposure)
        events, units = exposure.events, exposure.histories
        failures = self.profiles.total(units.count * exposure.per_history(np.ones(events.age.size)))
        self.failures = failures
        terms = self.profiles.terms(links, failures)
        matrix = self.profiles.matrix(terms)
        repeated = aliased(matrix)
        self.aliased = tuple(terms[place] for place in repeated)
        self.terms = tuple(term for term in terms if term not in self.aliased)
        self.matrix = np.delete(matrix, repeated, axis=1)
        levels = np.array([term.link == CATEGORY for term in self.terms], bool)
        self.thin = levels & (failures @ self.matrix < FEW_FAILURES)

    def fit(self, name: ModelName, model: str | None) -> Model:
        """`model` says how the covariates move a life. The power law has only one way."""
        if name.process.startswith("power-law"):
            return self._intensity(name)
        return self._lives(name, HAZARDS if model == INTENSITY else model or ACCELERATED)

    @cached_property
    def _gaps(self) -> tuple[LifeData, Integers]:
        """The gaps, and for each twice its profile, plus one if it is a replacement part's."""
        gaps = self.exposure.histories.gaps
        *columns, gap = gap_rows(self.exposure, gaps.order > 0)
        kinds = 2 * self.profiles.of_row[gaps.history[gap]] + (gaps.order[gap] > 1)
        lower, upper, entry, count = columns
        if self.profiles.size > _MOST_THINNED:
            return LifeData(np.maximum(lower, entry), upper, entry, count), kinds
        order = np.argsort(kinds, kind="stable")
        found, starts = np.unique(kinds[order], return_index=True)
        parts = [
            LifeData.intervals(*(column[rows] for column in columns))
            for rows in np.split(order, starts[1:])
        ]
        parts = parts if self._exact else [thinned(part) for part in parts]
        lower, upper, entry, count = np.hstack(
            [(x.lower, x.upper, x.entry, x.count) for x in parts]
        )
        return LifeData(lower, upper, entry, count), np.repeat(found, [x.count.size for x in parts])

    def _lives(self, name: ModelName, model: str) -> Model:
        data, kinds = self._gaps
        later, matrix, precision = kinds % 2 == 1, self.matrix[kinds // 2], self.thin * 1.0
        delayed = name.process == "delayed-renewal"
        if delayed:
            few = data.count[later & ~data.censored].sum() < FEW_FAILURES
            matrix, precision = np.column_stack([matrix, later]), np.append(precision, few)
        if name.process == "first-failure":
            columns = (data.lower, data.upper, data.entry, data.count)
            data, matrix = LifeData(*(column[~later] for column in columns)), matrix[~later]
        baseline, best = Lives(name.family, model, data, matrix).fit(precision)
        kind = FirstFailure if name.process == "first-failure" else Renewal
        return self._model(
            name,
            model,
            best,
            lambda point: kind(baseline.at(point)),
            baseline.parameters,
            baseline.standard_errors,
            baseline.estimated,
        )

    def _intensity(self, name: ModelName) -> Model:
        """A unit expects (t/scale)^shape · exp(b · x) events by age t, times any gamma frailty."""
        kinds = self.profiles.of_row
        ones = np.ones(self.exposure.events.age.size)
        likelihood = PowerLawLikelihood(self.exposure, ones, kinds.astype(float))
        start = likelihood.summit(name.process == "power-law-frailty").point
        matrix = self.matrix[kinds[likelihood.members]]
        best = climb(likelihood.by_group, matrix, likelihood.failures, start, self.thin * 1.0)
        own = slice(start.size)
        estimates = likelihood.estimates(best.point[own], best.covariance[own, own])
        return self._model(name, INTENSITY, best, likelihood.process, *estimates, start.size)

    def _model(
        self,
        name: ModelName,
        model: str,
        best: Maximum,
        base: Callable[[Floats], Process],
        parameters: dict[str, float],
        errors: dict[str, float],
        estimated: int,
    ) -> Model:
        names = [effect_name(term.name) for term in self.terms]
        names += [effect_name(LATER)] * (name.process == "delayed-renewal")
        first, last = best.point.size - len(names), best.point.size - len(names) + len(self.terms)
        units = self.profiles.total(self.exposure.histories.count)
        groups = grouped(self.matrix @ best.point[first:last], units)
        mix = tuple((total, float(units[rows].sum() / units.sum())) for total, rows in groups)

        def build(point: Floats) -> WithCovariates:
            later = float(point[last]) if point.size > last else None
            effects = tuple(point[first:last].tolist())
            return WithCovariates(base(point[:first]), model, self.terms, effects, mix, later)

        spreads = np.sqrt(np.diag(best.covariance))[first:].tolist()
        return Model(
            name=name,
            process=build(best.point),
            claims_per_event=self.exposure.claims_per_event,
            parameters=parameters | dict(zip(names, best.point[first:].tolist(), strict=True)),
            standard_errors=errors | dict(zip(names, spreads, strict=True)),
            sample=SAMPLE,
            log_likelihood=best.value,
            size=estimated + len(names),
            perturbed=perturb(build, best.point, best.covariance),
        )
