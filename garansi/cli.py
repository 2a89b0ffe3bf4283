"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import gc
import os
import sys
from importlib import import_module

import typer

from .schemas.errors import GaransiError

COMMANDS: list[str] = [
    "demo",
    "init",
    "check",
    "run",
    "price",
    "fit",
    "simulate",
    "backtest",
    "close",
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


def build() -> typer.Typer:
    app = typer.Typer(
        help="Monthly warranty reserves from repair logs.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f".commands.{name}", __package__), name))
    return app


def main() -> None:
    # The models' arrays are too small to gain from threads, which would also reorder their sums.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage: looking for it often takes an eighth of their time.
    gc.set_threshold(50_000)
    try:
        build()(prog_name="garansi")
    except GaransiError as error:
        print(f"garansi: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
