"""Guessing which file of a folder holds what, and the settings that read it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow.compute as pc

from ..schemas.errors import InputError
from ..schemas.rows import Layout
from ..schemas.sources import RepairsSettings, Role, SourceSettings, UnitsSettings
from . import synonyms
from .date_spellings import readings
from .formats import open_grid, sheet_titles
from .grid import Chunk, Grid
from .headers import Vocabulary, candidates, recogniser, squeeze
from .reading import read_source
from .shapes.fields import age_unit_of
from .sources import Source, is_wanted, natural_order
from .status import status_of

_SUFFIXES = re.compile(r"\.((csv|tsv|txt|jsonl|ndjson)(\.gz)?|xls[xmb]?|ods|parquet)$", re.I)
_NAMES: dict[Role, str] = {
    "repairs": "repair|claim|failure|order|return|fault",
    "readings": "reading|odometer|meter|mileage|usage",
    "units": "unit|sale|sold|fleet|asset|shipment|install|vehicle|machine|registration",
}
_SECTIONS: dict[Role, type[SourceSettings]] = {
    "repairs": RepairsSettings,
    "units": UnitsSettings,
    "readings": SourceSettings,
}
_ANY = {
    **{f"units {meaning}": words for meaning, words in synonyms.UNITS.items()},
    **{f"readings {meaning}": words for meaning, words in synonyms.READINGS.items()},
    **synonyms.REPAIRS,
    "bare age": synonyms.AGE_WITHOUT_DATE,
}


@dataclass(frozen=True)
class TableGuess:
    """One of the project's tables. `layout` is None where `needs` says why it cannot be read."""

    role: Role
    files: list[str]
    settings: dict[str, Any]
    layout: Layout | None
    needs: list[str]


@dataclass(frozen=True)
class FolderGuess:
    tables: list[TableGuess]
    left_out: list[str]  # each with its reason


@dataclass(frozen=True)
class _Found:
    name: str
    role: Role
    by_name: bool
    settings: dict[str, Any]
    headers: frozenset[str]

    def goes_with(self, other: "_Found") -> bool:
        same_kind = (self.by_name and other.by_name) or self.headers == other.headers
        return same_kind and self.by_name == other.by_name and self.settings == other.settings


def guess_folder(folder: Path) -> FolderGuess:
    names = _table_files(folder)
    found, left_out = _sort_files(folder, names, trust_names=True)
    if not found["repairs"]:  # machines.csv may hold their histories
        found, left_out = _sort_files(folder, names, trust_names=False)
    if not found["repairs"]:
        raise InputError(
            f"{folder} holds no table of repairs. One needs a column for the unit and one for a "
            "date or an age, in a CSV, Excel, Parquet or JSON Lines file. " + " ".join(left_out[:3])
        )
    tables = []
    for role in ("repairs", "units", "readings"):
        if not found[role]:
            continue
        lead = max(found[role], key=lambda table: table.by_name)
        alike = [t for t in found[role] if t.goes_with(lead)]
        for other in (table for table in found[role] if table not in alike):
            sheet = f', sheet "{other.settings["sheet"]}",' if "sheet" in other.settings else ""
            left_out.append(f"{other.name}{sheet} may hold {role} too, but {lead.name} was taken.")
        tables.append(_try(folder, role, [table.name for table in alike], lead.settings, names))
    return FolderGuess(tables, left_out)


def _sort_files(
    folder: Path, names: list[str], trust_names: bool
) -> tuple[dict[Role, list[_Found]], list[str]]:
    found: dict[Role, list[_Found]] = defaultdict(list)
    left_out = []
    for name in names:
        try:
            titles = sheet_titles(name, folder / name)
        except InputError as error:
            left_out.append(str(error))
            continue
        for sheet in titles if len(titles) > 1 else [None]:
            try:
                table = _look_at(folder, name, sheet, trust_names)
                found[table.role].append(table)
            except InputError as error:
                left_out.append(f'sheet "{sheet}": {error}' if sheet else str(error))
    return found, left_out


def _table_files(folder: Path) -> list[str]:
    paths = [path.relative_to(folder) for path in (*folder.glob("*"), *folder.glob("*/*"))]
    names = [
        path.as_posix()
        for path in paths
        if _SUFFIXES.search(path.name)
        and (folder / path).is_file()
        and path.parts[0] != "reports"
        and not any(part.startswith((".", "~$")) for part in path.parts)
    ]
    return sorted(names, key=natural_order)


