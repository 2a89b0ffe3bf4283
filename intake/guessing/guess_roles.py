"""Guessing which file or sheet of a folder holds which table, and in which shape."""

import re
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.sources import Role, SourceSettings
from ..columns import synonyms
from ..columns.headers import Vocabulary, candidates, recogniser, squeeze
from ..columns.status import status_of
from ..formats.detection import open_grid, sheet_titles
from ..grid import Chunk, Grid
from ..shapes.fields import age_unit_of
from ..sources import natural_order
from ..values.contents import date_columns, first_rows, holds_numbers
from ..values.date_spellings import readings
from ..values.quarters import is_quarter
from .header_words import notions
from .join import joins
from .sample import Sample, sample_of

SUFFIXES = re.compile(r"\.((csv|tsv|txt|jsonl|ndjson)(\.gz)?|xls[xmb]?|ods|parquet)$", re.I)
_NAMES: dict[Role, str] = {
    "repairs": "repair|claim|failure|return|fault|rma|ticket|klaim|meldung"
    "|(?<!sale.)(?<!sales.)order",
    "readings": "reading|odometer|meter|mileage|usage",
    "units": "unit|sale|sold|fleet|asset|shipment|install|vehicle|machine|registration|device"
    "|equipment|penjualan",
}
_ANY = {
    **{f"units {meaning}": words for meaning, words in synonyms.UNITS.items()},
    **{f"readings {meaning}": words for meaning, words in synonyms.READINGS.items()},
    **synonyms.REPAIRS,
    "bare age": synonyms.AGE_WITHOUT_DATE,
}
_TIMED = {m: words for m, words in _ANY.items() if m.split()[-1] in ("date", "sold", "age", "made")}
_MOST_HEADERS = 0.7  # the share that two parts of one table have in common
_MOST_JOINED = 8  # kinds of table among which a log and its units are looked for


@dataclass(frozen=True, eq=False)
class Found:
    """A file, or one sheet of a workbook."""

    name: str
    sheet: str | None
    is_only_sheet: bool
    grid: Grid
    role: Role | None  # None until its ids are found in another table
    by_name: bool
    settings: dict[str, Any]

    @property
    def headers(self) -> frozenset[str]:
        return frozenset(map(squeeze, self.grid.headers))

    @property
    def label(self) -> str:
        return self.name if self.is_only_sheet else f'{self.name}, sheet "{self.sheet}",'

    def shares(self, other: "Found") -> float:
        return len(self.headers & other.headers) / max(len(self.headers), len(other.headers))

    def goes_with(self, other: "Found") -> bool:
        """Whether both are parts of one table, such as two months of it."""
        named_alike = self.by_name and other.by_name and self.name != other.name
        same_kind = self.shares(other) > _MOST_HEADERS or (
            named_alike and self.is_only_sheet and other.is_only_sheet
        )
        return same_kind and self.by_name == other.by_name and self.settings == other.settings


def find_tables(folder: Path, names: list[str]) -> tuple[dict[Role, list[Found]], list[str]]:
    """The parts of each of the project's tables, and what is left out, with the reason."""
    found, left_out = _look_at_all(folder, names, trust_names=True)
    if all(table.role in ("units", "readings") for table in found) and not _joined(found):
        found, left_out = _look_at_all(folder, names, trust_names=False)  # they may be histories
    joined = _joined(found)
    roles = {table.headers: role for role, table in joined.items()}
    found = [_placed(table, roles.get(table.headers)) for table in found]
    tables: dict[Role, list[Found]] = {}
    for role in ("repairs", "units", "readings"):
        own = [table for table in found if table.role == role]
        own.sort(key=lambda table: (table.headers not in roles, not table.by_name))
        for table in own:
            if table is own[0] or table.goes_with(own[0]):
                tables.setdefault(role, []).append(table)
            else:
                left_out.append(f"{table.label} may hold {role} too, but {own[0].label} was taken.")
    left_out += [f"{t.label} has no column that is known as a unit." for t in found if not t.role]
    if "repairs" not in tables:
        raise InputError(
            f"{folder} holds no table of repairs. One needs a column for the unit and one for a "
            "date or an age, in a CSV, Excel, Parquet or JSON Lines file. " + " ".join(left_out[:3])
        )
    return tables, left_out


def _placed(table: Found, role: Role | None) -> Found:
    if role is None:
        return table
    return replace(table, role=role, settings=_when(table.grid) if role == "repairs" else {})


