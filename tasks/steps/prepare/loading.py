"""Bring the project's files into the warehouse, and settle which ones a run rests on.

A run reads the files in the folder, and also those that the last good run read and that have since
been moved away. New content at a name replaces the old. Content that is known is not read again.
"""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ....intake.columns.table import UNMET
from ....intake.reading import read_source, reading_key
from ....intake.sources import Source, file_and_sheet, find_sources, is_query, is_wanted
from ....intake.values.currencies import CONVERT_COSTS, CONVERT_PRICES, codes_of
from ....schemas.errors import InputError
from ....schemas.project import Project
from ....schemas.settings import Settings
from ....schemas.sources import Role, is_address
from ....warehouse import inputs as stored
from ....warehouse.chain import require_load_intact
from ....warehouse.connection import Warehouse
from ....warehouse.inputs import Input
from ....warehouse.withdrawals import withdrawn
from .notes import Note, count

MOST_ROWS_LOST = 0.05
_QUICK_TO_READ = 2_000_000  # bytes
_Content = tuple[str, str, str | None]  # a role, the hash of a file, and one of its listed sheets
_Remarks = tuple[Role, str, Sequence[str], Sequence[str]]  # a file, with its warnings and notes


@dataclass
class Loaded:
    inputs: list[Input] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    parsed: list[str] = field(default_factory=list)  # the files that had to be read
    losses: list[str] = field(default_factory=list)  # a sentence on each loss of too many rows


def preflight(project: Project) -> None:
    """Find a missing file, or a small one that is unusable, before anything slow has started."""
    for role in project.settings.roles():
        settings = project.settings.source(role)
        local = [pattern for pattern in settings.patterns if not is_address(pattern)]
        settings = settings.model_copy(update={"query": None, "files": local})
        for source in find_sources(project.folder, role, settings, project.folder):
            if not project.warehouse.exists() and source.path.stat().st_size < _QUICK_TO_READ:
                read_source(source, settings)


def load_files(
    warehouse: Warehouse, project: Project, sealed: bool = True, any_currency: bool = False
) -> Loaded:
    """`sealed` is false for a throw-away warehouse, which needs no bytes and no digests."""
    loaded = Loaded()
    settings, before = project.settings, stored.latest_inputs(warehouse)
    with tempfile.TemporaryDirectory(prefix="garansi-") as folder:
        found = [
            source
            for role in settings.roles()
            for source in find_sources(project.folder, role, settings.source(role), Path(folder))
        ]
        for position, (source, in_folder) in enumerate(
            _sources(warehouse, settings, found, before, Path(folder), loaded.notes), start=1
        ):
            load_id = _load(warehouse, source, in_folder, settings, sealed, loaded)
            loaded.inputs.append(
                Input(position, source.role, source.name, source.sha256, load_id, in_folder)
            )
    for role in settings.roles():
        if not any(source.role == role for source in loaded.inputs):
            raise InputError(f"every [{role}] file has been withdrawn, so there is nothing to read")
    if not any_currency:
        _check_currency(warehouse, loaded.inputs, settings)
    layouts = [(i, stored.load_of(warehouse, i.load_id)["layout"]) for i in loaded.inputs]
    loaded.notes += reading_warnings(
        settings, [(i.role, i.file, own["warnings"], own["notes"]) for i, own in layouts]
    )
    loaded.losses = list(_losses(warehouse, before, loaded.inputs))
    return loaded


def as_read_today(warehouse: Warehouse, inputs: Sequence[Input], settings: Settings) -> list[Input]:
    """A past run's files as today's reader takes them, under that run's settings.

    What these loads change is a change of method, and no corrected data. A file keeps its old
    load if today's reader refuses it, or if it needs parsing and the warehouse is read-only.
    """
    mode = warehouse.select("SELECT lower(current_setting('access_mode')) AS mode")[0]["mode"]
    today = []
    with tempfile.TemporaryDirectory(prefix="garansi-") as folder:
        for old in inputs:
            key = reading_key(settings.source(old.role), file_and_sheet(old.file)[1])
            load_id = stored.find_load(warehouse, old.role, old.sha256, key)
            if load_id is None and mode != "read_only":
                source = Source(old.role, old.file, old.sha256, Path(folder) / old.sha256)
                with suppress(InputError):
                    load_id = _load(warehouse, source, False, settings, True, Loaded())
            today.append(replace(old, load_id=load_id or old.load_id))
    return today


def _content(role: str, sha256: str, name: str) -> _Content:
    return role, sha256, file_and_sheet(name)[1]


def _sources(
    warehouse: Warehouse,
    settings: Settings,
    found: Sequence[Source],
    before: Sequence[Input],
    scratch: Path,
    notes: list[Note],
) -> list[tuple[Source, bool]]:
    """Each source, in the order of its first arrival, and whether it is still in the folder."""
    gone = withdrawn(warehouse)
    chosen: dict[_Content, tuple[Source, bool]] = {}
    for source in found:
        if source.sha256 in gone:
            notes.append(Note("note", f"{source.name} has been withdrawn, and is not read."))
        elif twin := chosen.get(_content(source.role, source.sha256, source.name)):
            notes.append(Note("note", f"{source.name} repeats {twin[0].name}, and is read once."))
        else:
            chosen[_content(source.role, source.sha256, source.name)] = (source, True)
    present = {(source.role, source.file) for source in found if source.sha256 not in gone}
    for old in (*before, *stored.restored_inputs(warehouse)):
        file = file_and_sheet(old.file)[0]
        if (old.role, file) in present or not is_wanted(old.file, settings.source(old.role)):
            continue
        versions = stored.versions_of(warehouse, old.role, old.file)
        kept = next((version for version in versions if version.sha256 not in gone), None)
        if kept and (content := _content(kept.role, kept.sha256, kept.file)) not in chosen:
            source = Source(kept.role, kept.file, kept.sha256, scratch / kept.sha256)
            chosen[content] = (source, False)
            notes.append(
                Note(
                    "note",
                    f"{kept.file} is no longer in the folder as it was, so the copy in the "
                    "warehouse is read. If it should not count, use `garansi withdraw`.",
                )
            )
    arrival = {_content(old.role, old.sha256, old.file): old.position for old in before}
    return [
        chosen[key] for key in sorted(chosen, key=lambda key: arrival.get(key, len(before) + 1))
    ]


