"""The HTML report."""

import re
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..warehouse.runs import StoredRun
from . import basis, wording
from .movement import LINES, movement_of

# Control characters, and those that would reverse the text and figures after them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FILTERS = (
    *("count", "day", "figure", "model", "money", "month", "p_value", "parameters", "percent"),
    *("sentence", "shortened", "signed", "term", "whole"),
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
    return environment


def draw_page(run: StoredRun) -> str:
    return (
        _templates()
        .get_template("report.html")
        .render(
            run=run.record,
            total=run.total,
            standing=basis.standing_of(run),
            movement=movement_of(run),
            lines=LINES,
            segments=run.view("reserves", order="reserve DESC, product, component"),
            verify=basis.verify_command(run),
        )
    )
