"""Guessing which file of a folder holds what, and the settings that read it."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import product
from os.path import commonprefix
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.rows import Layout
from ...schemas.sources import RepairsSettings, Role, SourceSettings, UnitsSettings
from ..columns import synonyms
from ..columns.headers import Vocabulary, candidates, recogniser, squeeze
from ..columns.status import status_of
from ..columns.table import KINDS
from ..formats.detection import open_grid, sheet_titles
from ..grid import Chunk, Grid
from ..reading import read_source
from ..shapes.fields import age_unit_of
from ..sources import Source, is_wanted, natural_order
from ..values.contents import date_columns, first_rows, shared_ids
from ..values.date_spellings import readings
from .guess_columns import Sample, categories, guess_columns, known_columns

_SUFFIXES = re.compile(r"\.((csv|tsv|txt|jsonl|ndjson)(\.gz)?|xls[xmb]?|ods|parquet)$", re.I)
_NAMES: dict[Role, str] = {
    "repairs": "repair|claim|failure|order|return|fault|rma|ticket|klaim|meldung",
    "readings": "reading|odometer|meter|mileage|usage",
    "units": "unit|sale|sold|fleet|asset|shipment|install|vehicle|machine|registration|device"
    "|equipment|penjualan",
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
    categories: dict[str, list[str]] = field(default_factory=dict)  # unused header → its values


@dataclass(frozen=True)
class FolderGuess:
    tables: list[TableGuess]
    left_out: list[str]  # each with its reason
    has_cost: bool


@dataclass(frozen=True)
class _Found:
    name: str
    role: Role | None  # None until its ids are found in another table
    by_name: bool
    settings: dict[str, Any]
    headers: frozenset[str]

    def goes_with(self, other: "_Found") -> bool:
        same_kind = (self.by_name and other.by_name) or self.headers == other.headers
        return same_kind and self.by_name == other.by_name and self.settings == other.settings


def guess_folder(folder: Path) -> FolderGuess:
    names = _table_files(folder)
    found, left_out = _sort_files(folder, names, trust_names=True)
    if not found["repairs"] and not found[None]:  # machines.csv may hold their histories
        found, left_out = _sort_files(folder, names, trust_names=False)
    _place_by_ids(folder, found)
    left_out += [f"{t.name} has no column that is known as a unit." for t in found[None]]
    if not found["repairs"]:
        raise InputError(
            f"{folder} holds no table of repairs. One needs a column for the unit and one for a "
            "date or an age, in a CSV, Excel, Parquet or JSON Lines file. " + " ".join(left_out[:3])
        )
    leads = {role: max(found[role], key=lambda t: t.by_name) for role in _SECTIONS if found[role]}
    samples = {role: _sample(folder, t.name, t.settings.get("sheet")) for role, t in leads.items()}
    columns = guess_columns(samples, {role: t.settings.get("shape") for role, t in leads.items()})
    tables = []
    for role, lead in leads.items():
        alike = [t for t in found[role] if t.goes_with(lead)]
        for other in (table for table in found[role] if table not in alike):
            sheet = f', sheet "{other.settings["sheet"]}",' if "sheet" in other.settings else ""
            left_out.append(f"{other.name}{sheet} may hold {role} too, but {lead.name} was taken.")
        guessed = lead.settings | ({"columns": columns[role]} if columns[role] else {})
        tried = _try(folder, role, [table.name for table in alike], guessed, names)
        unused = [c.header for c in tried.layout.columns if not c.meaning] if tried.layout else []
        tables.append(replace(tried, categories=categories(samples[role], unused)))
    has_cost = "cost" in {*columns["repairs"], *known_columns(samples["repairs"].grid, "repairs")}
    return FolderGuess(tables, left_out, has_cost)


def _place_by_ids(folder: Path, found: dict[Role | None, list[_Found]]) -> None:
    """Where headers tell nothing, a log is the table whose ids are those that another lists."""
    unplaced = list({table.headers: table for table in found[None]}.values())[:6]
    for log, units in product(found["repairs"][:1] or unplaced, found["units"][:1] or unplaced):
        if log is units or (log.role and units.role):
            continue
        one, other = (_sample(folder, t.name, t.settings.get("sheet")).rows for t in (log, units))
        if one is not None and other is not None and shared_ids(one, other):
            for role, lead in zip(_SECTIONS, (log, units), strict=False):
                found[role] += [t for t in found[None] if t.headers == lead.headers]
                found[None] = [t for t in found[None] if t.headers != lead.headers]
            return


def _sample(folder: Path, name: str, sheet: str | None) -> Sample:
    grid = open_grid(name, folder / name, SourceSettings(sheet=sheet), recogniser(_ANY, {}))
    return Sample(grid, first_rows(grid))


def _sort_files(
    folder: Path, names: list[str], trust_names: bool
) -> tuple[dict[Role | None, list[_Found]], list[str]]:
    found: dict[Role | None, list[_Found]] = defaultdict(list)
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
    grid, sample = _sample(folder, name, sheet)
    label = f"{sheet or ''} {name}".casefold()
    named = [role for role, words in _NAMES.items() if re.search(words, (sheet or "").casefold())]
    named += [role for role, words in _NAMES.items() if re.search(words, PurePosixPath(label).name)]
    named += [role for role, words in _NAMES.items() if re.search(words, label)]
    role, settings = _kind(grid, sample, named[0] if named and trust_names else None)
    settings = ({"sheet": sheet} if sheet else {}) | settings
    return _Found(name, role, role in named[:1], settings, frozenset(map(squeeze, grid.headers)))


def _kind(
    grid: Grid, sample: Chunk | None, named: Role | None
) -> tuple[Role | None, dict[str, Any]]:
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
            if date_columns(grid, sample, []):
                return None, {}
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
    """The setting that a log's ages need."""
    if candidates(grid.headers, "date", synonyms.REPAIRS["date"]):
        return {}
    ages = f"{synonyms.REPAIRS['age']} > {synonyms.AGE_WITHOUT_DATE}"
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
    learnt = _forms_in_common(layouts)
    if needs and learnt.keys() - guessed.keys():  # a short file may not tell what the others do
        return _try(folder, role, files, guessed | learnt, everything)
    return TableGuess(role, files, settings | learnt, layouts[0] if layouts else None, needs)


def _forms_in_common(layouts: list[Layout]) -> dict[str, str]:
    """Written down now, so that next month's file need not prove them again."""
    forms = " ".join(c.form for layout in layouts for c in layout.columns if c.meaning in KINDS)
    if any("alone" in text for layout in layouts for text in layout.warnings):
        return {}
    seen = {
        "date_order": [order for order in ("day-first", "month-first") if order in forms],
        "decimal": [mark for mark, name in ((".", "point"), (",", "comma")) if name in forms],
    }
    return {setting: values[0] for setting, values in seen.items() if len(values) == 1}


def _pattern(files: list[str], everything: list[str]) -> str | list[str]:
    """A pattern that also takes next month's file, if there is one that takes no other."""
    suffix = _SUFFIXES.search(files[0])
    shared = commonprefix([_SUFFIXES.sub("", name) for name in files])  # noqa: RUF071
    stem = re.sub(r"[-_ .()\d]*$", "", shared)
    if suffix and stem and not re.search(r"[*?\[]", stem):
        wanted = SourceSettings(files=f"{stem}*{suffix.group()}")
        if [name for name in everything if is_wanted(name, wanted)] == files:
            return wanted.files
    return files if len(files) > 1 else files[0]
