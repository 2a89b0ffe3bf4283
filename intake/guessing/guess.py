"""The settings that read a folder of exports, as guessed and then tried."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from os.path import commonprefix
from pathlib import Path
from typing import Any

import numpy as np

from ...schemas.errors import InputError
from ...schemas.rows import Layout
from ...schemas.sources import RepairsSettings, Role, SourceSettings, UnitsSettings
from ..columns.table import KINDS
from ..reading import read_source
from ..sources import Source, is_wanted, natural_order, table_names
from .choices import Answers, Choices
from .guess_columns import categories, guess_columns
from .guess_roles import SUFFIXES, Found, find_tables, table_files
from .sample import sample_of

_SECTIONS: dict[Role, type[SourceSettings]] = {
    "repairs": RepairsSettings,
    "units": UnitsSettings,
    "readings": SourceSettings,
}


@dataclass(frozen=True)
class TableGuess:
    """One of the project's tables. `layout` is None where `needs` says why it cannot be read."""

    role: Role
    files: list[str]
    settings: dict[str, Any]
    layout: Layout | None
    needs: list[str]
    assumed: list[str] = field(default_factory=list)
    categories: dict[str, str] = field(default_factory=dict)  # unused header → some values


@dataclass(frozen=True)
class FolderGuess:
    tables: list[TableGuess]
    left_out: list[str]  # each with its reason
    has_cost: bool
    last_day: date | None  # of the log, if it is dated


def guess_folder(folder: Path, answers: Mapping[Role, Answers] | None = None) -> FolderGuess:
    """`answers` are the columns that the user has named."""
    names, answers = table_files(folder), answers or {}
    found, left_out = find_tables(folder, names)
    for role in sorted(answers.keys() - found.keys()):
        raise InputError(f"--column: no file in {folder} was taken for [{role}].")
    choices = {
        role: Choices(role, sample_of([part.grid for part in parts]), answers.get(role, {}))
        for role, parts in found.items()
    }
    guess_columns(choices, {role: parts[0].settings.get("shape") for role, parts in found.items()})
    tables = []
    for role, own in choices.items():
        files = sorted({part.name for part in found[role]}, key=natural_order)
        guessed = _sheets(found[role]) | found[role][0].settings | own.settings
        guessed |= {"columns": own.columns} if own.columns else {}
        tried = _try(folder, role, files, guessed, names)
        # A question says better what a reading would only stumble over.
        asked = [f"columns = {{ {meaning} = " for meaning in own.questions]
        stumbled = [need for need in tried.needs if not any(text in need for text in asked)]
        needs = [*own.questions.values(), *stumbled]
        tables.append(replace(tried, needs=needs, assumed=own.assumed, categories=categories(own)))
    log = choices["repairs"]
    has_cost = bool(log["cost"] or log.known("cost")) or "cost" in log.questions
    return FolderGuess(tables, left_out, has_cost, _last_day(log))


def _last_day(log: Choices) -> date | None:
    days = [column.days for meaning in ("date", "reported") if (column := log[meaning])]
    last = np.nanmax(np.concatenate([[0], *days]))
    return date(1970, 1, 1) + timedelta(float(last)) if last else None


def _sheets(parts: list[Found]) -> dict[str, Any]:
    titles = list(dict.fromkeys(part.sheet for part in parts if part.sheet))
    if all(part.is_only_sheet for part in parts):
        return {}
    return {"sheet": titles if titles[1:] else titles[0]}


def _try(
    folder: Path, role: Role, files: list[str], guessed: dict[str, Any], everything: list[str]
) -> TableGuess:
    settings = {"files": _pattern(files, everything), **guessed}
    section = _SECTIONS[role].model_validate(settings)
    layouts, needs = [], []
    for file in files:
        try:
            for name in table_names(file, folder / file, section):
                layouts.append(read_source(Source(role, name, "", folder / file), section).layout)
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
    suffix = SUFFIXES.search(files[0])
    shared = commonprefix([SUFFIXES.sub("", name) for name in files])  # noqa: RUF071
    stem = re.sub(r"[-_ .()\d]*$", "", shared)
    if suffix and stem and not re.search(r"[*?\[]", stem):
        wanted = SourceSettings(files=f"{stem}*{suffix.group()}")
        if [name for name in everything if is_wanted(name, wanted)] == files:
            return wanted.files
    return files if len(files) > 1 else files[0]
