"""Finding runs, and reading one back through the public views.

Every way to a figure leads through here, and checks the chain first.
"""

import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from ..schemas.errors import InputError
from ..schemas.project import parse_without_secrets
from ..schemas.settings import Settings
from .chain import require_intact, require_rows_intact
from .connection import Row, Warehouse

_JSON_COLUMNS = ("parameters", "standard_errors", "timings", "library_versions", "layout")


def all_runs(warehouse: Warehouse) -> list[Row]:
    require_intact(warehouse)
    return warehouse.rows("results/runs")


def next_run(warehouse: Warehouse, as_of: date) -> tuple[str, int]:
    """A new run's id, which is its as-of date and a count, and its number among all runs."""
    row = warehouse.select(
        "SELECT count(*) FILTER (as_of = ?) AS same, count(*) AS total FROM store.runs", as_of
    )[0]
    return f"{as_of}.{row['same'] + 1}", row["total"] + 1


def find_run(warehouse: Warehouse, name: str, booked: bool = True) -> "StoredRun":
    """A run by id; or `latest`; or a month or date: its close, or else its last good run.

    Without `booked`, a month means its last good run even if another is closed. A run as of the
    month's end speaks for it before one as of an earlier day.
    """
    runs = all_runs(warehouse)
    good = [run for run in runs if run["status"] == "succeeded"]
    dated = [run for run in good if name in (str(run["as_of"]), str(run["as_of"])[:7])]
    for found in (
        [run for run in runs if run["run_id"] == name],
        good if name == "latest" else [],
        [run for run in dated if booked and run["close"] == "closed"],
        sorted(dated, key=lambda run: run["as_of"]),
    ):
        if found:
            return StoredRun(warehouse, found[-1]["run_id"])
    recent = ", ".join(run["run_id"] for run in runs[-5:]) or "none"
    raise InputError(f"there is no run {name!r} with a figure. The latest runs: {recent}")


def find_figure(warehouse: Warehouse, name: str, booked: bool = True) -> "StoredRun":
    """As `find_run`, for callers that need a published figure."""
    run = find_run(warehouse, name, booked)
    if run.record["status"] != "succeeded":
        raise InputError(f"run {run.run_id} failed and has no figure: {run.record['error']}")
    require_rows_intact(warehouse, run.run_id)
    return run


@dataclass(frozen=True)
class StoredRun:
    warehouse: Warehouse
    run_id: str

    def __post_init__(self) -> None:
        require_intact(self.warehouse)

    @cached_property
    def record(self) -> Row:
        return self.view("runs")[0]

    @cached_property
    def settings(self) -> Settings:
        # The view hides more of a release 1 run's text than a figure could do without.
        query = "SELECT settings FROM store.runs WHERE run_id = ?"
        text = self.warehouse.select(query, self.run_id)[0]["settings"]
        return parse_without_secrets(text, f"the settings of run {self.run_id}")

    @property
    def name(self) -> str | None:
        """The project's name. Runs of release 1 have none."""
        name: str | None = self.record["name"]
        return name

    @property
    def as_of(self) -> date:
        as_of: date = self.record["as_of"]
        return as_of

    @property
    def total(self) -> Row:
        return self.view("totals", product=None)[0]

    def view(
        self, name: str, order: str = "ALL", limit: int | None = None, **where: object
    ) -> list[Row]:
        """This run's rows of a view, narrowed to the given column values, with JSON decoded."""
        conditions = "".join(f' AND "{column}" IS NOT DISTINCT FROM ?' for column in where)
        rows = self.warehouse.select(
            f"FROM main.{name} WHERE run_id = ?{conditions} ORDER BY {order} LIMIT ?",
            self.run_id,
            *where.values(),
            limit,
        )
        for row in rows:
            row.update({key: json.loads(row[key]) for key in _JSON_COLUMNS if row.get(key)})
        return rows
