"""Arguments that several commands take."""

import calendar
import getpass
import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ..schemas.errors import InputError

ProjectArgument = Annotated[Path, typer.Argument(help="The folder that holds warranty.toml.")]
RunArgument = Annotated[
    str, typer.Argument(help="A run's id, a month such as 2026-10, or `latest`.")
]
AsOfOption = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="The last day whose records count. Default: the last month end."
    ),
]
ByOption = Annotated[str | None, typer.Option(help="The name to record. Default: the login name.")]


def as_of_date(text: str | None, flag: str = "--as-of") -> date:
    from ..models.accounting.time_value import last_month_end

    if text is None:
        return last_month_end(date.today())
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a date; write it like 2026-10-31") from None
    if not 1900 <= day.year <= 2200:
        raise InputError(f"{flag} {text} is outside the years 1900 to 2200")
    return day


def month_end(text: str, flag: str) -> date:
    found = re.fullmatch(r"((?:19|2[01])\d\d)-(0?[1-9]|1[0-2])(-\d\d)?", text.strip())
    if not found:
        raise InputError(f"{flag} {text!r} is not a month; write it like 2026-10")
    year, month = int(found[1]), int(found[2])
    return date(year, month, calendar.monthrange(year, month)[1])


def person(by: str | None) -> str:
    try:
        return (by or "").strip() or getpass.getuser()
    except (KeyError, OSError):
        raise InputError("there is no login name here: say who you are with --by") from None
