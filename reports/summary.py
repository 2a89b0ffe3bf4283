"""A run in brief: the document that `run --json` prints, and its form as a Prefect artifact."""

import re
from decimal import Decimal
from typing import Any

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .effects import CAVEAT, alert_line, finding_lines, findings_of

_TOTAL = (
    *("reserve", "low", "high", "unreported", "undiscounted"),
    *("adjustments", "provision", "current", "non_current"),
)
_SEGMENT = (
    *("product", "component", "units", "claims", "process", "family", "parameters"),
    *("standard_errors", "claims_per_unit", "future_claims", "claim_cost", "reserve", "low"),
    *("high", "unreported", "borrowed", "extrapolated", "lag_basis", "reason", "warnings"),
)
_FINDING = ("product", "component", "kind", "text", "amount")
_ARTIFACT_ROWS = 50
# What Markdown or HTML would act on: anywhere, in a bare web address, or at the start of a line.
_ACTIVE = re.compile(r"[\\`*_{}\[\]<>()#+!|~&:@$=]|(?<=www)\.|^-|(?<=\d)\.(?= |$)", re.IGNORECASE)

# Of the range; each has a column `sd_<source>`.
SOURCES = {
    "chance": "chance",
    "parameters": "the estimates",
    "cost": "claim costs",
    "model": "the choice of model",
    "drift": "a future unlike the past",
    "shared": "segments moving together",
}
ALERT_ORDER = "cost_at_stake DESC, product, component, kind, month"


def _numbers(row: Row, names: tuple[str, ...]) -> Row:
    return {n: float(row[n]) if isinstance(row[n], Decimal) else row[n] for n in names}


def _totals(row: Row) -> Row:
    return _numbers(row, _TOTAL) | {n: float(row[n] or 0) for n in ("open_claims", "recoverable")}


def _spread(row: Row) -> Row:
    """The standard deviation that each source of uncertainty gives, where the run has it."""
    own = {name: row.get(f"sd_{name}") for name in SOURCES}
    return {"spread": {name: float(sd) for name, sd in own.items() if sd is not None}}


def alerts_of(run: StoredRun) -> list[Row]:
    return [
        {**_numbers(row, tuple(row)[1:]), "month": row["month"] and f"{row['month']:%Y-%m}"}
        for row in run.view("alerts", order=ALERT_ORDER)
    ]


def row_counts(counts: Row) -> Row:
    """`dropped` appears only where the settings drop rows."""
    names = ("read", "accepted", "duplicate", "rejected", *(("dropped",) * bool(counts["dropped"])))
    return {name: counts[name] for name in names}


def summarise(run: StoredRun) -> dict[str, Any]:
    notes = run.view("notes", order="position")
    return {
        "run_id": run.run_id,
        "name": run.record["name"],
        "as_of": run.as_of.isoformat(),
        "currency": run.record["currency"],
        **_totals(run.total),
        **_spread(run.total),
        "rows": row_counts(run.view("row_counts", table="repairs")[0]),
        "warnings": [note["text"] for note in notes if note["level"] == "warning"],
        "notes": [note["text"] for note in notes if note["level"] == "note"],
        "products": [
            {"product": row["product"]} | _totals(row) | _spread(row)
            for row in run.view("totals")
            if row["product"] is not None
        ],
        "segments": [_numbers(row, _SEGMENT) | _spread(row) for row in run.view("reserves")],
        "alerts": alerts_of(run),
        "findings": [_numbers(row, _FINDING) for row in findings_of(run)],
        "opening_run": run.record["opening_run"],
        "rollforward": [_numbers(row, tuple(row)[1:]) for row in run.view("rollforward")],
        "chain_hash": run.record["chain_hash"],
    }


def _text(value: object) -> str:
    """Users' text, with everything that Markdown or HTML would act on escaped."""
    return _ACTIVE.sub(r"\\\g<0>", " ".join(str(value).split()))


def markdown_summary(summary: dict[str, Any]) -> str:
    largest = sorted(summary["segments"], key=lambda row: -row["reserve"])
    found = [f"- {_text(line)}" for line in finding_lines(summary["findings"])]
    title = f"{_text(summary['name'])}: warranty" if summary["name"] else "Warranty"
    lines = [
        f"# {title} reserve as of {summary['as_of']}",
        "",
        f"**{summary['reserve']:,.2f} {_text(summary['currency'])}**, 90% range "
        f"{summary['low']:,.2f} to {summary['high']:,.2f}. Run {summary['run_id']}.",
        "",
        *(
            [f"With management adjustments: {summary['provision']:,.2f}.", ""]
            * bool(summary["adjustments"])
        ),
        *(f"- {_text(warning)}" for warning in summary["warnings"]),
        *(f"- {_text(alert_line(alert))}" for alert in summary["alerts"][:_ARTIFACT_ROWS]),
        "",
        *(["What the claims show:", "", *found, "", CAVEAT, ""] if found else []),
        "| Product | Component | Model | Claims | Reserve |",
        "|---|---|---|--:|--:|",
        *(
            f"| {_text(row['product'])} | {_text(row['component'])} "
            f"| {row['process']}, {row['family']} | {row['claims']:,} | {row['reserve']:,.2f} |"
            for row in largest[:_ARTIFACT_ROWS]
        ),
    ]
    if len(largest) > _ARTIFACT_ROWS:
        lines += ["", f"The report has the other {len(largest) - _ARTIFACT_ROWS:,} segments."]
    return "\n".join(lines)
