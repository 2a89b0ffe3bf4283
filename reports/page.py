"""The HTML report."""

import re
from datetime import timedelta
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from . import basis, wording
from .attention import attention
from .charts import fleet
from .charts.waterfall import side_by_side, waterfall
from .details import details_of, to_detail
from .effects import CAVEAT, LARGEST_FINDINGS, findings_of, key_of
from .movement import LINES, meaning, movement_of
from .summary import ALERT_ORDER

MOST_ROWS = 3_000  # of any one table
_HISTORY_MONTHS = 36
_PERIODS = 12
_REJECTED_ROWS = 10
# Control characters, and those that would reverse the text and figures after them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FILTERS = (
    *("count", "day", "figure", "model", "money", "month", "p_value", "parameters", "percent"),
    *("sentence", "shortened", "signed", "tenths", "term", "unfenced", "whole"),
)


def _printable(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return _UNPRINTABLE.sub("\ufffd", value)
    return value


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({name: getattr(wording, name) for name in _FILTERS})
    environment.globals["most_rows"] = MOST_ROWS
    return environment


def draw_page(run: StoredRun) -> str:
    segments = run.view("reserves", order="reserve DESC, product, component")
    notes = run.view("notes", order="position")
    alerts = run.view("alerts", order=ALERT_ORDER)
    detailed = to_detail(segments, alerts)
    anchors = {key_of(row): f"segment-{place}" for place, row in enumerate(detailed, start=1)}
    findings = findings_of(run)
    for row in (*segments, *findings):
        row["anchor"] = anchors.get(key_of(row), "")
    movement, currency = movement_of(run), run.record["currency"]
    totals = run.view("totals", order="provision DESC, product")
    settings = run.settings
    has_units = settings.units.is_set or settings.repairs.shape != "log"
    context = {
        "run": run.record,
        "currency": currency,
        "is_simulated": run.record["settings"].startswith("# Simulated data"),
        "standing": basis.standing_of(run),
        "total": run.total,
        "products": [row for row in totals if row["product"] is not None],
        "adjustments": run.view("adjustments", order="position"),
        "attention": attention(notes, alerts, segments, currency),
        "findings": findings[:LARGEST_FINDINGS],
        "smaller_findings": len(findings[LARGEST_FINDINGS:]),
        "caveat": CAVEAT,
        "range_limits": basis.range_limits(run.total),
        "movement": movement,
        "amount_length": max(map(len, map(wording.money, movement.total.values()))),
        "changes": side_by_side(movement),
        "waterfall": waterfall(movement),
        "lines": LINES,
        "meaning": meaning,
        "alerts": alerts,
        "is_watched": has_units and settings.day is not None,
        "shocks": run.view("common_shocks", order="p_value, product, component, other"),
        "segments": segments,
        "details": details_of(run, detailed),
        "notes": notes,
        **_by_month(run),
        **_audit(run, segments),
    }
    return _templates().get_template("report.html").render(context)


def _by_month(run: StoredRun) -> dict[str, object]:
    rows, currency = run.warehouse.rows, run.record["currency"]
    cash = rows("reports/monthly_cash", run_id=run.run_id)
    history = rows("reports/history", run_id=run.run_id)[-_HISTORY_MONTHS - 1 :]
    # Forecasts are by calendar month, so only runs at month ends can be held against them.
    ends = [past["run_id"] for past in history if (past["as_of"] + timedelta(days=1)).day == 1]
    periods = rows("reports/actual_expected", runs=ends[-_PERIODS - 1 :]) if ends[1:] else []
    for period in periods:
        period["low"], period["high"] = fleet.chance_range(period["expected"])
    return {
        "cash": cash,
        "history": history,
        "periods": periods,
        "run_off_chart": fleet.run_off(cash, currency),
        "payments_chart": fleet.payments(cash, currency),
        "history_chart": fleet.history(history, currency),
        "periods_chart": fleet.actual_against_expected(periods),
    }


def _audit(run: StoredRun, segments: list[Row]) -> dict[str, object]:
    return {
        "row_counts": run.view("row_counts"),
        "scopes": run.warehouse.rows("reports/repair_scopes", run_id=run.run_id),
        "costs": run.view("cost_totals", order="position"),
        "rejected": run.view("rejected_rows", limit=_REJECTED_ROWS),
        "files": run.view("input_files", order="position"),
        "assumptions": list(basis.assumptions(run, segments)),
        "provenance": list(basis.provenance(run)),
        "verify": basis.verify_command(run),
    }
