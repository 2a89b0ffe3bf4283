"""A fit with covariates to one table of life data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Texts
from ...lifetimes import Distribution, Fit, LifeData, Maximum, NoEstimateError
from ...lifetimes.parameters import REAL
from ...lifetimes.profile import ConfidenceRegion, survival_band
from .design import CATEGORY, CovariateError, Profiles, Term, aliased, level_of, link_for
from .lives import ACCELERATED, MODELS, Lives, adjusted


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """`parameters` are those of the life at the `reference` values, and `effects` move it."""

    lives: Lives
    terms: tuple[Term, ...]
    baseline: Fit
    best: Maximum

    @property
    def model(self) -> str:
        return self.lives.model

    @property
    def family(self) -> str:
        return self.baseline.family

    @property
    def parameters(self) -> dict[str, float]:
        return self.baseline.parameters

    @property
    def effects(self) -> dict[str, float]:
        """Each term's coefficient: in ln life for accelerated life, and otherwise in ln hazard."""
        return self._by_term(self.best.point)

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the parameters, and of the effects."""
        errors = self._by_term(np.sqrt(np.diag(self.best.covariance)))
        return {**self.baseline.standard_errors, **errors}

    @property
    def reference(self) -> dict[str, float | str]:
        return {term.column: term.reference for term in self.terms}

    @property
    def log_likelihood(self) -> float:
        return self.best.value

    @property
    def aic(self) -> float:
        return self.baseline.aic + 2 * len(self.terms)

    def at(self, values: Mapping[str, float | str] | None = None, /, **named: Any) -> Distribution:
        """The life of a unit with these values, such as `at(plant="B", celsius=40)`."""
        return self._life(self.best.point, self._row({**(values or {}), **named}))

    def bounds(
        self, level: float = 0.95, at: Mapping[str, float | str] | None = None
    ) -> dict[str, tuple[float, float]]:
        """Profile-likelihood bounds on each parameter and effect, and on "b10" and "mean" for a
        unit with the values `at`, which are by default the reference."""
        row, size, lives = self._row(at or self.reference), self.baseline.free.size, self.lives

        def likelihood(points: Floats) -> Floats:
            return np.array([lives.rows(x[:size], lives.matrix @ x[size:]).sum() for x in points])

        bounds = {}
        with np.errstate(all="ignore"):
            region = ConfidenceRegion(likelihood, self.best.point, self.best.covariance, level)
            for index, name in enumerate([*lives.coordinates.names, *self.effects]):
                kind = lives.coordinates.family.parameters.get(name, REAL)
                bounds[name] = kind.from_free(np.array(region.extent(itemgetter(index))))
            bounds["b10"] = np.exp(
                region.extent(lambda x: float(np.log(self._life(x, row).quantile(0.1))))
            )
            bounds["mean"] = np.exp(region.extent(lambda x: np.log(self._life(x, row).mean())))
        return {name: (float(low), float(high)) for name, (low, high) in bounds.items()}

    def survival_bounds(
        self, ages: ArrayLike, level: float = 0.95, at: Mapping[str, float | str] | None = None
    ) -> tuple[Floats, Floats]:
        """Pointwise bounds on S, by the delta method, for a unit with the values `at`."""
        life = partial(self._life, row=self._row(at or self.reference))
        return survival_band(life, self.best.point, self.best.covariance, ages, level)

    def standardised(self, at: Mapping[str, float | str]) -> LifeData:
        """The data as the fit says that they would have been, had every unit had these values."""
        data, base = self.lives.data, self.baseline.distribution
        excess = (self.lives.matrix - self._row(at)) @ list(self.effects.values())

        def moved(ages: Floats) -> Floats:
            if self.model == ACCELERATED:
                return ages * np.exp(-excess)
            same = base.quantile(
                np.minimum(-np.expm1(np.exp(excess) * base.log_sf(ages)), 1 - 1e-15)
            )
            return np.where(np.isinf(ages) | (ages == 0), ages, same)

        lower, upper, entry = map(moved, (data.lower, data.upper, data.entry))
        kept = np.isfinite(lower)
        return LifeData.intervals(lower[kept], upper[kept], entry[kept], data.count[kept])

    def _life(self, point: Floats, row: Floats) -> Distribution:
        size = self.baseline.free.size
        return adjusted(self.baseline.at(point[:size]), self.model, float(row @ point[size:]))

    def _row(self, given: Mapping[str, float | str]) -> Floats:
        if given.keys() != self.reference.keys():
            raise ValueError(f"give a value for each of: {', '.join(self.reference)}")
        columns = {name: as_texts(name, [value], 1) for name, value in given.items()}
        for term in self.terms:
            own = columns[term.column]
            link_for(term.column, own, term.link)
            levels = [
                str(term.reference),
                *(t.level for t in self.terms if t.column == term.column),
            ]
            if term.link == CATEGORY and level_of(own[0]) not in map(level_of, levels):
                raise CovariateError(term.column, f"is none of {', '.join(levels)}", own[0])
        return np.asarray(Profiles.of(columns, 1).matrix(self.terms)[0])

    def _by_term(self, values: Floats) -> dict[str, float]:
        own = values[self.baseline.free.size :].tolist()
        return {term.name: value for term, value in zip(self.terms, own, strict=True)}

    def __repr__(self) -> str:
        effects = ", ".join(f"{name}: {value:.6g}" for name, value in self.effects.items())
        return f"Regression({self.baseline.distribution!r}, {self.model}, {effects})"


def as_texts(name: str, values: ArrayLike, size: int) -> Texts:
    """A column as the text that a file would hold. No value may be missing."""
    given = np.asarray(values, object)
    if given.shape != (size,):
        raise ValueError(f"the covariate {name!r} needs one value for each of the {size} times")
    texts = [str(value) for value in given]
    for index, (value, text) in enumerate(zip(given, texts, strict=True)):
        if isinstance(value, float | np.floating):
            texts[index] = text = repr(float(value)).removesuffix(".0")
        missing = not isinstance(value, str) and text in ("None", "nan", "<NA>", "NaT")
        if missing or not text.strip():
            raise ValueError(f"{name}[{index}] is missing: leave that row out, or fill it in")
    return np.array(texts, str)


def regress(
    family: str, model: str, rows: LifeData, columns: Mapping[str, Texts], links: Mapping[str, str]
) -> Regression:
    """`rows` are as they were given, and each column has a value for each of them."""
    if model not in MODELS:
        raise ValueError(f"there is no model {model!r}. Choose from {', '.join(MODELS)}")
    if not columns:
        raise ValueError("give at least one covariate")
    if unknown := links.keys() - columns.keys():
        raise ValueError(f"links names {min(unknown)!r}, which is not among the covariates")
    telling = (rows.count > 0) & (~rows.censored | (rows.lower > rows.entry))
    if not telling.any():
        raise NoEstimateError("no estimate: there is no failure and no time in service")
    profiles = Profiles.of({name: own[telling] for name, own in columns.items()}, telling.sum())
    table = np.array([rows.lower, rows.upper, rows.entry])[:, telling]
    distinct, place = np.unique(np.vstack([table, profiles.of_row]), axis=1, return_inverse=True)
    data = LifeData(
        distinct[0], distinct[1], distinct[2], np.bincount(place, rows.count[telling]).astype(float)
    )
    failures = profiles.total((rows.count * ~rows.censored)[telling])
    terms = profiles.terms(links, failures)
    matrix = profiles.matrix(terms)
    if constant := columns.keys() - {term.column for term in terms}:
        raise NoEstimateError(f"no estimate: every unit has the same {min(constant)}")
    for index in aliased(matrix):
        raise NoEstimateError(f"no estimate: {terms[index].name} follows from the other covariates")
    for term, column in zip(terms, matrix.T, strict=True):
        if term.link == CATEGORY and failures.any() and not failures @ column:
            raise NoEstimateError(f"no finite estimate: nothing failed with {term.name}")
    lives = Lives(family, model, data, matrix[distinct[3].astype(int)])
    if taken := {*lives.coordinates.family.parameters, "b10", "mean"} & {t.name for t in terms}:
        raise ValueError(f"rename the covariate {min(taken)!r}: a result has that name")
    return Regression(lives, terms, *lives.fit())
