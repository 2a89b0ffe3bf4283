"""One segment's figure, from its source lines through gaps, tests and parameters to money."""

from typing import Any

from ..schemas.errors import InputError
from ..schemas.names import name_key
from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun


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
        problem = "more than one segment fits" if found else "no segment fits"
        raise InputError(f"{problem}: choose with --product and --component from {listed}")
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
        "sources": run.warehouse.rows("results/sources", run_id=run.run_id, **names),
        "gaps": run.warehouse.rows("results/gap_summary", run_id=run.run_id, **names),
        "tests": own("fit_tests", "position"),
        "fits": own("fits", "position"),
        "cash_flows": own("cash_flows", "month"),
        "estimate_changes": own("estimate_changes", "cause"),
        "effects": own("effects", "kind, month"),
        "findings": own("findings", "position"),
    }
