"""The preview of Excel's two binary workbooks, from the records that state sizes and day zero."""

import re
import struct
from zipfile import ZipFile

from .preview import Preview, SheetPreview

# A record is its type, its length and its fields: here the first and last row and column.
_XLS_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00..\0\0(..[\0\x01]\0).\0(.[\0\x01])\0\0", re.DOTALL)
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"  # Date1904, then CalcPrecision
_XLSB_DIMENSIONS = re.compile(rb"\x94\x01\x10.{4}(.{4}).{4}(.{4})", re.DOTALL)
_XLSB_PROPERTIES = re.compile(rb"\x99\x01[\x0c-\x7f](.)", re.DOTALL)
_CELL_BYTES = 6  # at the least


def preview_xls(name: str, content: bytes) -> Preview:
    preview = Preview(from_1904=_XLS_1904 in content, filled=len(content) // _CELL_BYTES)
    for number, found in enumerate(_XLS_DIMENSIONS.finditer(content), 1):
        preview.sheets[f"no. {number}"] = SheetPreview(*struct.unpack("<IH", found[1] + found[2]))
        preview.check_size(name)
    return preview


def preview_xlsb(name: str, archive: ZipFile) -> Preview:
    flags = _XLSB_PROPERTIES.search(archive.read("xl/workbook.bin"))
    preview = Preview(from_1904=bool(flags and flags[1][0] & 1))
    for member in archive.namelist():
        if number := re.fullmatch(r"xl/worksheets/sheet(\d+)\.bin", member):
            with archive.open(member) as stream:
                found = _XLSB_DIMENSIONS.search(stream.read(1024))
            preview.filled += archive.getinfo(member).file_size // _CELL_BYTES
            if found:
                row, column = struct.unpack("<II", found[1] + found[2])
                preview.sheets[f"no. {number[1]}"] = SheetPreview(row + 1, column + 1)
                preview.check_size(name)
    return preview
