"""A look inside a zipped workbook before it is loaded.

The reader holds a sheet as one rectangle, so a stray far cell can ask for all memory; and it
gives cells such as #REF! as blank, which would pass in silence.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from ...schemas.errors import InputError
from .. import limits

Unseen = dict[int, dict[int, str]]  # row from 1 → column from 0 → text

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,8})"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,8})"[^>]* t="e"[^>]*>.*?<v>([^<]*)</v>', re.DOTALL)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,8})"(?: s="\d+")?><f>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ElementTree.ParseError, RuntimeError)


def check_archive(name: str, path: Path) -> None:
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            return
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile:
        raise InputError(f"{name} is a truncated or damaged workbook.") from None
    if not any(m.filename.startswith("xl/") or m.filename == "content.xml" for m in members):
        raise InputError(f"{name} holds no table: it is a zip archive but no workbook. Unpack it.")
    if (size := sum(member.file_size for member in members)) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size // 2**20:,} MiB; the limit is "
            f"{limits.WORKBOOK_BYTES // 2**20:,} MiB. Export it as CSV."
        )


def unseen_cells(name: str, path: Path, title: str) -> Unseen:
    """The sheet's errors and formulas with no stored result. Refuses a sheet that is too large."""
    unseen: Unseen = {}
    rows = columns = 0
    try:
        for block in _sheet_xml(path, title):
            if cells := _CELL.findall(block):
                rows = max(rows, int(cells[-1][1]))
                columns = max(columns, *(_column(c) + 1 for c in {cell[0] for cell in cells}))
            limits.check_columns(name, columns)
            if rows * columns > limits.SHEET_CELLS:
                raise InputError(
                    f'{name}: sheet "{title}" spans {rows:,} rows by {columns:,} columns; the '
                    f"limit is {limits.SHEET_CELLS:,} cells. Delete stray cells, or export CSV."
                )
            errors = _ERROR.findall(block) if b' t="e"' in block else []
            formulas = _UNCALCULATED.findall(block) if b"<f>" in block else []
            for letters, row, text in errors + [(*cell[:2], b"#UNCALCULATED") for cell in formulas]:
                unseen.setdefault(int(row), {})[_column(letters)] = text.decode(errors="replace")
    except _DAMAGE:
        raise InputError(f"{name} is a truncated or damaged workbook.") from None
    return unseen


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _sheet_xml(path: Path, title: str) -> Iterator[bytes]:
    """The sheet in blocks of whole rows; nothing for a workbook that is not xlsx."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        ids = {s.get("name"): v for s in sheets for k, v in s.items() if k.endswith("}id")}
        target = targets[ids[title]]
        with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as stream:
            rest = b""
            while data := stream.read(2**22):
                block, end, rest = (rest + data).rpartition(b"row>")
                yield block + end
