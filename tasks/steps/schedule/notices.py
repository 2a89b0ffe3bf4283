"""What an unattended run has to tell people: it failed, its input is old, or its figure moved."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ....schemas.errors import GaransiError
from ....schemas.project import Project, load_project, warehouse_path
from ....schemas.schedule import Event, NotificationSettings
from ....schemas.settings import Settings
from ....warehouse.closes import now
from ....warehouse.connection import Row, open_for_reading
from ....warehouse.pending import Pending
from ....warehouse.runs import StoredRun, all_runs, find_figure
from ..prepare.notes import SILENT_LOG
from .months import figures


@dataclass(frozen=True)
class Notice:
    event: Event
    message: str
    as_of: date | None = None
    run_id: str | None = None


def _settings(folder: Path) -> Settings | None:
    """If the settings are what is broken, those of the last good run stand in."""
    with suppress(GaransiError):
        return load_project(folder).settings
    with suppress(GaransiError), open_for_reading(warehouse_path(folder)) as warehouse:
        return find_figure(warehouse, "latest").settings
    return None


def recipients(folder: Path) -> NotificationSettings:
    return settings.notifications if (settings := _settings(folder)) else NotificationSettings()


def name_of(folder: Path) -> str:
    return settings.name_in(folder) if (settings := _settings(folder)) else folder.resolve().name


def owe_notices(folder: Path, as_of: date) -> None:
    """Before a month is run, so that its notices are sent even if this process is killed."""
    owed = Pending(folder, "notices")
    if str(as_of) not in owed.listed():
        owed.add(str(as_of), now().isoformat())


def owed_notices(project: Project) -> Iterator[tuple[str, list[Notice]]]:
    """Each month that is owed, with the notices on its latest figure since then, if it has one."""
    owed = Pending(project.folder, "notices")
    months = owed.listed()
    runs = figures(project.warehouse) if months else []
    for month in months:
        since = owed.read(month)
        own = [r for r in runs if str(r["as_of"]) == month and r["started_at"].isoformat() >= since]
        yield month, notices_on(project, own[-1]["run_id"]) if own else []


def notices_on(project: Project, run_id: str) -> list[Notice]:
    wanted = project.settings.notifications
    with open_for_reading(project.warehouse) as warehouse:
        run = StoredRun(warehouse, run_id)
        messages: dict[Event, str] = {
            "stale": " ".join(_staleness(run, project.folder, wanted.stale_days)),
            "moved": _movement(run, wanted.reserve_change),
        }
        return [Notice(event, text, run.as_of, run_id) for event, text in messages.items() if text]


def _staleness(run: StoredRun, folder: Path, most_days: int) -> Iterator[str]:
    """Content that existed before the month ended cannot hold the whole month."""
    files = run.warehouse.rows("inputs/first_seen", run_id=run.run_id)
    written, name = max((_written_by(file, folder), file["file"]) for file in files)
    if (days := (run.as_of - written).days) > most_days:
        yield (
            f"The newest repairs, in {name}, have not changed since {written}, {days:,} days "
            "before the as-of date. If an export is missing, the reserve is wrong."
        )
    through = run.settings.repairs.complete_through
    if through and (run.as_of - through).days > most_days:
        yield f"The settings say that the log is complete only through {through}."
    yield from (note["text"] for note in run.view("notes") if note["text"].startswith(SILENT_LOG))


def _written_by(file: Row, folder: Path) -> date:
    """A copy job may renew an old file's time, and a file may wait long before a run reads it."""
    seen: date = file["first_seen"].date()
    path = folder / file["file"]
    if file["in_folder"] and path.is_file():
        return min(seen, date.fromtimestamp(path.stat().st_mtime))
    return seen


def _movement(run: StoredRun, share: float) -> str:
    runs = all_runs(run.warehouse)
    earlier = [r for r in runs if r["status"] == "succeeded" and r["as_of"] < run.as_of]
    if not earlier:
        return ""
    before = max(reversed(earlier), key=lambda r: (r["as_of"], r["close"] == "closed"))
    old, new = before["reserve"], run.record["reserve"]
    if float(abs(new - old)) <= share * float(abs(old)):
        return ""
    by = f" by {abs(new - old) / abs(old):.1%}" if old else ""
    return (
        f"The reserve {'rose' if new > old else 'fell'}{by}, from {old:,.2f} as of "
        f"{before['as_of']} to {new:,.2f} {run.record['currency']}. "
        f"`garansi diff` on runs {before['run_id']} and {run.run_id} shows where."
    )
