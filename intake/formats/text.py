"""Bytes to text: gzip, byte-order marks, code pages and line endings."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...schemas.errors import InputError
from .. import limits

BLOCK_BYTES = 8 * 2**20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_CODE_PAGES = [f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
# What other scripts look like when read as Western text: runs of accents, or signs inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\W\d][³¹¾¼£¥¯¿¡¦¤§][a-zà-ÿ]|[ƒ„†‡ˆ‰¤¦¨¬¯¸][^\x00-\x7f]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Text:
    """A text file and its encoding."""

    name: str
    path: Path
    encoding: str
    notes: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        packed = "gzipped, " if _is_gzip(self.path) else ""
        return packed + self.encoding.upper().replace("CP12", "Windows-12")

    def blocks(self, size: int | None = None) -> Iterator[str]:
        """Whole lines, each ending in "\\n" as the file's last one may not."""
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self.encoding)(), translate=True
        )
        rest, line = "", 1
        for index, data in enumerate(_bytes(self.name, self.path, size or BLOCK_BYTES)):
            try:
                text = rest + decoder.decode(data, final=not data)
            except UnicodeError as error:
                raise self._undecodable(error, line, at_end=not data) from None
            if index == 0:
                text = text.lstrip("\ufeff")
            if "\0" in text:
                line += text.count("\n", 0, text.index("\0"))
                raise InputError(
                    f"{self.name}, line {line}: zero bytes, so it is damaged or not a text table."
                )
            cut = text.rfind("\n") + 1
            block, rest = text[:cut], text[cut:]
            line += block.count("\n")
            if len(rest) > limits.LINE_BYTES:
                raise limits.field_too_long(self.name, line)
            if block:
                yield block
        if rest := rest.rstrip("\x1a"):  # the end-of-file mark of DOS programs
            yield rest

    def _undecodable(self, error: UnicodeError, line: int, at_end: bool) -> InputError:
        if at_end:
            return InputError(f"{self.name} is truncated: it ends in the middle of a character.")
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(self.encoding, "replace").count("\n")
        return InputError(
            f"{self.name}, line {line}: this is not {self.encoding} text. "
            'Set `encoding`, such as encoding = "cp1252", or export the file again as UTF-8.'
        )


def open_text(name: str, path: Path, encoding: str | None) -> Text:
    """A byte-order mark or valid UTF-8 outranks the setting, which may be meant for other files."""
    head = next(_bytes(name, path, 4096))
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return Text(name, path, marked)
    if 4 * head.count(0) > len(head):
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        if not _CONTROLS.search(head.decode(f"utf-16-{order}", "ignore")):
            return Text(name, path, f"utf-16-{order}")
    if len(_CONTROLS.findall(head.decode("latin-1"))) > max(len(head) / 50, 4):
        raise InputError(f"{name} holds no table: it is not text, a workbook or Parquet.")
    sample = _sample_that_is_not_utf8(name, path)
    if sample is None:
        return Text(name, path, "utf-8")
    if encoding is not None:
        return Text(name, path, encoding)
    page = _code_page(sample)
    example = re.search(r"\w*[^\x00-\x7f]+\w*", sample.decode(page, "replace"))
    if page == "utf-8" or example is None:
        return Text(name, path, page)
    note = f'not UTF-8, so read as {page}: if "{example.group()[:30]}" looks wrong, set `encoding`'
    return Text(name, path, page, (note,))


def _sample_that_is_not_utf8(name: str, path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    for data in _bytes(name, path, BLOCK_BYTES):
        try:
            decoder.decode(data)
        except UnicodeDecodeError:
            lines = [line for line in data.splitlines() if not line.isascii()]
            return b"\n".join(lines[:2000])
        if b"\n" not in data and b"\r" not in data and len(data) > limits.LINE_BYTES:
            break  # refused as soon as it is read
    return None


def _code_page(sample: bytes) -> str:
    as_utf8 = sample.decode("utf-8", "replace")
    damaged = as_utf8.count("\ufffd")
    mostly = sum(not character.isascii() for character in as_utf8) > 4 * damaged
    if mostly or re.search(rb"[a-zA-Z]\xc3[\xa0-\xbc][a-z]", sample):
        return "utf-8"  # mixed with other bytes, whose line the reader will name
    western = sample.decode("cp1252", "replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z ]*[\x80-\xff][@-\xff ]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def _bytes(name: str, path: Path, size: int) -> Iterator[bytes]:
    """The unpacked content in pieces, and then an empty piece."""
    try:
        with gzip.open(path) if _is_gzip(path) else path.open("rb") as stream:
            while data := stream.read(size):
                yield data
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name} is truncated or damaged: gzip cannot unpack it.") from None
    yield b""
