"""`garansi init`."""

import shlex
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..schemas.errors import GaransiError, InputError
from ..terminal import JsonFlag, say, show_json, show_table
from .check import some_of

if TYPE_CHECKING:
    from ..intake.guessing.choices import Answers
    from ..intake.guessing.draft import Draft
    from ..intake.guessing.guess import FolderGuess
    from ..schemas.sources import Role


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of exported files.")],
    months: Annotated[
        int | None, typer.Option(min=1, max=1200, help="The warranty's length in months.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=36525, help="The warranty's length in days.")
    ] = None,
    per_repair: Annotated[
        float | None, typer.Option(help="The cost of a repair, where the log has none.")
    ] = None,
    currency: Annotated[str | None, typer.Option(help="A code such as EUR.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MEANING=HEADER",
            help="Name a column of the repairs, or with units.MEANING one of the units. "
            "May be repeated.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write warranty.toml from the files in a folder."""
    from ..intake.guessing.again import Given, filled_in, given_before, signed
    from ..intake.guessing.draft import GivenSettings, draft_settings
    from ..intake.guessing.guess import guess_folder
    from ..schemas.project import SETTINGS_FILE

    path = folder / SETTINGS_FILE
    if months and days:
        raise InputError("Give --months or --days, not both.")
    if per_repair is not None and not 0 <= per_repair < 1e12:
        raise InputError(f"--per-repair {per_repair:g} is not a cost: give an amount from 0 up.")
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Put the exported files in one, and name it.")
    terms = GivenSettings(months, days, per_repair, (currency or "").strip() or None)
    given = Given(terms, _answers(column or []))
    old = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None
    earlier = Given() if old is None else given_before(old)
    if old is not None and earlier is None:
        if (text := filled_in(old, given)) is None:
            raise InputError(
                f"{path} exists and was left as it is. Edit it, or move it away first."
            )
        _write(path, text)
        if as_json:
            show_json(
                {"written": str(path), "tables": {}, "assumed": [], "left_out": [], "needs": []}
            )
        else:
            say(f"Filled in {path}, and kept your changes to it.", "bold")
        return
    given = given.after(earlier or Given())
    guess = guess_folder(folder, given.answers)
    draft = draft_settings(guess, given.terms)
    _write(path, signed(draft.text, given))
    if all(table.layout and not table.needs for table in guess.tables):
        doubts = [text for text in _doubts(folder, guess) if text not in draft.needs]
        draft = replace(draft, needs=[*draft.needs, *doubts])
    if as_json:
        tables = {
            table.role: {
                "files": table.files,
                "settings": table.settings,
                "columns": [asdict(c) for c in table.layout.columns] if table.layout else [],
            }
            for table in guess.tables
        }
        notes = {"assumed": draft.assumed, "left_out": guess.left_out, "needs": draft.needs}
        show_json({"written": str(path), "tables": tables, **notes})
    else:
        _show(path, guess, draft)


def _answers(flags: list[str]) -> "dict[Role, Answers]":
    from ..intake.guessing.choices import VOCABULARIES

    answers: dict[Role, Answers] = {}
    for flag in flags:
        name, sign, header = flag.partition("=")
        table, _, meaning = name.rpartition(".")
        role = next((role for role in VOCABULARIES if role == (table or "repairs")), None)
        if not sign or role is None or meaning not in VOCABULARIES[role]:
            raise InputError(
                f'--column "{flag}" has no known meaning. Write, say, --column "date=Fail Dt" or '
                '"units.sold=Retail Date". '
                f"The meanings are {', '.join(VOCABULARIES[role or 'repairs'])}."
            )
        own = answers.setdefault(role, {})
        terms = own.get("cost") if meaning == "cost" and header else None
        own[meaning] = (
            [*([terms] if isinstance(terms, str) else terms), header] if terms else header
        )
    return answers


def _doubts(folder: Path, guess: "FolderGuess") -> list[str]:
    """The warnings of a run that a column's setting would settle, once there is enough for one."""
    from ..tasks.steps.studies.inspecting import inspect

    try:
        found = inspect(folder, min(guess.last_day or date.max, date.today()), False)
    except GaransiError:
        return []
    return [text for text in found["warnings"] if "columns = {" in text or "drop = {" in text]


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _show(path: Path, guess: "FolderGuess", draft: "Draft") -> None:
    say(f"Wrote {path}", "bold")
    for table in guess.tables:
        shape = f" ({table.settings['shape']})" if "shape" in table.settings else ""
        say()
        say(f"{table.role.capitalize()}{shape}: {some_of(table.files)}", "bold")
        if table.layout:
            say("; ".join([table.layout.format, *table.layout.notes]))
            rows = [(c.header, c.meaning, c.form) for c in table.layout.columns]
            show_table(["Column", "Read as", "Form"], rows, left=3)
    lists = {"Left out": guess.left_out, "Assumed": draft.assumed, "Still needed": draft.needs}
    for title, items in lists.items():
        if items:
            say()
            say(title, "bold")
        for item in items:
            say(f"- {item}")
    say()
    say(f"{'Then' if draft.needs else 'Next'}: garansi check {shlex.quote(str(path.parent))}")
