"""From columns of values to the terms whose effects are estimated."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers, Texts

CATEGORY = "category"
LINKS = (CATEGORY, "log-linear", "power", "arrhenius", "arrhenius-kelvin")
MOST_LEVELS = 30
_PER_ELECTRONVOLT = 11605.0  # kelvin
_ZEROS = {"power": 0.0, "arrhenius": -273.15, "arrhenius-kelvin": 0.0}


class CovariateError(ValueError):
    """A column cannot be used. `value` is the text at fault, if one is."""

    def __init__(self, column: str, reason: str, value: str | None = None) -> None:
        super().__init__(
            f'"{column}" {reason}' if value is None else f'"{value}" under "{column}" {reason}'
        )
        self.column, self.value = column, value


def level_of(text: str) -> str:
    """Values that differ only in case or spaces are one level."""
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def number_in(text: str) -> float:
    """NaN for other text. A comma is a decimal mark, unless it could part thousands."""
    try:
        value = float(re.sub(r"(?<=\d),(?!\d{3}\b)(?=\d+\s*$)", ".", text))
    except ValueError:
        return np.nan
    return value if np.isfinite(value) and "_" not in text else np.nan


def linked(link: str, values: Floats) -> Floats:
    """The scale on which a covariate moves the logarithm of life or hazard in a straight line."""
    if link == "log-linear":
        return values
    above = np.where(values > _ZEROS[link], values - _ZEROS[link], np.nan)
    return np.log(above) if link == "power" else _PER_ELECTRONVOLT / above


def link_for(column: str, values: Texts, chosen: str | None) -> str:
    """The chosen link if these distinct values allow it; else numbers are log-linear."""
    if chosen is not None and chosen not in LINKS:
        raise CovariateError(column, f"has no link {chosen!r}: choose from {', '.join(LINKS)}")
    given = [text for text in values.tolist() if text.strip()]
    numbers = np.array([number_in(text) for text in given])
    numeric = np.isfinite([number_in(re.sub(r"[,'\s]", "", text)) for text in given])
    link = chosen or ("log-linear" if numeric.sum() > len(given) / 2 else CATEGORY)
    if link == CATEGORY:
        if (levels := len({level_of(text) for text in given})) > MOST_LEVELS:
            reason = f"has {levels:,} different values, and a category may have {MOST_LEVELS}"
            raise CovariateError(column, reason)
        return link
    for text, number, moved in zip(given, numbers, linked(link, numbers), strict=True):
        if np.isnan(number):
            reason = (
                'is not a number such as 1250.5. If the values are labels, link it as "category"'
            )
            raise CovariateError(column, reason, text)
        if np.isnan(moved):
            raise CovariateError(column, f"must be above {_ZEROS[link]:g} for {link}", text)
    _refuse_thousands(column, given)
    return link


def _refuse_thousands(column: str, given: list[str]) -> None:
    """Beside 850, the point in 1.200 is likelier to part thousands than to mark decimals."""
    pointed = [text for text in given if "." in text]
    if (
        pointed
        and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text.strip()) for text in pointed)
        and any(re.fullmatch(r"-?[1-9]\d\d", text.strip()) for text in given)
    ):
        reason = "could hold a thousands mark. Write it without one, or with a fourth decimal"
        raise CovariateError(column, reason, pointed[0])


@dataclass(frozen=True)
class Term:
    """One coefficient: a numeric column's slope, or one level of a category against its reference.

    At the `reference` the term is zero. So it is for a missing number, and a level never seen.
    """

    column: str
    link: str
    reference: float | str
    level: str = ""

    @property
    def name(self) -> str:
        return f"{self.column}={self.level or '(none)'}" if self.link == CATEGORY else self.column

    def of(self, values: Texts) -> Floats:
        if self.link == CATEGORY:
            return np.array([level_of(text) == level_of(self.level) for text in values], float)
        numbers = np.array([number_in(text) for text in values.tolist()])
        return np.nan_to_num(
            linked(self.link, numbers) - linked(self.link, np.array(self.reference))
        )


@dataclass(frozen=True, eq=False)
class Profiles:
    """The distinct combinations of values, and which of them each row has."""

    values: Mapping[str, Texts]  # each column's distinct values
    codes: Mapping[str, Integers]  # each profile's place among those
    of_row: Integers
    size: int

    @classmethod
    def of(cls, columns: Mapping[str, Texts], rows: int) -> "Profiles":
        coded = {name: np.unique(texts, return_inverse=True) for name, texts in columns.items()}
        of_row, first = np.zeros(rows, np.int64), np.zeros(min(rows, 1), np.int64)
        for values, codes in coded.values():
            _, first, of_row = np.unique(of_row * values.size + codes, True, True)
        values_of = {name: values for name, (values, _) in coded.items()}
        return cls(values_of, {name: coded[name][1][first] for name in coded}, of_row, first.size)

    def total(self, weights: Floats) -> Floats:
        """One weight for each row, added up by profile."""
        return np.bincount(self.of_row, weights, self.size).astype(float)

    def matrix(self, terms: tuple[Term, ...]) -> Floats:
        """A row for each profile. A column that is absent leaves its terms at zero."""
        matrix = np.zeros((self.size, len(terms)))
        for place, term in enumerate(terms):
            if term.column in self.values:
                matrix[:, place] = term.of(self.values[term.column])[self.codes[term.column]]
        return matrix

    def terms(self, links: Mapping[str, str], failures: Floats) -> tuple[Term, ...]:
        """`failures` is by profile. The reference is the value with the most of them, or for a
        number their median."""
        terms: list[Term] = []
        for column, values in self.values.items():
            link = link_for(column, values, links.get(column))
            weights = np.bincount(self.codes[column], failures, values.size) + 1e-9
            if link == CATEGORY:
                levels: dict[str, list[int]] = {}
                for place, text in enumerate(values.tolist()):
                    levels.setdefault(level_of(text), []).append(place)
                named = {values[own[0]].strip(): weights[own].sum() for own in levels.values()}
                usual = max(named, key=named.__getitem__)
                terms += [Term(column, link, usual, level) for level in named if level != usual]
                continue
            numbers = np.array([number_in(text) for text in values.tolist()])
            known = np.isfinite(numbers)
            if np.unique(numbers[known]).size > 1:
                median = np.quantile(
                    numbers[known], 0.5, weights=weights[known], method="inverted_cdf"
                )
                terms.append(Term(column, link, float(median)))
        return tuple(terms)


def aliased(matrix: Floats) -> list[int]:
    """The columns that a constant and the columns before them already give."""
    basis, found = np.ones((len(matrix), 1)) / np.sqrt(len(matrix)), []
    for place, column in enumerate(matrix.T):
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) <= 1e-7 * np.linalg.norm(column):
            found.append(place)
        else:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return found
