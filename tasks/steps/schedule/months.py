"""Which months a schedule or a backfill has to run."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from ....models.accounting.time_value import last_month_end, month_ends
from ....warehouse.connection import Row, open_for_reading
from ....warehouse.runs import all_runs


def figures(warehouse: Path) -> list[Row]:
    """The runs that published a figure, oldest first."""
    if not warehouse.exists():
        return []
    with open_for_reading(warehouse) as opened:
        return [run for run in all_runs(opened) if run["status"] == "succeeded"]


def scheduled_as_of(scheduled: datetime, zone: str) -> date:
    """The last month end before the scheduled time, on the calendar of the schedule's zone."""
    return last_month_end(scheduled.astimezone(ZoneInfo(zone)).date())


def months_between(first: date, last: date) -> list[date]:
    """The month ends from `first` to `last`, both included."""
    count = 12 * (last.year - first.year) + last.month - first.month + 1
    return [end for end in month_ends(first - timedelta(days=1), max(count, 0)) if end <= last]


def months_due(runs: Sequence[Row], as_of: date, scheduled: datetime, most: int) -> list[date]:
    """Up to `most` months missed since the last figure, in order, and then `as_of` itself.

    Nothing is due once `as_of` is closed, or has been run since the scheduled time: a worker that
    was down replays each missed run, and the first replay may have caught up for the others.
    """
    since = scheduled.astimezone(UTC).replace(tzinfo=None)
    same = [run for run in runs if run["as_of"] == as_of]
    if any(run["close"] == "closed" or run["started_at"] >= since for run in same):
        return []
    latest = max((run["as_of"] for run in runs if run["as_of"] < as_of), default=as_of)
    missed = months_between(latest + timedelta(days=1), last_month_end(as_of))
    return [*missed[max(len(missed) - most, 0) :], as_of]
