"""A run in brief: the document that `run --json` prints, and its form as a Prefect artifact."""

import re
from decimal import Decimal
from typing import Any

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun

_TOTAL = (
    *("reserve", "low", "high", "unreported", "undiscounted"),
    *("adjustments", "provision", "current", "non_current"),
)
_SEGMENT = (
    *("product", "component", "units", "claims", "process", "family", "parameters"),
    *("standard_errors", "claims_per_unit", "future_claims", "claim_cost", "reserve", "low"),
    *("high", "unreported", "borrowed", "extrapolated", "lag_basis", "reason", "warnings"),
)
_SOURCES = ("chance", "parameters", "cost", "model", "shared")
_ARTIFACT_ROWS = 50


def _numbers(row: Row, names: tuple[str, ...]) -> Row:
    return {n: float(row[n]) if isinstance(row[n], Decimal) else row[n] for n in names}


def _spread(row: Row) -> Row:
    """The standard deviation that each source of uncertainty gives."""
    return {"spread": {n: float(row[f"sd_{n}"]) for n in _SOURCES if f"sd_{n}" in row}}


def row_counts(counts: Row) -> Row:
    """`dropped` appears only where the settings drop rows."""
    names = ("read", "accepted", "duplicate", "rejected", *(("dropped",) * bool(counts["dropped"])))
    return {name: counts[name] for name in names}


def summarise(run: StoredRun) -> dict[str, Any]:
    notes = run.view("notes", order="position")
    return {
        "run_id": run.run_id,
        "as_of": run.as_of.isoformat(),
        "currency": run.record["currency"],
        **_numbers(run.total, _TOTAL),
        **_spread(run.total),
        "rows": row_counts(run.view("row_counts", table="repairs")[0]),
        "warnings": [note["text"] for note in notes if note["level"] == "warning"],
        "notes": [note["text"] for note in notes if note["level"] == "note"],
        "products": [
            _numbers(row, ("product", *_TOTAL)) | _spread(row)
            for row in run.view("totals")
            if row["product"] is not None
        ],
        "segments": [_numbers(row, _SEGMENT) | _spread(row) for row in run.view("reserves")],
        "opening_run": run.record["opening_run"],
        "rollforward": [_numbers(row, tuple(row)[1:]) for row in run.view("rollforward")],
        "chain_hash": run.record["chain_hash"],
    }


def _text(value: object) -> str:
    """Users' text, with everything that Markdown or HTML would act on escaped."""
    return re.sub(r"([\\`*_{}\[\]<>()#+!|~&:@])", r"\\\1", " ".join(str(value).split()))


def markdown_summary(summary: dict[str, Any]) -> str:
    largest = sorted(summary["segments"], key=lambda row: -row["reserve"])
    lines = [
        f"# Warranty reserve as of {summary['as_of']}",
        "",
        f"**{summary['reserve']:,.2f} {_text(summary['currency'])}**, 90% interval "
        f"{summary['low']:,.2f} to {summary['high']:,.2f}. Run {summary['run_id']}.",
        "",
        *(f"- {_text(warning)}" for warning in summary["warnings"]),
        "",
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
