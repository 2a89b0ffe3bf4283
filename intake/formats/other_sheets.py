"""Sheets that are not read, hidden or not, but look like more of the table that is."""

import json
import re

from ...schemas.sources import RepairsSettings, SourceSettings
from ..columns.headers import candidates, squeeze
from ..columns.synonyms import REPAIRS
from ..grid import Record, filled
from .cells import Number
from .sheet import Sheet

NOT = "!"  # in `sheet`, before the name of a sheet that is left out on purpose

_YEAR = re.compile(r"(19|20)\d\d|(?<=fy) ?\d\d|(?<=[ _'-])\d\d$", re.IGNORECASE)
_SHARED = 0.7  # of the columns, since some come and go over the years
_OF_REPAIRS = {"date", "age", "cost", "claim", "component"}


def setting(titles: list[str]) -> str:
    return f"sheet = {json.dumps(titles, ensure_ascii=False)}"


def same_table(
    title: str, top: list[Record], own_title: str, headers: list[str], settings: SourceSettings
) -> Record | None:
    """The other sheet's header, if it has our columns or our name with another year."""
    ours = _meanings(headers, settings)
    # A list of units shares most of its columns with a short log, but not these.
    telling = {"date", "age"} if isinstance(settings, RepairsSettings) else _OF_REPAIRS
    for record in top[:30]:
        theirs = _meanings(record[1], settings)
        alike = len(ours & theirs) > max(1, _SHARED * (len(ours) + len(theirs)) / 2)
        if alike and bool(ours & telling) == bool(theirs & telling):
            return record
    if top and len(top[0][1]) == len(headers) and _has_date(top[0][1]) and not _has_date(headers):
        return 0, headers  # an export that ran on to another sheet, with no header of its own
    if _YEAR.search(title) and _YEAR.sub("", title) == _YEAR.sub("", own_title):
        return next((record for record in top if filled(record[1]) > 1), None)
    return None


def left_out(
    other: Sheet, header: Record, read: Sheet, settings: SourceSettings, chosen: list[str]
) -> str | None:
    """The warning, unless the sheet is only a copy or an extract of the one that is read."""
    rows = [cells for line, cells in other.records() if line > header[0]]
    if not {tuple(cells) for cells in rows} - {tuple(cells) for _, cells in read.records()}:
        return None
    title, stake = other.cells.name, ""
    for index in candidates(header[1], "cost", settings.headers.get("cost") or REPAIRS["cost"])[:1]:
        if total := sum(float(row[index]) for row in rows if type(row[index]) is Number):
            stake = f', with {total:,.2f} under "{header[1][index]}"'
    earlier = [str(sheet) for sheet in settings.sheets if str(sheet).startswith(NOT)]
    return (
        f'sheet "{title}" looks like more of the same table, but is left out ({len(rows):,} '
        f"row{'s' * (len(rows) > 1)} from row {header[0] + 1} on{stake}). Read it with "
        f"{setting([*chosen, title, *earlier])}, "
        f"or confirm with {setting([*chosen, *earlier, NOT + title])}"
    )


def _has_date(cells: list[str]) -> bool:
    return filled(cells) > 1 and any(re.match(r"\d{4}-\d\d-\d\d", cell) for cell in cells)


def _meanings(cells: list[str], settings: SourceSettings) -> set[str]:
    """Each header as its meaning where that is known, so that synonyms are alike."""
    names = [squeeze(cell) for cell in cells]
    for meaning, synonyms in REPAIRS.items():
        for index in candidates(cells, meaning, f"{settings.headers.get(meaning, '')}>{synonyms}"):
            names[index] = meaning
    return set(names) - {""}
