"""Writing all the outputs of a run or a close, and those that an earlier one left unwritten."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ....reports.files import write_reports
from ....schemas.errors import DatabaseAwayError, GaransiError, InputError
from ....schemas.project import load_project
from ....warehouse.chain import links
from ....warehouse.connection import WRITE_ERRORS, Warehouse
from ....warehouse.export import export_views
from ....warehouse.pending import Pending
from ....warehouse.runs import StoredRun, all_runs


class OutputsError(GaransiError):
    """The run or close stands, but not all of its outputs were written."""

    run_id = ""
    is_passing = False  # only the team's database was away, so a later try may succeed


def owed_outputs(folder: Path) -> Pending:
    """The runs whose outputs are not all written, by id."""
    return Pending(folder, "outputs")


@contextmanager
def owing_outputs(folder: Path, run_id: str) -> Iterator[None]:
    """Around the commit of a close, so that a kill just after it leaves the outputs owed."""
    owed = owed_outputs(folder)
    was_owed = run_id in owed.listed()
    owed.add(run_id)
    try:
        yield
    except GaransiError:
        if not was_owed:
            owed.remove(run_id)
        raise


def write_outputs(run: StoredRun, folder: Path, safe: str | None = None) -> dict[str, str]:
    """Returns the paths of the run's reports. The caller holds the warehouse for writing.

    One output's failure does not stop the others. `safe` opens the message about it.
    """
    owed, files = owed_outputs(folder), {}
    troubles: list[tuple[str, Exception]] = []

    @contextmanager
    def attempt(what: str) -> Iterator[None]:
        try:
            yield
        except WRITE_ERRORS as error:
            troubles.append((what, error))

    unwritten = "its files in reports/ could not all be written"
    with attempt(unwritten):
        owed.add(run.run_id)
        for draft in folder.glob("reports/*/.*.part"):  # of a writer that was killed
            draft.unlink()
    earlier = [x for x in owed_runs(run.warehouse, folder) if x.run_id != run.run_id]
    with ThreadPoolExecutor(1) as thread:
        exporting = thread.submit(export_views, run.warehouse, folder)
        for each in (*earlier, run):
            with attempt(unwritten):
                files = write_reports(each, folder)
    with attempt(unwritten):
        exported = exporting.result()
        with attempt("the database in [publish] is not up to date"):
            _publish(run, folder, exported)
    if troubles:
        raise _failure(run.run_id, safe or f"run {run.run_id} is safe in the warehouse", troubles)
    for run_id in owed.listed():
        owed.remove(run_id)
    return files


def write_views(run: StoredRun, folder: Path) -> None:
    """The outputs of a run that failed, which has no reports."""
    _publish(run, folder, export_views(run.warehouse, folder))


def owed_runs(warehouse: Warehouse, folder: Path) -> list[StoredRun]:
    """Oldest first. A note may have outlived its warehouse."""
    owed = owed_outputs(folder).listed()
    runs = all_runs(warehouse) if owed else []
    figures = [run["run_id"] for run in runs if run["status"] == "succeeded"]
    return [StoredRun(warehouse, run_id) for run_id in figures if run_id in owed]


def _publish(run: StoredRun, folder: Path, exported: Path) -> None:
    """Today's settings say where to. A project that never published needs none for a close."""
    try:
        settings = load_project(folder).settings
    except GaransiError as error:
        if run.settings.publish.database:
            raise InputError(f"the settings cannot be read. {error}") from None
        return
    if settings.publish.database:
        from .team_database import publish_views

        chain = [link["hash"] for link in links(run.warehouse)]
        publish_views(settings.publish, folder, exported, settings.name_in(folder), chain)


def _failure(run_id: str, safe: str, troubles: list[tuple[str, Exception]]) -> OutputsError:
    causes = {what: str(error).rstrip(".") for what, error in troubles}
    told = ". Also, ".join(f"{what}: {cause}" for what, cause in causes.items())
    failure = OutputsError(
        f"{safe}, but {told}. `garansi report` writes what is missing, and so does the next run."
    )
    failure.run_id = run_id
    failure.is_passing = all(isinstance(error, DatabaseAwayError) for _, error in troubles)
    return failure
