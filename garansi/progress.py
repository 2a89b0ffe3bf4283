"""How long work shows its progress on standard error: a bar in a terminal, lines elsewhere."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from .schemas.printable import one_line
from .terminal import progress

_SECONDS_BETWEEN_DETAILS = 10.0


class Display(logging.Handler):
    """Shows what it is told, and the records of the logger `garansi.progress`."""

    def __init__(self) -> None:
        super().__init__()
        console = Console(stderr=True)
        self.bar = Progress(
            *(TextColumn("{task.description}", markup=False), BarColumn()),
            *(TaskProgressColumn(), TimeElapsedColumn()),
            console=console,
            transient=True,
            redirect_stdout=False,  # which is for results alone
            refresh_per_second=4,
        )
        self.has_bar = console.is_interactive and console.file.isatty()
        self.task = self.bar.add_task("", total=None)
        self.doing, self.printed = "", time.monotonic()

    def step(self, doing: str, share: float | None = None) -> None:
        """`share` is the part of the whole work that is done, where that is known."""
        self.doing = doing
        self._show(doing, share)

    def detail(self, text: str, share: float | None = None) -> None:
        """How far the step has come. A log gets few of these."""
        if self.has_bar or time.monotonic() > self.printed + _SECONDS_BETWEEN_DETAILS:
            self._show(f"{self.doing}, {text}", share)

    def _show(self, text: str, share: float | None) -> None:
        if self.has_bar:
            total = None if share is None else 1.0
            self.bar.update(
                self.task, description=one_line(text), total=total, completed=share, refresh=True
            )
        else:
            progress(text)
            self.printed = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING and self.has_bar:  # above the bar, where it stays
            self.bar.console.print(Text(one_line(record.getMessage()), style="dim"))
        elif record.levelno >= logging.WARNING:
            progress(record.getMessage())
        else:
            show = self.detail if getattr(record, "detail", False) else self.step
            show(record.getMessage(), getattr(record, "share", None))

    def stop(self) -> None:
        """Not `close`, which logging calls whenever a library, such as Prefect, configures it."""
        if self.bar.live.is_started:
            self.bar.stop()


@contextmanager
def showing_progress() -> Iterator[Display]:
    display, logger = Display(), logging.getLogger("garansi.progress")
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [display], False
    logger.setLevel(logging.INFO)
    if display.has_bar:
        display.bar.start()
    try:
        yield display
    finally:
        display.stop()
        logger.handlers, logger.propagate = before
