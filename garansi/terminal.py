"""What the commands print with. Users' text stays text: no markup, and no control characters."""

import json
import logging
import math
import sys
import traceback
import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, TextIO

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .schemas.printable import one_line, printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

_PIPED_WIDTH = 160


def guard_output() -> None:
    """Keep control characters out of what others print too: logs, warnings and tracebacks."""
    logging.setLogRecordFactory(_Record)
    warnings.showwarning = _show_warning
    sys.excepthook = _show_traceback


class _Record(logging.LogRecord):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if self.exc_info:  # which a formatter then takes as it is
            self.exc_text = printable("".join(traceback.format_exception(*self.exc_info)).rstrip())

    def getMessage(self) -> str:
        return printable(super().getMessage())


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    text = warnings.formatwarning(message, category, filename, lineno, line)
    (file or sys.stderr).write(printable(text))


def _show_traceback(_kind: object, error: BaseException, _frames: object) -> None:
    sys.stderr.write(printable("".join(traceback.format_exception(error))))


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def _line(text: str) -> str:
    """Blank lines may come first. Any later line break could be a file's, and is spelt out."""
    words = text.lstrip("\n")
    return "\n" * (len(text) - len(words)) + one_line(words)


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(_line(text), style=style), soft_wrap=True)


def progress(text: str) -> None:
    _console(stderr=True).print(Text(_line(text), style="dim"), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table whose first `left` columns are words and whose others are numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        justify: Any = "left" if index < left else "right"
        table.add_column(Text(one_line(header)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else one_line(cell)) for cell in row))
    _console().print(table)


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def show_json(document: object) -> None:
    print(json.dumps(_jsonable(document), indent=2, allow_nan=False))
