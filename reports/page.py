"""The HTML report, and the summary of two pages that shows a part of the same figures."""

from collections.abc import Iterator

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from . import basis, hindsight, wording
from .attention import attention, decisions, name_of
from .charts import fleet
from .charts.chart import Chart
from .charts.effects import named
from .charts.triangle import heat_map, triangle_of, vintage_curves
from .charts.waterfall import side_by_side, waterfall
from .details import Detail, details_of, ranked_segments, to_detail
from .effects import CAVEAT, LARGEST_FINDINGS, findings_of, key_of
from .key_figures import make_up, ratio_table
from .movement import LINES, meaning, movement_of
from .rendering import render
from .summary import ALERT_ORDER

_HISTORY_MONTHS = 36
_REJECTED_ROWS = 10
_PICTURED_FINDINGS = 4
_CAUSES_IN_SUMMARY = 5


def draw_pages(run: StoredRun) -> tuple[str, str]:
    """The report and the summary."""
    segments = ranked_segments(run)
    notes = run.view("notes", order="position")
    alerts = run.view("alerts", order=ALERT_ORDER)
    detailed = to_detail(segments, alerts)
    anchors = {key_of(row): f"segment-{place}" for place, row in enumerate(detailed, start=1)}
    findings = findings_of(run)
    for row in (*segments, *findings):
        row["anchor"] = anchors.get(key_of(row), "")
    movement, currency = movement_of(run), run.record["currency"]
    totals = run.view("totals", order="provision DESC, product")
    totals = [row | basis.provision_range(row) for row in totals]
    settings, details = run.settings, details_of(run, detailed)
    has_units = settings.units.is_set or settings.repairs.shape != "log"
    items = attention(notes, alerts, segments, currency)
    context = {
        "run": run.record,
        "currency": currency,
        "is_simulated": run.record["settings"].startswith("# Simulated data"),
        "standing": basis.standing_of(run),
        # Their `low` and `high` are those of the provision.
        "total": next(row for row in totals if row["product"] is None),
        "products": [row for row in totals if row["product"] is not None],
        "adjustments": run.view("adjustments", order="position"),
        "make_up": list(make_up(run.total)),
        "ratios": ratio_table(run, movement),
        "attention": items,
        "decisions": decisions(items, run.total["reserve"]),
        "findings": findings[:LARGEST_FINDINGS],
        "smaller_findings": len(findings[LARGEST_FINDINGS:]),
        "finding_charts": [*_finding_charts(findings, details)][:_PICTURED_FINDINGS],
        "caveat": CAVEAT,
        "range_limits": basis.range_limits(run.total),
        "movement": movement,
        "amount_length": max(map(len, map(wording.money, movement.total.values()))),
        "changes": side_by_side(movement),
        "main_changes": side_by_side(movement, _CAUSES_IN_SUMMARY),
        "waterfall": waterfall(movement),
        "lines": LINES,
        "meaning": meaning,
        "alerts": alerts,
        "has_campaigns": bool(settings.repairs.campaigns),
        "can_warn": has_units and settings.day is not None,
        "shocks": run.view("common_shocks", order="p_value, product, component, other"),
        "segments": segments,
        "details": details,
        "notes": notes,
        "triangles": list(_triangles(run, totals)),
        **_by_month(run),
        **_audit(run, segments),
    }
    return render("report.html", context), render("summary.html", context)


def _finding_charts(findings: list[Row], details: list[Detail]) -> Iterator[Chart]:
    effects = {key_of(detail.segment): detail.effects for detail in details}
    largest = {(key_of(row), row["kind"]): row for row in findings[::-1]}
    for row in (row for row in findings if row is largest[key_of(row), row["kind"]]):
        if chart := effects.get(key_of(row), {}).get(row["kind"]):
            yield named(chart, name_of(row), row["text"])


def _triangles(run: StoredRun, totals: list[Row]) -> Iterator[tuple[str | None, list[Chart]]]:
    """The pictures of the whole, and then those of each product that has its own."""
    cells, cohorts = run.view("triangles"), run.view("cohorts")
    stored = {row["product"] for row in cells}
    for product in dict.fromkeys([None, *(t["product"] for t in totals if t["product"] in stored)]):
        own = [row for row in cells if row["product"] == product]
        sales = [row for row in cohorts if product in (None, row["product"])]
        if triangle := triangle_of(own, sales, run.as_of):
            yield product, [heat_map(triangle), vintage_curves(triangle)]


def _by_month(run: StoredRun) -> dict[str, object]:
    rows, currency = run.warehouse.rows, run.record["currency"]
    cash = rows("reports/monthly_cash", run_id=run.run_id)
    history = rows("reports/history", run_id=run.run_id)[-_HISTORY_MONTHS - 1 :]
    periods = hindsight.claim_periods(run, history)
    return {
        "cash": cash,
        "history": history,
        "periods": periods,
        "past_closes": hindsight.past_closes(run, history),
        "fan": fleet.fan(
            hindsight.payments_of(run), currency, bool(run.settings.repairs.campaigns)
        ),
        "run_off_chart": fleet.run_off(cash, currency),
        "payments_chart": fleet.payments(cash, currency),
        "history_chart": fleet.history(history, currency),
        "periods_chart": fleet.actual_against_expected(periods),
    }


def _audit(run: StoredRun, segments: list[Row]) -> dict[str, object]:
    return {
        "row_counts": run.view("row_counts"),
        "scopes": run.warehouse.rows("reports/repair_scopes", run_id=run.run_id),
        "has_rates": run.settings.rates.is_set,
        "costs": run.view("cost_totals", order="position"),
        "rejected": run.view("rejected_rows", limit=_REJECTED_ROWS),
        "files": run.view("input_files", order="position"),
        "assumptions": list(basis.assumptions(run, segments)),
        "provenance": list(basis.provenance(run)),
        "verify": basis.verify_command(run),
    }
