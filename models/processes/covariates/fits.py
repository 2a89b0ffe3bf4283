"""A segment's processes, fitted with its units' covariates."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy import special

from ...arrays import Floats, Integers
from ...exposure.exposure import Exposure
from ...exposure.segment import ModelName
from ...lifetimes import LifeData, Maximum
from ..gap_samples import gap_rows, thinned
from ..power_law import PowerLaw, fit_power_law
from ..process import Model, Process, nudge
from ..renewal import FirstFailure, Renewal
from .climbing import climb
from .design import CATEGORY, aliased
from .effects import effect_name
from .lives import INTENSITY, Lives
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

    def fit(self, name: ModelName, model: str) -> Model:
        if name.process.startswith("power-law"):
            return self._intensity(name)
        return self._lives(name, model)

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
        exposure, count = self.exposure, self.exposure.histories.count
        events, windows, top = exposure.events, exposure.windows, exposure.oldest
        plain = fit_power_law(exposure, name.process == "power-law-frailty").parameters
        repairs, exact = (
            exposure.per_history(np.ones(events.age.size)),
            events.lower == events.upper,
        )
        lower, upper, end, entry = (
            ages / top for ages in (events.lower, events.upper, windows.end, windows.entry)
        )

        def rows(point: Floats, sums: Floats) -> Floats:
            shape, level = np.exp(point[1]), sums - np.exp(point[1]) * point[0]
            rises = np.where(exact, shape * upper ** (shape - 1) / top, upper**shape - lower**shape)
            value = repairs * level + exposure.per_history(np.log(rises))
            expected = np.exp(level) * exposure.over_windows(end**shape - entry**shape)
            if point.size == 2:
                return np.asarray(count * (value - expected))
            k = np.exp(-point[2])
            value += special.gammaln(k + repairs) - special.gammaln(k) - repairs * np.log(k)
            return np.asarray(count * (value - (k + repairs) * np.log1p(expected / k)))

        sizes = np.array([top, 1.0, 1.0][: len(plain)])
        start = np.log(np.array(list(plain.values())) / sizes)
        matrix = self.matrix[self.profiles.of_row]
        best = climb(rows, matrix, count * repairs, start, self.thin * 1.0)
        values = sizes * np.exp(best.point[: sizes.size])
        errors = values * np.sqrt(np.diag(best.covariance))[: sizes.size]
        return self._model(
            name,
            INTENSITY,
            best,
            lambda point: PowerLaw(*(sizes * np.exp(point)).tolist()),
            dict(zip(plain, values.tolist(), strict=True)),
            dict(zip(plain, errors.tolist(), strict=True)),
            sizes.size,
        )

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
            nudged=nudge(build, best.point, best.covariance),
        )
