"""Telling a file's format from its first bytes."""

import re
from pathlib import Path

from ...schemas.errors import InputError
from ...schemas.sources import SourceSettings
from ..grid import Grid, Recogniser
from .delimited import open_delimited
from .text import open_text

_NOT_TABLES = {b"%PDF": "a PDF document", b"SQLite format 3": "a database: set `database`, `query`"}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(r"<(!doctype|\?xml|html|table|head|body|meta)", re.IGNORECASE)


def open_grid(
    name: str, path: Path, settings: SourceSettings, recognise: Recogniser, role: str = ""
) -> Grid:
    """Of a workbook's sheets, one that is named as the `role` is preferred."""
    head = _head(name, path)
    for mark, kind in _NOT_TABLES.items():
        if head.startswith(mark):
            raise InputError(f"{name} holds no table: it is {kind}.")
    if head.startswith(_WORKBOOKS):
        from .workbook import open_workbook

        return open_workbook(name, path, settings, recognise, role)
    if head.startswith(b"PAR1"):
        from .parquet import open_parquet

        return open_parquet(name, path)
    text = open_text(name, path, settings.encoding)
    start = next((block.lstrip() for block in text.blocks(4096) if block.strip()), "")
    if _MARKUP.match(start):
        raise InputError(
            f"{name} holds no table that can be read: it is a web page or XML. "
            "Open it in a spreadsheet and save it as xlsx or CSV."
        )
    if re.match(r"\[\s*(\{|\[|\]|$)", start):
        raise InputError(f"{name} is one JSON array. Export it as JSON Lines: one object a line.")
    named = re.search(r"\.(jsonl|ndjson)(\.gz)?$", name, re.IGNORECASE)
    if re.match(r'\{\s*["}]', start) or (named and '\n{"' in start):
        from .json_lines import open_json_lines

        return open_json_lines(text)
    return open_delimited(text, settings, recognise)


def sheet_titles(name: str, path: Path, settings: SourceSettings | None = None) -> list[str]:
    """A workbook's visible sheets, or those that the settings name; none for another file."""
    if not _head(name, path).startswith(_WORKBOOKS):
        return []
    from .workbook import workbook

    book = workbook(name, path)
    return book.listed(settings) if settings else book.visible


def _head(name: str, path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(16)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
