"""The templates, and what all of them may call. Whatever they are given is escaped."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from . import wording

_MOST_ROWS = 3_000  # of any one table
# Control characters, and those that would reverse the text and figures after them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FILTERS = (
    *("count", "day", "figure", "model", "money", "month", "p_value", "parameters", "percent"),
    *("roughly", "sentence", "shortened", "signed", "tenths", "term", "unfenced", "whole"),
)


def _printable(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return _UNPRINTABLE.sub("\ufffd", value)
    return value


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({name: getattr(wording, name) for name in _FILTERS})
    environment.globals["most_rows"] = _MOST_ROWS
    return environment


def render(template: str, context: Mapping[str, object]) -> str:
    return _templates().get_template(template).render(context)
