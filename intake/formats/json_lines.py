"""JSON Lines: one object a line, whose keys are the headers."""

import json
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa

from ...schemas.errors import InputError
from .. import limits
from ..grid import Chunk, Grid
from .cells import Number, cell_text
from .text import Text

_Record = tuple[int, str, dict[str, object] | None]
_DECODER = json.JSONDecoder(parse_float=Number, parse_int=Number, parse_constant=str)


def open_json_lines(text: Text) -> Grid:
    keys: dict[str, object] = {}
    for _, _, record in _records(text):
        keys |= record or {}
        limits.check_columns(text.name, len(keys))
    if not keys:
        raise InputError(f"{text.name} holds no table: JSON Lines has one whole object a line.")

    def chunks() -> Iterator[Chunk]:
        records = (record for record in _records(text) if not _is_empty(record[2]))
        while batch := list(islice(records, limits.rows_in_chunk(len(keys)) // 4)):
            lines, raw, objects = zip(*batch, strict=True)
            columns = [[cell_text(o.get(key)) if o else "" for o in objects] for key in keys]
            broken = [None if found else "the line is not a JSON object" for found in objects]
            yield Chunk(
                pa.array(lines, pa.int64()),
                pa.array(raw, pa.string()),
                [pa.array(column, pa.string()) for column in columns],
                pa.array(broken, pa.string()),
                {
                    i: pa.array([type(c) is Number for c in cells])
                    for i, cells in enumerate(columns)
                },
            )

    headers = [key.strip() for key in keys]
    return Grid(text.name, f"JSON Lines, {text.description}", headers, chunks, notes=text.notes)


def _is_empty(record: dict[str, object] | None) -> bool:
    return record is not None and all(value in (None, "") for value in record.values())


def _records(text: Text) -> Iterator[_Record]:
    line = 0
    for block in text.blocks():
        for raw in block.removesuffix("\n").split("\n"):
            line += 1
            if raw.strip():
                record = _object(raw)
                if record is None and not block.endswith("\n"):
                    raise InputError(
                        f"{text.name}, line {line}: the file ends in the middle of an object, so "
                        "it is truncated, or it does not have one whole object a line."
                    )
                yield line, raw, record


def _object(raw: str) -> dict[str, object] | None:
    try:
        value = _DECODER.decode(raw.rstrip().removesuffix(","))
        if "\\ud" in raw or "\\uD" in raw:
            json.dumps(value, ensure_ascii=False).encode()  # half a surrogate pair is no text
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
