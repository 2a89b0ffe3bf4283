"""All that a run stored about one segment, from its source lines to its money."""

import re
from typing import Any

from ..schemas.errors import InputError
from ..schemas.names import name_key
from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun

# Release 1 gave the leading model's weight as it was before a borrowed curve took its share.
_EARLY_WEIGHT = re.compile(r"; it has \d+% of the weight in an average with \d+ other models?")


def find_segment(run: StoredRun, product: str | None, component: str | None) -> Row:
    """A name may be left out where the other, or neither, is enough."""
    segments = run.view("reserves")
    found = [
        row
        for row in segments
        if name_key(product or row["product"]) == name_key(row["product"])
        and name_key(component or row["component"]) == name_key(row["component"])
    ]
    if len(found) != 1:
        choices = [f"{row['product']} / {row['component']}" for row in found or segments]
        listed = "; ".join(choices[:20]) + ("; …" if len(choices) > 20 else "")
        problem = "the run has several such segments" if found else "the run has no such segment"
        raise InputError(f"{problem}. Choose one with --product and --component: {listed}")
    return found[0]


def derive(run: StoredRun, segment: Row) -> dict[str, Any]:
    names = {"product": segment["product"], "component": segment["component"]}

    def own(view: str, order: str) -> list[Row]:
        rows = run.view(view, order, None, **names)
        return [{k: v for k, v in row.items() if k not in ("run_id", *names)} for row in rows]

    return {
        **segment,
        "as_of": run.as_of,
        "currency": run.record["currency"],
        "age_unit": run.record["age_unit"],
        "inflation": run.settings.accounting.inflation,
        "discount_rate": run.settings.accounting.discount_rate,
        "sources": run.warehouse.rows("results/sources", run_id=run.run_id, **names),
        "gaps": run.warehouse.rows("results/gap_summary", run_id=run.run_id, **names),
        "tests": own("fit_tests", "position"),
        "fits": own("fits", "position"),
        "cash_flows": own("cash_flows", "month"),
        "estimate_changes": own("estimate_changes", "cause"),
        "effects": own("effects", "kind, month"),
        "findings": own("findings", "position"),
    }


def reason_of(segment: Row) -> str:
    """Why the leading model leads. The weights stand in the view `fits` alone."""
    return _EARLY_WEIGHT.sub("", segment["reason"])


def borrowing_in_words(found: Row) -> str:
    """How the borrowed share follows from the benchmark curve's weight."""
    weight = sum(fit["weight"] or 0.0 for fit in found["fits"] if fit["process"] == "borrowed")
    if not (weight and (share := found["borrowed"])):
        return ""
    return (
        f"The benchmark curve is scaled to this segment's own record, which sets "
        f"{1 - share / weight:.0%} of its level. The rest of it is borrowed, and makes up "
        f"{share:.0%} of the estimate."
    )
