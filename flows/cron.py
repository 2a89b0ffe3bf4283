"""When a schedule fires, as the Prefect server reads its cron line. Programs differ on those."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect.server.schemas.schedules import CronSchedule
from prefect.utilities.asyncutils import run_coro_as_sync

from ..schemas.errors import InputError
from ..schemas.schedule import ScheduleSettings

_LONGEST_WAIT = 9 * 366 * 24 * 60  # in minutes: 29 February can be eight years away


def next_firing(schedule: ScheduleSettings, start: datetime) -> datetime:
    """The first one at or after `start`."""
    try:
        cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        found: Any = run_coro_as_sync(cron.get_dates(1, start))
        (firing,) = found
    except ValueError:
        raise InputError(
            f'Prefect would never fire [schedule] cron = "{schedule.cron}" in {schedule.timezone}. '
            "Name a day that exists. It reads L as a month's last day and L5 as its last Friday, "
            "and knows neither 5L nor W."
        ) from None
    return datetime.fromtimestamp(firing.timestamp(), UTC)


def last_firing(schedule: ScheduleSettings, now: datetime) -> datetime:
    """The latest one up to `now`. Prefect only looks ahead, so this searches for where to start."""
    minute = now.astimezone(UTC).replace(second=0, microsecond=0)
    starts = range(-_LONGEST_WAIT, 1)

    def firing(minutes: int) -> datetime:
        return next_firing(schedule, minute + timedelta(minutes=minutes))

    return firing(starts[max(bisect_right(starts, now, key=firing) - 1, 0)])
