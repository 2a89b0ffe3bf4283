"""Booking a run as its month's figure."""

from datetime import UTC, date, datetime, timedelta

from ..schemas.errors import CheckFailedError, InputError
from .chain import seal
from .connection import Row, Warehouse
from .runs import StoredRun


def now() -> datetime:
    """The time in UTC, as the warehouse stores it."""
    return datetime.now(UTC).replace(tzinfo=None)


def closes_in_force(warehouse: Warehouse) -> list[Row]:
    return warehouse.select(
        "SELECT c.*, r.opening_run FROM main.closes c JOIN store.runs r USING (run_id) "
        "WHERE in_force ORDER BY month"
    )


def all_closes(warehouse: Warehouse) -> list[Row]:
    return warehouse.select("FROM main.closes ORDER BY month, close_id")


def opening_run(warehouse: Warehouse, as_of: date) -> str | None:
    """The run of the last month closed before this date."""
    earlier = [close for close in closes_in_force(warehouse) if close["month"] < as_of]
    return earlier[-1]["run_id"] if earlier else None


def stale_close(warehouse: Warehouse) -> Row | None:
    """The first closed month that opens from a figure which has since been restated."""
    before = None
    for close in closes_in_force(warehouse):
        if close["opening_run"] != before:
            return close
        before = close["run_id"]
    return None


def close_run(run: StoredRun, by: str, restatement: str | None, strict: bool = False) -> Row:
    """Book the run with its warnings, which `strict` refuses.

    A month that is closed already needs the reason for its restatement.
    """
    warehouse, month = run.warehouse, run.as_of
    _refuse_unless_closable(run, restatement)
    warnings = [note["text"] for note in run.view("notes", "position", level="warning")]
    if strict and warnings:
        raise CheckFailedError(
            f"nothing was closed, because run {run.run_id} has warnings about its data. Settle "
            "them and run again, or close without --strict.\n"
            + "\n".join(f"  {text}" for text in warnings)
        )
    with warehouse.transaction():
        number = warehouse.select("SELECT count(*) + 1 AS n FROM store.closes")[0]["n"]
        close = {"close_id": number, "month": month, "run_id": run.run_id, "reason": restatement}
        close |= {"closed_by": by, "closed_at": now(), "warnings": warnings}
        warehouse.insert("store.closes", [close])
        seal(warehouse, "close", number)
    return run.view("closes", close_id=number)[0]


def _refuse_unless_closable(run: StoredRun, restatement: str | None) -> None:
    month, name = run.as_of, f"{run.as_of:%Y-%m}"
    if (month + timedelta(days=1)).day != 1:
        raise InputError(f"run {run.run_id} is as of {month}, which is not the end of a month")
    if (held := run.settings.opening) and month < held.date:
        raise InputError(f"{name} is before {held.date}, the date of the balance in [opening]")
    closes = closes_in_force(run.warehouse)
    booked = next((close for close in closes if close["month"] == month), None)
    if booked and booked["run_id"] == run.run_id:
        raise InputError(f"{name} is already closed with run {run.run_id}")
    if booked and not restatement:
        raise InputError(
            f"{name} is already closed with run {booked['run_id']}. Late and corrected claims "
            'belong in the next open month; to change the figure, add --restate "the reason".'
        )
    if restatement and not booked:
        raise InputError(f"{name} is not closed, so there is nothing to restate")
    if not booked and closes and closes[-1]["month"] > month:
        later = f"{closes[-1]['month']:%Y-%m}"
        raise InputError(f"{later} is closed, so {name} can no longer be closed")
    stale = stale_close(run.warehouse)
    if stale and stale["month"] < month:
        raise InputError(
            f"{stale['month']:%Y-%m} opens from a figure that has since been restated. "
            f"Run it again and restate it before closing {name}."
        )
    opening = opening_run(run.warehouse, month)
    if run.record["opening_run"] != opening:
        raise InputError(
            f"run {run.run_id} was made before run {opening} was closed, so its roll-forward opens "
            f"from the wrong balance. Run again with --as-of {month}, and close that run."
        )
