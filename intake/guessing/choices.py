"""What has been decided about one table's columns, and what is left to ask."""

import json
import shlex
from collections.abc import Callable, Sequence
from typing import Any

from ...schemas.errors import InputError
from ...schemas.sources import Role
from ..columns import synonyms
from ..columns.headers import Vocabulary, candidates, squeeze
from .sample import Column, Sample

Answers = dict[str, str | list[str]]  # meaning → header, as in the setting `columns`

VOCABULARIES: dict[Role, Vocabulary] = {
    "repairs": synonyms.LOG,
    "units": synonyms.UNITS,
    "readings": synonyms.READINGS,
}
_ALIKE = {"sold": ("sold", "delivered", "shipped", "in service"), "date": ("failed", "repaired")}
_CALLED = {
    "unit": "the unit's id",
    "date": "the date of the repair",
    "reported": "the date on which a claim was reported",
    "sold": "the date on which cover starts",
    "cover_end": "the unit's last day of cover",
    "cost": "the cost, or a part of it (repeat the flag to add up several)",
    "claim": "the claim's id",
}


class Choices:
    """The user's answers come first. A column has one meaning, and a meaning is chosen once."""

    def __init__(self, role: Role, sample: Sample, answers: Answers) -> None:
        self.role, self.sample, self.answers = role, sample, answers
        self.chosen: dict[str, list[Column]] = {}
        self.questions: dict[str, str] = {}
        self.settings: dict[str, Any] = {}  # other than `columns`
        self.assumed: list[str] = []
        for meaning, named in answers.items():
            headers = [named] if isinstance(named, str) else named
            self.chosen[meaning] = [self._headed(header) for header in headers if header]

    def _headed(self, header: str) -> Column:
        columns = self.sample.columns
        found = [c for c in columns if c.header == header]
        found += [c for c in columns if squeeze(c.header) == squeeze(header)]
        if not found:
            there = ", ".join(quoted(column.header) for column in columns)
            raise InputError(f'--column: [{self.role}] has no "{header}". Its columns are {there}.')
        return found[0]

    def __getitem__(self, meaning: str) -> Column | None:
        return next(iter(self.chosen.get(meaning, [])), None)

    def free(self, fits: Callable[[Column], object] = bool) -> list[Column]:
        taken = [column for columns in self.chosen.values() for column in columns]
        return [c for c in self.sample.columns if c not in taken and c.filled and fits(c)]

    def known(self, meaning: str) -> list[Column]:
        """The free columns that a run would take for the meaning, by their headers."""
        free, names = self.free(), VOCABULARIES[self.role].get(meaning, "")
        return [free[i] for i in candidates([c.header for c in free], meaning, names)]

    def take(self, meaning: str, *columns: Column) -> None:
        if meaning not in self.questions and columns:
            self.chosen.setdefault(meaning, list(columns))

    def settle(self, meaning: str, *ranks: Sequence[Column]) -> None:
        """Take the best rank's column; or ask, if it has several that differ."""
        best = next(filter(None, ranks), ())
        if all(column.texts == best[0].texts for column in best):
            self.take(meaning, *best[:1])
        else:
            self.ask(meaning, best)

    def ask(self, meaning: str, columns: Sequence[Column]) -> None:
        if meaning in self.chosen or not columns:
            return
        options = " or ".join(f"{quoted(c.header)} ({examples(c)})" for c in columns[:5])
        first, prefix = columns[0].header, "" if self.role == "repairs" else f"{self.role}."
        flag = shlex.quote(f"{prefix}{meaning}={first}")
        optional = meaning not in ("unit", "date", "sold", "quantity")
        self.questions.setdefault(
            meaning,
            f"Is {options} {_CALLED.get(meaning, f'the {meaning}')}? Run init again with, say, "
            f"--column {flag}, or set columns = {{ {meaning} = {quoted(first)} }} under "
            f"[{self.role}].{' An empty name says no.' * optional}",
        )

    @property
    def columns(self) -> Answers:
        """The setting, without what a run would find by itself beyond doubt."""
        written: Answers = {}
        for meaning, columns in self.chosen.items():
            names = VOCABULARIES[self.role].get(meaning, "").replace(">", ",")
            rivals = [h for h in self.sample.headers if candidates([h], meaning, names)]
            headers = [column.header for column in columns]
            passed_over = [c for c in self.free() if c.says(*_ALIKE.get(meaning, ())) and c.is_date]
            if headers != rivals or meaning in self.answers or passed_over:
                written[meaning] = headers if headers[1:] else "".join(headers)
        return written


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def examples(column: Column) -> str:
    shown = sorted(value[:30] for value in column.values[:4].to_pylist())
    return ", ".join(shown) + ", …" * (len(column.values) > 4)
