"""Keeping passwords, keys and tokens out of what is stored and shown.

A secret is known by the words or the address around it. Where it ends cannot be known, so the
rest of its line goes with it.
"""

import json
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from typing import Any

HIDDEN = "***"

_NAMES = (
    r"pass(?:word|wd|phrase|code)|pwd|secret|token|credential"
    r"|(?:api|access|account|private|auth|license)[ _-]?key"
)
_GAP = r"(?:[ \t+]|%20)*"
_IN_AN_ADDRESS = re.compile(r"(://[^/\s:]*:|https?://(?=[^/\s]*@))[^\n]*@")
_AFTER_A_NAME = re.compile(
    rf"((?:(?:{_NAMES}|signature|authorization)\w*|(?:[?&;]|%3B|%26){_GAP}(?:key|sig|auth|pass|pw))"
    rf"{_GAP}(?:=|%3D|%253D)"
    r"|[?&]code=(?=\S{20})"
    rf"|(?:{_NAMES})[\"']?[ \t]*:(?!//)|\bpassword(?: is\b|(?= '))|\bidentified by"
    r"|\b(?:bearer|authorization: basic)(?= \S{12})"
    r"|https?://[^\s\"']*?(?:hook|telegram|logic\.azure|ntfy)[^\s/\"']*/)[^\n]+",
    re.IGNORECASE,
)
# A comment changes no figure, so a mere hint is enough: a word, an address or a long key.
_HINT = re.compile(
    rf"{_NAMES}|passwort|kennwort|sandi|contrase|mot de passe|log ?in|bearer|authorization|://"
    r"|(?<![a-z])(?:pw|creds?)(?![a-z])|(?:pass|key|sig|auth|user|username)\s*[:=]"
    r"|\s-[up]\s?\S|\w/\S+@"
    r"|(?<![a-z0-9])(?=[a-z]*\d)(?=\d*[a-z])[a-z0-9]{20}",
    re.IGNORECASE,
)
_STRING_OR_COMMENTS = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"'
    r"|'''.*?'{3,5}|'[^']*'"
    r"|#[^\r\n]*(?:(?:\r?\n|(?<=:)\s*\n)[ \t]*#[^\r\n]*)*",
    re.DOTALL,
)
_SQL_COMMENTS = re.compile(r"--[^\n]*(?:\n\s*--[^\n]*)*|/\*.*?\*/", re.DOTALL)
# These are matched against the files' own cells, so they are no secrets, and figures rest on them.
_OF_THE_DATA = (
    *("columns", "keep", "drop", "open", "recoveries", "campaigns", "merge", "sheet", "blanks"),
    *("failed", "starts", "ends", "product", "component", "covariates", "campaign"),
)
# These are needed whole to reach a source or a service.
TO_CONNECT = ("files", "database", "query", "runner", "password_env")


def without_secrets(text: str) -> str:
    """For an address, a query or a message."""
    return _AFTER_A_NAME.sub(rf"\1{HIDDEN}", _IN_AN_ADDRESS.sub(rf"\1{HIDDEN}@", text))


def secrets_in(text: str) -> list[str]:
    """The words that `without_secrets` hides first, by which another program may repeat them."""
    found = [match[0][len(match[1]) : -1] for match in _IN_AN_ADDRESS.finditer(text)]
    for start in range(len(text)):
        if match := _AFTER_A_NAME.match(text, start):
            found += re.findall(r"[^\s;&'\"{}]+", match[0][len(match[1]) :])[:1]
    for comment in filter(_HINT.search, _SQL_COMMENTS.findall(text)):
        found += [" ".join(line.split()) for line in comment.splitlines()]
    return sorted(set(filter(None, found)), key=len, reverse=True)


def settings_without_secrets(text: str, spared: Collection[str] = ()) -> str:
    """Valid TOML, as written but for its secrets. Those under a `spared` key stay."""
    tree = tomllib.loads(text)
    variables = [name for key, name in _texts(tree) if key.endswith("_env")]
    known = [value for name in variables if (value := os.environ.get(name))]
    kept = (*_OF_THE_DATA, *spared)
    for token in reversed(list(_STRING_OR_COMMENTS.finditer(text))):
        before, after = text[: token.start()], text[token.end() :]
        if token[0].startswith("#"):
            text = before + _comments(token[0], known) + after
            continue
        value = tomllib.loads(f"value = {token[0]}")["value"]
        is_query = re.search(r"query\W*$", before[-100:])
        hidden = without_secrets(_SQL_COMMENTS.sub(_sql_comment, value) if is_query else value)
        # The password may have been written where its variable's name belongs.
        if re.search(r"password_env\W*$", before[-100:]) and not re.fullmatch(r"[A-Z_\d]+", value):
            hidden = HIDDEN
        if hidden != value:
            changed = before + json.dumps(hidden, ensure_ascii=False) + after
            if _has_outline(changed, _outline(tree, kept), kept):
                text = changed
    return text


def _comments(block: str, known: list[str]) -> str:
    """From the first line with a hint, since the secret may stand on the next."""
    lines = block.split("\n")
    for place, line in enumerate(lines):
        if _HINT.search(line) or any(secret in line for secret in known):
            return "\n".join([*lines[:place], f"# {HIDDEN}"])
    return block


def _sql_comment(comment: re.Match[str]) -> str:
    return f"/* {HIDDEN} */" if _HINT.search(comment[0]) else comment[0]


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, name)


def _outline(value: Any, kept: Collection[str]) -> Any:
    """All that hiding must leave alone: the keys, and the texts under those that are `kept`."""
    if isinstance(value, dict):
        return {key: item if key in kept else _outline(item, kept) for key, item in value.items()}
    return [_outline(item, kept) for item in value] if isinstance(value, list) else None


def _has_outline(text: str, outline: Any, kept: Collection[str]) -> bool:
    try:
        return bool(_outline(tomllib.loads(text), kept) == outline)
    except tomllib.TOMLDecodeError:
        return False
