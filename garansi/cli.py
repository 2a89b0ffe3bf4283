"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from .schemas.errors import GaransiError
from .terminal import guard_output

COMMANDS: list[str] = [
    "demo",
    "init",
    "check",
    "run",
    "price",
    "what-if",
    "plan",
    "fit",
    "simulate",
    "backtest",
    "close",
    "disclose",
    "verify",
    "runs",
    "explain",
    "diff",
    "report",
    "withdraw",
    "backfill",
    "serve",
    "deploy",
]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"garansi {version('garansi')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """The options that come before a command."""


def build() -> typer.Typer:
    app = typer.Typer(
        help="Monthly warranty reserves from repair logs.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in COMMANDS:
        module = name.replace("-", "_")
        app.command(name)(getattr(import_module(f".commands.{module}", __package__), module))
    return app


def main() -> None:
    # The models' arrays are too small to gain from threads, which would also reorder their sums.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage: looking for it often takes an eighth of their time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # or Python would look once more as it ends, for 0.25 s
    guard_output()
    try:
        build()(prog_name="garansi")
    except GaransiError as error:
        print(f"garansi: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