def _load(
    warehouse: Warehouse,
    source: Source,
    in_folder: bool,
    settings: Settings,
    sealed: bool,
    loaded: Loaded,
) -> int:
    own = settings.source(source.role)
    identity = (source.role, source.sha256, reading_key(own, source.sheet))
    if known := stored.find_load(warehouse, *identity):
        require_load_intact(warehouse, known, source.name)
        return known
    if not in_folder:
        with source.path.open("wb") as copy:
            copy.writelines(stored.stored_bytes(warehouse, source.sha256))
    reading = read_source(source, own)
    load_id, records = stored.add_rows(warehouse, reading.batches())
    if sealed:  # after the rows, so that a file which changed meanwhile is caught by its hash
        stored.store_bytes(warehouse, source.path, source.file, source.sha256)
    stored.add_load(warehouse, load_id, records, identity, reading.layout, sealed)
    loaded.parsed.append(source.name)
    return load_id


def _losses(warehouse: Warehouse, before: Sequence[Input], after: Sequence[Input]) -> Iterator[str]:
    """Rows that went with a source's new content, or with a change of the sources themselves."""
    gone = withdrawn(warehouse)

    def rows(inputs: Iterable[Input]) -> int:
        return sum(stored.load_of(warehouse, i.load_id)["records"] for i in inputs)

    for role in dict.fromkeys(new.role for new in after):
        then = [old for old in before if old.role == role and old.sha256 not in gone]
        now = [new for new in after if new.role == role]
        kept = {_content(role, new.sha256, new.file) for new in now}
        # A table has one query, which replaces the last whatever its database's address.
        successors = {is_query(new.file) or new.file: new for new in now}
        left_out = []
        for old in then:
            if _content(role, old.sha256, old.file) in kept:
                continue
            new = successors.get(is_query(old.file) or old.file)
            if new is None:
                left_out.append(old)
            elif (has := rows([new])) < (had := rows([old])) * (1 - MOST_ROWS_LOST):
                earlier = "the version that it replaces" if old.file == new.file else old.file
                yield f"{new.file} has {has:,} rows, and {earlier} had {had:,}."
        if left_out and (had := rows(then)) - (has := rows(now)) > MOST_ROWS_LOST * rows(left_out):
            more = f" and {count(len(left_out) - 1, 'more file')}" if left_out[1:] else ""
            yield (
                f"[{role}] has {has:,} rows, and had {had:,} in the last run, which also read "
                f"{left_out[0].file}{more}."
            )


def reading_warnings(settings: Settings, remarks: Sequence[_Remarks]) -> Iterator[Note]:
    """The readers' doubts, each once, and the values that settings list and no file has."""
    files: dict[str, list[str]] = {}
    unmet: dict[Role, set[str]] = {}
    for role, file, warnings, notes in remarks:
        for text in warnings:
            files.setdefault(text, []).append(file)
        own = {note for note in notes if note.startswith(UNMET)}
        unmet[role] = unmet.get(role, own) & own
    for text, (first, *others) in files.items():
        more = f" and {count(len(others), 'more file')}" if others else ""
        yield Note("warning", f"{first}{more}: {text}.")
    for role, lacking in unmet.items():
        marks = [name for name, rules in settings.source(role).marks.items() if rules]
        where = ", ".join(f"`{name}`" for name in (*marks, "keep"))
        for note in sorted(lacking):
            yield Note("warning", f"[{role}]: {note}. Check its spelling in {where} or `drop`.")


def _check_currency(warehouse: Warehouse, inputs: Sequence[Input], settings: Settings) -> None:
    """Amounts that carry a sign or a code must be in the project's currency, unless converted."""
    wanted = settings.currency.upper()
    for source in inputs:
        mark = stored.load_of(warehouse, source.load_id)["layout"]["currency"]
        if mark and wanted not in {mark.upper(), *codes_of(mark)}:
            headers = stored.headers_of(warehouse, source.load_id)
            of_costs = source.role == "repairs" and not settings.rates.is_set
            meanings = ("currency", "cost", "price") if of_costs else ("price", "currency")
            under = next((headers[meaning] for meaning in meanings if meaning in headers), "")
            raise InputError(
                f'{source.file} has amounts in {mark} under "{under}", but the project\'s '
                f"currency is {settings.currency}. "
                f"{CONVERT_COSTS if of_costs else CONVERT_PRICES}; or set `currency`."
            )
        if source.role == "rates" and (odd := stored.rate_not_one(warehouse, source, wanted)):
            raise InputError(
                f"{source.file}, line {odd}: the rate of {wanted}, the project's own currency, is "
                f"not 1. Give each rate as the {wanted} for one unit of its currency."
            )
