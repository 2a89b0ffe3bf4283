"""`garansi init`."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, say, show_json, show_table
from .check import some_of

if TYPE_CHECKING:
    from ..intake.guessing.draft import Draft
    from ..intake.guessing.guess import FolderGuess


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
    as_json: JsonFlag = False,
) -> None:
    """Write warranty.toml from the files in a folder."""
    from ..intake.guessing.draft import Terms, draft_settings
    from ..intake.guessing.guess import guess_folder
    from ..schemas.project import SETTINGS_FILE

    path = folder / SETTINGS_FILE
    if months and days:
        raise InputError("Give --months or --days, not both.")
    if per_repair is not None and not 0 <= per_repair < 1e12:
        raise InputError(f"--per-repair {per_repair:g} is no cost: give an amount from 0 up.")
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Put the exported files in one, and name it.")
    if path.exists():
        raise InputError(f"{path} exists and was left as it is. Edit it, or move it away first.")
    guess = guess_folder(folder)
    draft = draft_settings(guess, Terms(months, days, per_repair, (currency or "").strip() or None))
    try:
        with path.open("x", encoding="utf-8", errors="replace") as stream:
            stream.write(draft.text)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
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
