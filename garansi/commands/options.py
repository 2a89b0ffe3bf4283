"""Arguments that several commands take."""

import getpass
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


def person(by: str | None) -> str:
    try:
        return (by or "").strip() or getpass.getuser()
    except (KeyError, OSError):
        raise InputError("there is no login name here: say who you are with --by") from None