def _joined(found: list[Found]) -> dict[Role, Found]:
    """The log and the list of units, as their ids tell, whatever the files are called."""
    kinds: dict[frozenset[str], list[Found]] = {}
    for table in found:
        if table.settings.get("shape") in (None, "sales-totals") and table.role != "readings":
            kinds.setdefault(table.headers, []).append(table)
    groups = sorted(kinds.values(), key=lambda own: -max(t.by_name for t in own))[:_MOST_JOINED]
    samples = {
        max(own, key=lambda t: t.by_name): sample_of([t.grid for t in own])
        for own in (groups if groups[1:] else [])
    }
    merits = {
        (log, units): (
            _likeness_to_a_log(samples[log]) > _likeness_to_a_log(samples[units]),
            (log.role == "repairs") * (1 + log.by_name)
            + (units.role == "units") * (1 + units.by_name),
            _likeness_to_a_log(samples[log]),
            len(samples[units]),
        )
        for log, units in permutations(samples, 2)
        if log.shares(units) <= _MOST_HEADERS and _lists_its_units(samples[log], samples[units])
    }
    best = max(merits, key=lambda pair: merits[pair], default=None)
    return {"repairs": best[0], "units": best[1]} if best else {}


def _likeness_to_a_log(sample: Sample) -> int:
    marks = ("failed", "repaired", "claim", "case", "component", "fault", "share", "settled")
    return sum(any(column.says(mark) for column in sample.columns) for mark in marks)


def _lists_its_units(log: Sample, units: Sample) -> bool:
    """Whether the ids join, and the log's last date comes after the other table's first."""
    if not log.dates or not units.dates:
        return False
    for join in joins(log, units)[:1]:
        last = np.fmax.reduce([column.days for column in log.dates])
        first = np.fmin.reduce([join.of_unit(column.days) for column in units.dates])
        is_a_log = any(c.says("failed", "claim", "component") for c in units.columns)
        return bool(np.sum(last > first) > np.sum(last < first)) and not is_a_log
    return False


def _look_at_all(
    folder: Path, names: list[str], trust_names: bool
) -> tuple[list[Found], list[str]]:
    found, left_out = [], []
    for name in names:
        try:
            titles = sheet_titles(name, folder / name)
        except InputError as error:
            left_out.append(str(error))
            continue
        for sheet in titles if titles else (None,):
            try:
                found.append(_look_at(folder, name, sheet, len(titles) < 2, trust_names))
            except InputError as error:
                left_out.append(f'sheet "{sheet}": {error}' if titles[1:] else str(error))
    return found, left_out


def table_files(folder: Path) -> list[str]:
    paths = [path.relative_to(folder) for path in (*folder.glob("*"), *folder.glob("*/*"))]
    names = [
        path.as_posix()
        for path in paths
        if SUFFIXES.search(path.name)
        and (folder / path).is_file()
        and path.parts[0] != "reports"
        and not any(part.startswith((".", "~$")) for part in path.parts)
    ]
    return sorted(names, key=natural_order)


def _look_at(folder: Path, name: str, sheet: str | None, alone: bool, trust_names: bool) -> Found:
    grid = open_grid(name, folder / name, SourceSettings(sheet=sheet), recogniser(_ANY, {}))
    sample = first_rows(grid)
    label = f"{sheet or ''} {name}".casefold()
    named = [role for role, words in _NAMES.items() if re.search(words, (sheet or "").casefold())]
    named += [role for role, words in _NAMES.items() if re.search(words, PurePosixPath(label).name)]
    named += [role for role, words in _NAMES.items() if re.search(words, label)]
    role, settings = _kind(grid, sample, named[0] if named and trust_names else None)
    is_summary = recogniser(_TIMED, {})(grid.headers) == 0 and not date_columns(grid, sample, [])
    if is_summary and not alone and "shape" not in settings:
        raise InputError(f"{name} has no dates or ages there.")
    return Found(name, sheet, alone, grid, role, role in named[:1], settings)


def _kind(
    grid: Grid, sample: Chunk | None, named: Role | None
) -> tuple[Role | None, dict[str, Any]]:
    def has(vocabulary: Vocabulary, *meanings: str) -> bool:
        return any(candidates(grid.headers, m, vocabulary[m]) for m in meanings)

    def says(notion: str) -> bool:
        return any(notion in notions(header) for header in grid.headers)

    if _is_chart(grid, sample) and not has(synonyms.REPAIRS, "unit"):
        return "repairs", {"shape": "nevada"}
    if named != "units" and (shape := _shape(grid, sample)):
        return "repairs", {"shape": shape, **_when(grid)}
    if not has(synonyms.REPAIRS, "unit") and named != "repairs":
        is_dated = has(synonyms.UNITS, "sold") or date_columns(grid, sample, [])
        is_counted = has(synonyms.UNITS, "quantity") or says("quantity")
        if is_dated and is_counted and not any(map(says, ("serial", "claim", "case", "failed"))):
            return "units", {"shape": "sales-totals"}
        if named is None and not has(synonyms.REPAIRS, "date"):
            if date_columns(grid, sample, []) or says("date"):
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


def _is_chart(grid: Grid, sample: Chunk | None) -> bool:
    """Whether periods head several columns of numbers."""
    periods = [
        index
        for index, header in enumerate(grid.headers)
        if any(readings(header))
        or is_quarter(header)
        or re.fullmatch(r"(?i)(m\w{0,4} ?|q)?\d{1,3}( ?mis)?", header)
    ]
    return len(periods) > 1 and (sample is None or any(holds_numbers(sample, i) for i in periods))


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