def _look_at(folder: Path, name: str, sheet: str | None, trust_names: bool) -> _Found:
    grid = open_grid(name, folder / name, SourceSettings(sheet=sheet), recogniser(_ANY, {}))
    sample = next((chunk for chunk in grid.chunks() if len(chunk)), None)
    label = f"{sheet or ''} {name}".casefold()
    named = [role for role, words in _NAMES.items() if re.search(words, (sheet or "").casefold())]
    named += [role for role, words in _NAMES.items() if re.search(words, PurePosixPath(label).name)]
    named += [role for role, words in _NAMES.items() if re.search(words, label)]
    role, settings = _kind(grid, sample, named[0] if named and trust_names else None)
    settings = ({"sheet": sheet} if sheet else {}) | settings
    return _Found(name, role, role in named[:1], settings, frozenset(map(squeeze, grid.headers)))


def _kind(grid: Grid, sample: Chunk | None, named: Role | None) -> tuple[Role, dict[str, Any]]:
    def has(vocabulary: Vocabulary, *meanings: str) -> bool:
        return any(candidates(grid.headers, m, vocabulary[m]) for m in meanings)

    months = [h for h in grid.headers if any(readings(h)) or re.fullmatch(r"\D{0,6}[12]", h)]
    if len(months) > 1 and not has(synonyms.REPAIRS, "unit"):
        return "repairs", {"shape": "nevada"}
    if named != "units" and (shape := _shape(grid, sample)):
        return "repairs", {"shape": shape, **_when(grid)}
    if not has(synonyms.REPAIRS, "unit") and named != "repairs":
        if has(synonyms.UNITS, "sold") and has(synonyms.UNITS, "quantity"):
            return "units", {"shape": "sales-totals"}
        if named is None and not has(synonyms.REPAIRS, "date"):
            raise InputError(f"{grid.name} has no column that is known as a unit or a date.")
    role = named
    if role is None:
        dated = has(synonyms.REPAIRS, "date")
        if has(synonyms.REPAIRS, "component", "claim") or (dated and has(synonyms.REPAIRS, "cost")):
            role = "repairs"
        elif has(synonyms.READINGS, "date") and not dated and has(synonyms.READINGS, "usage"):
            role = "readings"
        elif not dated and has(synonyms.REPAIRS, "sold", "product"):
            role = "units"
    return (role, {}) if role and role != "repairs" else ("repairs", _when(grid))


def _shape(grid: Grid, sample: Chunk | None) -> str | None:
    if sample is None:
        return None
    for index in candidates(grid.headers, "status", synonyms.REPAIRS["status"]):
        values = pc.unique(sample.text(index)).drop_null().to_pylist()[:50]
        kinds = {status_of(value, grid.headers[index]) for value in values}
        if "end" in kinds:
            return "histories"
        if kinds == {"failed", "survived"}:
            return "unit-rows"
    dates = candidates(grid.headers, "date", synonyms.REPAIRS["date"])
    sold = candidates(grid.headers, "sold", synonyms.REPAIRS["sold"])
    often_blank = dates and 5 * sample.text(dates[0]).null_count > len(sample)
    return "unit-rows" if sold and often_blank else None


def _when(grid: Grid) -> dict[str, Any]:
    """The settings that a log's date or age needs."""
    if candidates(grid.headers, "date", synonyms.REPAIRS["date"]):
        return {}
    ages = f"{synonyms.REPAIRS['age']} > {synonyms.AGE_WITHOUT_DATE}"
    known = recogniser(synonyms.REPAIRS, {})
    dates = [h for h in grid.headers if "date" in squeeze(h) and not known([h])]
    if len(dates) == 1 and not candidates(grid.headers, "age", synonyms.REPAIRS["age"]):
        return {"columns": {"date": dates[0]}}
    units = [age_unit_of(grid.headers[index]) for index in candidates(grid.headers, "age", ages)]
    return {"age_unit": units[0]} if units and units[0] not in (None, "days") else {}


def _try(
    folder: Path, role: Role, files: list[str], guessed: dict[str, Any], everything: list[str]
) -> TableGuess:
    settings = {"files": _pattern(files, everything), **guessed}
    section = _SECTIONS[role].model_validate(settings)
    layouts, needs = [], []
    for name in files:
        try:
            layouts.append(read_source(Source(role, name, "", folder / name), section).layout)
        except InputError as error:
            needs.append(str(error))
    return TableGuess(role, files, settings, layouts[0] if layouts else None, needs)


def _pattern(files: list[str], everything: list[str]) -> str | list[str]:
    """A pattern that also takes next month's file, if there is one that takes no other."""
    suffix = _SUFFIXES.search(files[0])
    stem = re.sub(r"[-_ .\d]*$", "", _SUFFIXES.sub("", files[0]))
    if suffix and stem and not re.search(r"[*?\[]", stem):
        wanted = SourceSettings(files=f"{stem}*{suffix.group()}")
        if [name for name in everything if is_wanted(name, wanted)] == files:
            return wanted.files
    return files if len(files) > 1 else files[0]
