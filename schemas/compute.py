"""`[compute]`: where the models are fitted. Nothing here changes a figure."""

import re

from pydantic import Field, field_validator

from .section import Section

DEFAULT_MEMORY_GB = 1.0


class ComputeSettings(Section):
    runner: str = "auto"
    workers: int | None = Field(default=None, ge=1, le=1024)
    memory_gb: float = Field(default=DEFAULT_MEMORY_GB, ge=0.25, le=100_000)

    @field_validator("runner")
    @classmethod
    def _known(cls, runner: str) -> str:
        if not re.fullmatch(r"auto|threads|processes|(tcp|tls)://\S+", runner):
            raise ValueError(
                f'{runner!r} is not "auto", "threads", "processes" or the address of a Dask '
                'scheduler, such as "tcp://127.0.0.1:8786"'
            )
        return runner
