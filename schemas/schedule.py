"""`[schedule]` and `[notifications]`: when the run fires by itself, and who is told."""

import re
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from .section import Section
from .sources import SecretInSettingsError

Event = Literal["failed", "stale", "moved"]
_CRON_FIELDS = {
    "minute": range(60),
    "hour": range(24),
    "day-of-month": range(1, 32),
    "month": range(1, 13),
    "day-of-week": range(8),
}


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
        """Only its form is checked here. What it means is for Prefect to say: see flows/cron.py."""
        advice = 'write minute, hour, day, month and weekday, such as "0 6 2 * *"'
        if len(cron.split()) != 5:
            raise ValueError(advice)
        for field, (name, allowed) in zip(cron.split(), _CRON_FIELDS.items(), strict=True):
            numbers = re.findall(r"(?<![/#\d])\d+", field)  # a step or an ordinal is no value
            if not re.fullmatch(r"[\w*?/#,-]+", field) or any(
                int(n) not in allowed for n in numbers
            ):
                raise ValueError(f"bad {name}; {advice}")
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone; try one like "Asia/Jakarta"') from None
        return name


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
