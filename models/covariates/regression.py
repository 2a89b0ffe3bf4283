"""A fit with covariates to one table of life data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Texts
from ..lifetimes import Distribution, Fit, LifeData, Maximum, NoEstimateError
from ..lifetimes.likelihood import Coordinates
from .design import CATEGORY, CovariateError, Profiles, Term, aliased, level_of, link_for
from .lives import MODELS, adjusted, fit_lives


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """`parameters` are those of the life at the `reference` values, and `effects` move it."""

    model: str
    terms: tuple[Term, ...]
    baseline: Fit
    best: Maximum

    @classmethod
    def of(
        cls,
        model: str,
        terms: tuple[Term, ...],
        coordinates: Coordinates,
        best: Maximum,
        data: LifeData,
    ) -> "Regression":
        own = slice(len(coordinates.names))
        baseline = Fit(coordinates, best.point[own], best.covariance[own, own], best.value, data)
        return cls(model, terms, baseline, best)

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
        given = {**(values or {}), **named}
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
        total = Profiles.of(columns, 1).matrix(self.terms)[0] @ list(self.effects.values())
        return adjusted(self.baseline.distribution, self.model, float(total))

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
    data = LifeData(*distinct[:3], np.bincount(place, rows.count[telling]).astype(float))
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
    coordinates, best = fit_lives(family, model, data, matrix[distinct[3].astype(int)])
    if taken := coordinates.family.parameters.keys() & {term.name for term in terms}:
        raise ValueError(f"rename the covariate {min(taken)!r}: {family} has such a parameter")
    return Regression.of(model, terms, coordinates, best, data)
