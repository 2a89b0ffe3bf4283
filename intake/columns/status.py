"""Status columns, which each source spells in its own way."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.rows import Layout
from .headers import squeeze
from .part import Part, folded
from .table import Table

_WORDS = {
    "failed": "failed fail failure f event dead died broken exact uncensored observed repair "
    "repaired replacement replaced claim",
    "survived": "censored censor c right rightcensored s suspended suspension survived survivor "
    "running working ok alive active inservice unfailed notfailed nofailure",
    "end": "end eoo endofobservation endobservation endofhistory",
    "start": "start begin entry startofobservation",
    "left": "left leftcensored",
    "interval": "interval intervalcensored",
    "yes": "1 true t yes y",
    "no": "0 false no n",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_FLAGS_SURVIVAL = re.compile("(?<!un)(?<!not)cens|suspen|surviv")
_TELLING = {"event", "eventtype", "failed", "failure", "status", "censored", "censoringindicator"}


def status_of(value: str, header: str) -> str | None:
    """One of "failed", "survived", "end", "start", "left" or "interval"; else None.

    A 1 is a failure under "status" or "event", and a survivor under "censored".
    """
    word = re.sub(r"^([01])[.,]0+$", r"\1", value)
    if re.search(r"\d", word) and word not in ("0", "1"):
        return None
    meaning = _MEANINGS.get(squeeze(word))
    inverted = _FLAGS_SURVIVAL.search(squeeze(header)) is not None
    if meaning in ("yes", "no"):
        return "failed" if (meaning == "yes") != inverted else "survived"
    if squeeze(word) == "f" and squeeze(header) in ("censored", "iscensored", "suspended"):
        return "failed"
    return meaning


class StatusSurvey:
    """Watches a log for a column that says that some of its rows are no repairs."""

    def __init__(self, table: Table, named: Mapping[str, str]) -> None:
        self.table = table
        filtered = {index for index, _, _ in table.filters}
        self.seen: dict[int, dict[str, int]] = {
            index: {}
            for index, header in enumerate(table.grid.headers)
            if squeeze(header) in _TELLING and index not in filtered and named.get("status") != ""
        }

    def add(self, part: Part) -> None:
        for index, seen in self.seen.items():
            texts = folded(part.chunk.text(index))
            for value in pc.unique(texts).to_pylist()[:50]:
                seen.setdefault(value, part.chunk.lines[pc.index(texts, value).as_py()].as_py())

    def refuse_other_shapes(self) -> None:
        for index, seen in self.seen.items():
            header = self.table.grid.headers[index]
            meant = {value: status_of(value, header) for value in seen if value}
            two_kinds = set(meant.values()) == {"failed", "survived"}
            for value, meaning in meant.items():
                if meaning == "end" or value == "censored" or (two_kinds and meaning == "survived"):
                    shape = "histories" if meaning == "end" else "unit-rows"
                    raise self.table.error(
                        seen[value],
                        f'"{value}" under "{header}" seems to mark a row that is no repair. Set '
                        f'shape = "{shape}"; or, if every row is a repair, '
                        'columns = { status = "" }.',
                    )


class StatusColumn:
    """Reads a table's status column, with the values that the settings list taking precedence."""

    def __init__(self, table: Table, **listed: list[str]) -> None:
        self.table = table
        self.listed = {
            value.strip().lower(): kind for kind, values in listed.items() for value in values
        }
        self.seen: dict[str, None] = {}

    def add(self, part: Part) -> None:
        if "status" in self.table.columns:
            self.seen |= dict.fromkeys(pc.unique(folded(part.text("status"))).to_pylist()[:1000])

    def expect(self, values: list[str]) -> None:
        """A misspelt value would turn every failure into a survivor."""
        if not any(value.strip().lower() in self.seen for value in values):
            seen = ", ".join(list(self.seen)[:20])
            raise InputError(
                f'{self.table.grid.name}: no row has "{values[0]}" under '
                f'"{self.table.header("status")}". Its values are {seen}.'
            )

    def kind(self, value: str) -> str | None:
        if value in self.listed:
            return self.listed[value]
        known = status_of(value, self.table.header("status"))
        if "failed" in self.listed.values() and known not in ("left", "interval"):
            return "survived"
        return None if known in self.listed.values() else known

    def kinds(self, part: Part) -> pa.Array:
        coded = pc.dictionary_encode(folded(part.text("status")))
        kinds = [self.kind(value) for value in coded.dictionary.to_pylist()]
        return pa.array(kinds, pa.string()).take(coded.indices)

    def described(self, layout: Layout, otherwise: str | None = None) -> Layout:
        """The layout with what each value was taken to mean."""
        known = [(value, self.kind(value) or otherwise) for value in sorted(self.seen)]
        form = ", ".join([f'"{value}" = {kind}' for value, kind in known if kind][:8]) or "text"
        columns = [replace(c, form=form) if c.meaning == "status" else c for c in layout.columns]
        return replace(layout, columns=tuple(columns))
