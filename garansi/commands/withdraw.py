"""`garansi withdraw`: take a file that was loaded by mistake out of later runs."""

from pathlib import Path
from typing import Annotated

import typer

from ..terminal import JsonFlag, say, show_json
from .options import ByOption, ProjectArgument, person


def withdraw(
    project: ProjectArgument,
    file: Annotated[str, typer.Argument(help="The file's name within the project.")],
    reason: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    by: ByOption = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take a withdrawal back.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Leave a file that was read out of later runs. Past runs keep it, and still verify."""
    from ..schemas.project import project_folder, warehouse_path
    from ..warehouse import withdrawals
    from ..warehouse.connection import open_for_writing

    folder, given = project_folder(project).resolve(), Path(file).resolve()
    if given.is_relative_to(folder) and not (folder / file).exists():  # as the shell completes it
        file = given.relative_to(folder).as_posix()
    with open_for_writing(warehouse_path(project), create=False) as warehouse:
        record = withdrawals.withdraw(warehouse, file, reason, person(by), undo)
    if as_json:
        show_json(record)
    else:
        state = "counts again" if undo else "is withdrawn"
        say(f"{file} ({record['sha256'][:12]}) {state} from the next run on.")
