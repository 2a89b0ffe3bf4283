"""The fields of a repair and of a unit, as the shapes share them."""

import json
import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.sources import RepairsSettings, SourceSettings
from ..columns.headers import Vocabulary, cost_doubts, match_columns, recogniser, rivals
from ..columns.part import Part, among
from ..columns.row_currencies import row_currencies
from ..columns.synonyms import AGE_WITHOUT_DATE
from ..formats.detection import open_grid
from ..grid import NO_TEXT, Grid
from ..sources import Source
from .amounts import cost_of, sign_column

Fields = dict[str, pa.Array]

KEPT = "kept as text"
# A project may name any of these columns as a covariate, from before it had a meaning.
_STILL_COVARIATES = ("cover_end", "valued", "sign")
_NO_REAL_SALE = (
    "a placeholder for an empty sale date, like those in `blanks`: give the real date, or name "
    'a production date to estimate it from with columns = { made = "…" }'
)
_KIND_BY_SETTING = {"campaigns": "campaign", "recoveries": "recovery"}
_TIME_UNIT = re.compile(r"(?<![a-z])(day|hour|week|month|year)s?(?![a-z])")


def open_columns(
    source: Source, settings: SourceSettings, vocabulary: Vocabulary, dated_by: str
) -> tuple[Grid, dict[str, int]]:
    """The source's grid and the position of each meaning in it."""
    undated = {**vocabulary, "age": f"{vocabulary['age']} > {AGE_WITHOUT_DATE}"}
    grid = open_grid(
        source.name, source.path, settings, recogniser(undated, settings.headers), source.role
    )
    columns = match_columns(grid, vocabulary, settings.headers)
    if columns.keys().isdisjoint([dated_by, "age"]):
        columns = match_columns(grid, undated, settings.headers)
    if isinstance(settings, RepairsSettings) and "age" in columns:
        _check_age_unit(grid, columns, settings)
    if "cost" in columns and "sign" not in settings.headers:
        columns |= sign_column(grid, columns)
    doubts = [*rivals(grid, vocabulary, columns, settings.headers)]
    if "cost" in vocabulary:
        doubts += cost_doubts(grid, columns, settings.headers)
    return replace(grid, warnings=(*grid.warnings, *doubts)), columns


def age_unit_of(header: str) -> str | None:
    found = _TIME_UNIT.search(header.casefold())
    return f"{found.group(1)}s" if found else None


def _check_age_unit(grid: Grid, columns: dict[str, int], settings: RepairsSettings) -> None:
    header = grid.headers[columns["age"]]
    written, meant = age_unit_of(header), age_unit_of(settings.age_unit)
    if written is None or meant is None or written == meant:
        return
    if "date" in columns and "age" not in settings.headers:
        del columns["age"]  # the dates say the same, in the project's own unit
        return
    raise InputError(
        f'{grid.name}, line {grid.header_line}: the ages in "{header}" seem to be {written}, but '
        f'`age_unit` is "{settings.age_unit}". Set age_unit = "{written}".'
    )


def when(part: Part, rows: pa.Array | None = None) -> Fields:
    """The date and the age, of which these rows need one."""
    neither = pc.and_(pc.is_null(part.value("date")), pc.is_null(part.value("age")))
    if rows is not None:
        neither = pc.and_(neither, rows)
    fields = {meaning: part.required(meaning, neither) for meaning in ("date", "age")}
    part.reject(pc.and_(neither, part.placeholder("date")), "date", "not a date")
    for meaning in fields:  # where the other one is sound
        part.optional(meaning)
    present = [meaning for meaning in fields if meaning in part.table.columns]
    part.reject(neither, present[0], f"no {' or '.join(present)}")
    return fields


def repair_fields(
    part: Part, rows: pa.Array | None = None, counted: pa.Array | None = None
) -> Fields:
    """`rows` need a date or an age, and `counted` a readable count; by default, all do."""
    fields = when(part, rows)
    for meaning in ("reported", "valued"):
        part.optional(meaning)
    if others := part.table.others():
        fields["extra"] = _extra(part, others)
    if own := part.table.settings.converts_to:
        fields["currency"] = row_currencies(part, own)
    fields |= _kinds(part)
    return fields | {
        "date_monthly": part.monthly("date"),
        "count": part.how_many("count", counted),
        "component": part.text("component"),
        "claim": part.claims(),
        "cost": cost_of(part, fields["kind"]),
        "usage": part.optional("usage"),
        "reported": part.last_day("reported"),
        "valued": part.last_day("valued"),
    }


def _kinds(part: Part) -> Fields:
    """Each row's kind, and the name of its campaign, as the settings mark them."""
    kind = campaign = pa.nulls(len(part.chunk), pa.string())
    is_open = pa.repeat(False, len(part.chunk))
    for setting, index, values in part.table.marks:
        texts = part.chunk.text(index)
        for value in values:
            marked = among(texts, [value])
            if setting == "open":
                is_open = pc.or_(is_open, marked)
                continue
            kind = pc.if_else(marked, _KIND_BY_SETTING[setting], kind)
            campaign = pc.if_else(marked, value if setting == "campaigns" else NO_TEXT, campaign)
    unsettled = pc.coalesce(pc.binary_join_element_wise("open", kind, " "), "open")
    return {"kind": pc.if_else(is_open, unsettled, kind), "campaign": campaign}


def unit_fields(part: Part, rows: pa.Array | None = None) -> Fields:
    """All but the age and the usage, whose meaning depends on the shape."""
    fields = {"sold": part.required("sold", rows), "quantity": part.how_many("quantity", rows)}
    for meaning in ("usage_date", "observed_from", "observed_from_age", "ended_age", "made"):
        fields[meaning] = part.optional(meaning)
    for meaning in ("observed_until", "ended", "cover_end"):
        part.optional(meaning)
        fields[meaning] = part.last_day(meaning)
    part.remark(part.placeholder("cover_end"), "cover_end", "a placeholder, and no real date")
    undated = pc.and_(pc.is_null(part.text("age")), pc.is_null(fields["made"]))
    undated = undated if rows is None else pc.and_(undated, rows)
    part.reject(pc.and_(part.placeholder("sold"), undated), "sold", _NO_REAL_SALE)
    return fields | {
        "sold_monthly": part.monthly("sold"),
        "product": part.text("product"),
        "price": part.optional("price"),
        "extra": _extra(part, part.table.others(_STILL_COVARIATES)),
    }


def _extra(part: Part, others: dict[str, int]) -> pa.Array:
    """A JSON object of the cells that have no meaning here, without the blank ones."""
    pairs = []
    for header, index in others.items():
        texts = part.chunk.text(index)
        if pc.any(pc.match_substring_regex(texts, r'["\\\x00-\x1f]')).as_py():
            coded = pc.dictionary_encode(texts)
            escaped = [_json(text)[1:-1] for text in coded.dictionary.to_pylist()]
            texts = pa.array(escaped, pa.string()).take(coded.indices)
        pair = pc.binary_join_element_wise(f',{_json(header)}:"', texts, '"', "")
        pairs.append(pc.fill_null(pair, ""))
    if not pairs:
        return part.every("{}")
    body = pc.utf8_ltrim(pc.binary_join_element_wise(*pairs, ""), ",")
    return pc.binary_join_element_wise("{", body, "}", "")


def _json(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
