"""Read a project's warranty.toml, and turn each mistake in it into one clear message."""

import codecs
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from .errors import InputError
from .secrets import HIDDEN, TO_CONNECT, settings_without_secrets, without_secrets
from .settings import Settings

SETTINGS_FILE = "warranty.toml"


@dataclass(frozen=True)
class Project:
    folder: Path
    settings: Settings
    text: str  # warranty.toml as written but for its secrets, which each run stores

    @property
    def warehouse(self) -> Path:
        return warehouse_path(self.folder)


def project_folder(path: Path) -> Path:
    """The folder that `path` means, which may name the folder or its settings file."""
    return (path.parent if path.name == SETTINGS_FILE else path).absolute()


def warehouse_path(path: Path) -> Path:
    return project_folder(path) / "warehouse.duckdb"


def load_project(path: Path) -> Project:
    folder = project_folder(path)
    file = folder / SETTINGS_FILE
    if not file.is_file():
        raise InputError(f"{file}: no such file. `garansi init DIR` writes one for a folder.")
    try:
        content = file.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: this is not UTF-8; save it as UTF-8") from None
    settings = parse_without_secrets(text, str(file), spared=TO_CONNECT)
    return Project(folder, settings, settings_without_secrets(text))


def parse_without_secrets(text: str, origin: str, spared: Sequence[str] = ()) -> Settings:
    """A value, such as an adjustment's reason, can be stored and shown apart from the whole."""
    settings = parse_settings(text, origin)  # first, so that a mistake is found on its own line
    hidden = settings_without_secrets(text, spared)
    if hidden == text:
        return settings
    shown = parse_settings(hidden, origin)
    for written, line in zip(settings.adjustments, shown.adjustments, strict=True):
        if written.campaigns(settings.campaigns) != line.campaigns(settings.campaigns):
            raise InputError(
                f"{origin}: the reason of an adjustment reads as if it held a secret, so it would "
                f'be stored as "{line.reason}", without the campaign that it names. Reword it, or '
                "name the campaign with `campaign`."
            )
    return shown


def parse_settings(text: str, origin: str = SETTINGS_FILE) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{origin}: not valid TOML: {error}") from None
    except ValidationError as error:
        # A misspelt key also makes the right one go missing: name the cause, not the effect.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        keys = _keys(first["loc"])
        line = _line_of(text, keys)
        place = f"{origin}, line {line}" if line else origin
        raise InputError(f"{place}: {_explain(dict(first), keys)}") from None


def _keys(location: Sequence[str | int]) -> list[str]:
    """The TOML keys in pydantic's location, which also holds indices and the names of types."""
    return [
        part for part in location if isinstance(part, str) and not re.match(r"str$|\w+\[", part)
    ]


def _explain(error: dict[str, Any], keys: list[str]) -> str:
    name = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return f"unknown setting {name}. {_suggest(keys)}"
    if error["type"] == "missing":
        return f"{name} is missing" if len(keys) > 1 else f"the [{name}] table is missing"
    if error["type"] == "value_error":
        cause = without_secrets(str(error["ctx"]["error"]))
        return f"[{name}]: {cause}" if name else cause
    wanted = "should be a table" if error["type"] == "model_type" else error["msg"]
    given = HIDDEN if "password_env" in keys else without_secrets(repr(error["input"]))
    return f"{name} = {given}: {wanted.removeprefix('Input ')}"


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _keys_of(section: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


def _suggest(keys: list[str]) -> str:
    section: type[BaseModel] = Settings
    for key in keys[:-1]:
        if key in section.model_fields:
            section = _section_in(section.model_fields[key].annotation) or section
    for name, field in Settings.model_fields.items():
        other = _section_in(field.annotation)
        if other and keys[-1] in _keys_of(other):
            return f"It belongs under [{name}]."
    if keys[-1] in Settings.model_fields:
        return "It belongs at the top, before the first table."
    known = _keys_of(section)
    near = get_close_matches(keys[-1].lower(), known, n=1, cutoff=0.5)
    return f"Did you mean {near[0]}?" if near else f"Known here: {', '.join(known)}."


def _line_of(text: str, keys: list[str]) -> int | None:
    """The line of the last key, looked for below the line of each key before it."""
    lines = text.splitlines()
    found = None
    for key in keys:
        pattern = re.compile(rf"^[^#]*?(?<![\w-]){re.escape(key)}[\"']?\s*[=\].]")
        below = (n for n in range(found or 0, len(lines)) if pattern.search(lines[n]))
        found = next(below, None)
        if found is None:
            return None
    return None if found is None else found + 1
