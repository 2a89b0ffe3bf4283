"""`[schedule]` and `[notifications]`: when the run fires by itself, and who is told."""

import re
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from .section import Section
from .sources import SecretInSettingsError

Event = Literal["failed", "stale", "moved"]


class ScheduleSettings(Section):
    """`[schedule]`."""

    cron: str = "0 6 2 * *"
    timezone: str = "UTC"
    catch_up_months: int = Field(default=12, ge=0, le=1200)
    retries: int = Field(default=4, ge=0, le=10)
    retry_seconds: float = Field(default=60.0, ge=0, le=86_400)  # doubles after each try

    @field_validator("cron")
    @classmethod
    def _is_a_cron_line(cls, cron: str) -> str:
        advice = 'write minute, hour, day, month and weekday, such as "0 6 2 * *"'
        if len(cron.split()) != 5:
            raise ValueError(advice)
        try:
            next(CronSim(cron, datetime(2000, 1, 1)))
        except (CronSimError, StopIteration) as error:
            raise ValueError(f"{str(error).lower() or 'this never fires'}; {advice}") from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is no time zone; try one like "Asia/Jakarta"') from None
        return name

    def last_fired(self, now: datetime) -> datetime:
        """The latest time before `now` that the cron line names."""
        return next(CronSim(self.cron, now.astimezone(ZoneInfo(self.timezone)), reverse=True))


class NotificationSettings(Section):
    """`[notifications]`, which scheduled runs send."""

    webhook_env: str | None = None  # the name of the variable that holds the address
    block: str | None = None  # a Prefect notification block, as type/name
    on: list[Event] = ["failed", "stale", "moved"]
    reserve_change: float = Field(default=0.1, ge=0)
    stale_days: int = Field(default=7, ge=0, le=3650)

    @field_validator("webhook_env")
    @classmethod
    def _names_a_variable(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise SecretInSettingsError(
                "`webhook_env` takes the name of an environment variable, such as "
                '"RESERVE_WEBHOOK". The address is a secret: put it in that variable.'
            )
        return name

    @field_validator("block")
    @classmethod
    def _names_a_block(cls, slug: str | None) -> str | None:
        if slug is not None and not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", slug):
            raise ValueError('give the block\'s type and name, such as "slack-webhook/finance"')
        return slug
