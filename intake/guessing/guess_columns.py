"""Guessing the columns whose headers are not known, for `garansi init` to write down."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import pyarrow.compute as pc

from ...schemas.sources import Role
from ..columns import synonyms
from ..columns.headers import Vocabulary, candidates, shares_of_cost, squeeze
from ..grid import Chunk, Grid
from ..values.contents import date_columns, shared_ids

Columns = dict[str, str | list[str]]

_VOCABULARIES: dict[Role, Vocabulary] = {
    "repairs": synonyms.REPAIRS,
    "units": synonyms.UNITS,
    "readings": synonyms.READINGS,
}
_MOST_KINDS = 12
_COMPONENT = re.compile("(failure|fault|defect)(mode|code|type|category)|subsystem")


class Sample(NamedTuple):
    grid: Grid
    rows: Chunk | None


def known_columns(grid: Grid, role: Role) -> dict[str, int]:
    found = {m: candidates(grid.headers, m, names) for m, names in _VOCABULARIES[role].items()}
    return {meaning: indices[0] for meaning, indices in found.items() if indices}


def guess_columns(
    samples: Mapping[Role, Sample], shapes: Mapping[Role, str | None]
) -> dict[Role, Columns]:
    guessed: dict[Role, Columns] = {role: {} for role in samples}
    if shapes["repairs"] == "nevada":
        return guessed
    known = {role: known_columns(sample.grid, role) for role, sample in samples.items()}
    log, units = samples["repairs"], samples.get("units")
    if units and units.rows and log.rows and not shapes["units"]:
        for role, index in zip(samples, shared_ids(log.rows, units.rows) or (), strict=False):
            if "unit" not in known[role]:
                known[role]["unit"] = index
                guessed[role]["unit"] = samples[role].grid.headers[index]
    for role, (grid, rows) in samples.items():
        when = "sold" if role == "units" else "date"
        dates = date_columns(grid, rows, known[role].values())
        if known[role].keys().isdisjoint([when, "age"]) and len(dates) == 1:
            guessed[role][when] = dates[0]
    if "cost" not in known["repairs"] and (shares := shares_of_cost(log.grid.headers)):
        guessed["repairs"]["cost"] = shares if shares[1:] else shares[0]
    modes = [header for header in log.grid.headers if _COMPONENT.fullmatch(squeeze(header))]
    if "component" not in known["repairs"] and modes:
        guessed["repairs"]["component"] = modes[0]
    return guessed


def categories(sample: Sample, unused: Collection[str]) -> dict[str, list[str]]:
    """The unused columns that sort the rows into a few kinds, with their values."""
    found = {}
    for index, header in enumerate(sample.grid.headers):
        if sample.rows is not None and header in unused:
            values = pc.unique(sample.rows.text(index)).drop_null()
            if 1 < len(values) <= min(_MOST_KINDS, len(sample.rows) / 3):
                found[header] = sorted(values.to_pylist())
    return found
