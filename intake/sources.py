"""Finding the files and queries that the settings name."""

import glob
import hashlib
import os
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePath

from ..schemas.errors import InputError
from ..schemas.secrets import without_secrets
from ..schemas.sources import Role, SourceSettings, is_address

_QUERY = "query on "
_OWN_FILES = re.compile(
    r"reports/(parquet|\d{4}-\d\d-\d\d)/|warranty\.toml$|warehouse\.(duckdb|format-)"
)


@dataclass(frozen=True)
class Source:
    """One input table. Its format is told from its bytes and `name`, never from `path`.

    Where `sheet` is a list, each sheet is a source of its own: `claims.xlsx, sheet "2025"`.
    """

    role: Role
    name: str
    sha256: str
    path: Path

    @property
    def file(self) -> str:
        return file_and_sheet(self.name)[0]

    @property
    def sheet(self) -> str | None:
        return file_and_sheet(self.name)[1]


def sheet_name(file: str, sheet: str) -> str:
    return f'{file}, sheet "{sheet}"'


def file_and_sheet(name: str) -> tuple[str, str | None]:
    found = re.fullmatch(r'(.+?), sheet "(.+)"', name, re.DOTALL)
    return (found[1], found[2]) if found else (name, None)


def find_sources(root: Path, role: Role, settings: SourceSettings, scratch: Path) -> list[Source]:
    """The files in natural order of name, then the snapshot of the query if there is one."""
    paths: dict[str, Path] = {}
    for pattern in settings.patterns:
        if is_address(pattern):
            from .stores import fetch

            fits = partial(_is_selected, pattern=pattern)
            found, where = fetch(pattern, role, scratch, fits, settings.timeout_seconds), ""
        else:
            found, where = {name: root / name for name in _matches(root, pattern)}, f" in {root}"
        if not found:
            raise InputError(f'No file{where} matches "{pattern}". Check `files` in [{role}].')
        paths |= found
    sources = []
    for file in sorted(paths, key=natural_order):
        sha256 = content_hash(paths[file])
        names = table_names(file, paths[file], settings)
        sources += [Source(role, name, sha256, paths[file]) for name in names]
    if settings.query is not None:
        from .formats.database import snapshot

        path = snapshot(root, role, settings, scratch)
        sources.append(Source(role, _query_name(settings), content_hash(path), path))
    return sources


def table_names(file: str, path: Path, settings: SourceSettings) -> list[str]:
    """The names of a file's sources: its own, or one for each listed sheet, in the list's order."""
    if not isinstance(settings.sheet, list):
        return [file]
    from .formats.detection import sheet_titles

    return [sheet_name(file, title) for title in sheet_titles(file, path, settings)] or [file]


def is_wanted(name: str, settings: SourceSettings) -> bool:
    """Whether the settings would select a source of this name, were it there."""
    if settings.query is not None and name == _query_name(settings):
        return True
    name, sheet = file_and_sheet(name)
    listed = {str(wanted).strip().casefold() for wanted in settings.sheets}
    by_number = any(isinstance(wanted, int) for wanted in settings.sheets)
    if sheet is not None and not by_number and sheet.strip().casefold() not in listed:
        return False
    return any(_is_selected(name, pattern) for pattern in settings.patterns)


def _is_selected(name: str, pattern: str) -> bool:
    parts, wanted = PurePath(name).parts, PurePath(pattern).parts
    return not _is_no_input(name) and (wanted == parts or _fits(parts, wanted))


def is_query(name: str) -> bool:
    return name.startswith(_QUERY)


def content_hash(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def natural_order(name: str) -> tuple[list[tuple[str, int]], str]:
    """Sorts repairs.csv before repairs-2.csv, and that before repairs-10.csv."""
    stem = re.sub(r"(\.[a-z]+)+$", "", name.casefold())
    pieces = re.findall(r"([^0-9]*)([0-9]*)", stem)
    return [(text, int(digits or -1)) for text, digits in pieces], name


def _query_name(settings: SourceSettings) -> str:
    # The query's text is left out, so that an edited query replaces its earlier rows.
    return _QUERY + without_secrets((settings.database or "").partition("?")[0])


def _matches(root: Path, pattern: str) -> list[str]:
    if (root / pattern).is_file():  # a name may hold brackets
        return [PurePath(pattern).as_posix()]
    # Unlike Path.glob, this passes over hidden files and takes absolute patterns.
    names = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
    files = [name for name in names if (root / name).is_file() and not _is_no_input(name)]
    return [PurePath(name).as_posix() for name in files]


def _is_no_input(name: str) -> bool:
    """Excel's lock files and the project's own files, which a wide pattern would take in."""
    path = PurePath(name)
    return path.name.startswith("~$") or _OWN_FILES.match(path.as_posix()) is not None


def _fits(parts: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    if not pattern or not parts:
        return not pattern and not parts
    hidden = parts[0].startswith(".") and not pattern[0].startswith(".")
    if pattern[0] == "**":
        deeper = not hidden and (_fits(parts[1:], pattern) or _fits(parts[1:], pattern[1:]))
        return deeper or _fits(parts, pattern[1:])
    same = fnmatchcase(os.path.normcase(parts[0]), os.path.normcase(pattern[0]))
    return same and not hidden and _fits(parts[1:], pattern[1:])
