"""`garansi demo`: write the example projects and run them."""

from datetime import date
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import InputError
from ..terminal import JsonFlag, progress, say, show_json
from .close import close_month, show_rollforward
from .options import as_of_date
from .run import run_flow, show_summary

_REAL = {
    "valve-seats": "Valve seats on 41 diesel engines (real repairs, assumed cost)",
    "photocopier": "One photocopier (real repairs, assumed cost)",
}
_SIMULATED = "simulated-fleet"
_CLOSES = (date(2026, 8, 31), date(2026, 9, 30), date(2026, 10, 31))
_BOOKS = """
[warranty.products]
washer.price = 1100
dryer.price = 900
"compact washer".price = 800

[opening]
date = 2026-07-31
balance = 80000

[plan]
files = "plan.csv"
"""


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to write the projects.")] = Path("demo"),
    as_json: JsonFlag = False,
) -> None:
    """Write the example projects and run them. Files that are already there are kept."""
    from ..simulated import write_fleet

    try:
        for name in _REAL:
            _copy_example(name, folder / name)
        if not (folder / _SIMULATED / "warranty.toml").exists():
            write_fleet(folder / _SIMULATED, "mixed", as_of=_CLOSES[-1])
            _write_books(folder / _SIMULATED)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    summaries = {}
    for name, title in _REAL.items():
        progress(f"\n{title}")
        summaries[name] = run_flow(folder / name, as_of_date(None))
        if not as_json:
            show_summary(summaries[name])
    progress("\nA simulated fleet of several products, closed for three months")
    summaries[_SIMULATED] = _close_three_months(folder / _SIMULATED, quiet=as_json)
    if as_json:
        show_json(summaries)


def _copy_example(name: str, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    for file in (resources.files("garansi.examples") / name).iterdir():
        if file.name.endswith((".csv", ".toml")) and not (target / file.name).exists():
            (target / file.name).write_bytes(file.read_bytes())


def _write_books(project: Path) -> None:
    """The simulated company's prices, the balance in its ledger, and half a year's plan."""
    with (project / "warranty.toml").open("a", encoding="utf-8") as settings:
        settings.write(_BOOKS)
    months = ("2026-11", "2026-12", "2027-01", "2027-02", "2027-03", "2027-04")
    plan = "".join(f"{month},150\n" for month in months)
    (project / "plan.csv").write_text(f"month,quantity\n{plan}", encoding="utf-8")


def _close_three_months(project: Path, quiet: bool) -> dict[str, Any]:
    from ..schemas.project import warehouse_path
    from ..warehouse.closes import closes_in_force
    from ..warehouse.connection import open_for_reading

    closed = []
    if warehouse_path(project).exists():
        with open_for_reading(warehouse_path(project)) as warehouse:
            closed = [close["month"] for close in closes_in_force(warehouse)]
    for month in [m for m in _CLOSES if m not in closed] or _CLOSES[-1:]:
        summary = run_flow(project, month)
        if month not in closed:
            close_month(project, summary["run_id"], "demo")
        if not quiet:
            say(f"\nSimulated fleet: the close of {month:%Y-%m}", "bold")
            show_rollforward(summary["rollforward"])
    if not quiet:
        show_summary(summary)
    return summary
