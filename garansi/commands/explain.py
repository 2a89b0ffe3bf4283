"""`garansi explain`: one segment's derivation."""

from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json, show_table
from .options import ProjectArgument, RunArgument


def explain(
    project: ProjectArgument,
    run: RunArgument = "latest",
    product: Annotated[str | None, typer.Option(help="The segment's product.")] = None,
    component: Annotated[str | None, typer.Option(help="The segment's component.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Follow one segment from its source lines through gaps, tests and parameters to money."""
    from ..reports.derivation import derive, find_segment
    from ..schemas.project import warehouse_path
    from ..warehouse.connection import open_for_reading
    from ..warehouse.runs import find_figure

    with open_for_reading(warehouse_path(project)) as warehouse:
        stored = find_figure(warehouse, run)
        found = derive(stored, find_segment(stored, product, component))
    if as_json:
        show_json(found)
        return
    say(f"{found['product']}, {found['component']}: run {found['run_id']}", "bold")
    _show_data(found)
    _show_model(found)
    _show_money(found)


def _number(value: float | None, form: str = ".4g") -> str:
    return "" if value is None else format(value, form)


def _ranges(lines: list[int], most: int = 6) -> str:
    """Such as 2-9, 12."""
    spans: list[list[int]] = []
    for line in lines:
        if spans and line <= spans[-1][1] + 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    shown = [str(a) if a == b else f"{a}-{b}" for a, b in spans[:most]]
    return ", ".join(shown) + (", …" if len(spans) > most else "")


def _show_data(found: dict[str, Any]) -> None:
    say("\n1. Source lines", "bold")
    show_table(
        ("File", "Hash", "Lines", "Treated as", "Repairs", "Cost"),
        (
            (
                *(row["file"], row["file_hash"][:12], _ranges(row["lines"]), row["scope"]),
                *(f"{row['repairs']:,}", _number(row["cost"], ",.2f")),
            )
            for row in found["sources"]
        ),
        left=4,
    )
    say(f"\n2. Gaps of {found['units']:,} units, in {found['age_unit']}", "bold")
    show_table(
        ("Gap", "Failures", "Censored", "Exposure", "Median to failure"),
        (
            (
                ("first", "second", "third", "later")[row["gap_order"] - 1],
                *(f"{row['failures']:,}", f"{row['censored']:,}", f"{row['exposure']:,.0f}"),
                _number(row["median_failure"], ",.5g"),
            )
            for row in found["gaps"]
        ),
    )


def _is_untried(fit: dict[str, Any]) -> bool:
    return fit["status"] == "set aside" and fit["aic"] is None and fit["distance"] is None


def _show_model(found: dict[str, Any]) -> None:
    say("\n3. Tests", "bold")
    show_table(
        ("Test", "Of", "Decision", "Statistic", "p"),
        (
            (t["test"], t["subject"], t["decision"], _number(t["statistic"]), _number(t["p_value"]))
            for t in found["tests"]
        ),
        left=3,
    )
    say("\n4. Candidates", "bold")
    show_table(
        ("Process", "Family", "Fitted to", "Status", "AIC", "D", "p", "Weight"),
        (
            (
                *(fit["process"], fit["family"], fit["sample"], fit["status"]),
                *(_number(fit["aic"], ",.1f"), _number(fit["distance"], ".4f")),
                *(_number(fit["p_value"], ".3f"), _number(fit["weight"] or None, ".0%")),
            )
            for fit in found["fits"]
            if not _is_untried(fit)
        ),
        left=4,
    )
    if untried := sum(map(_is_untried, found["fits"])):
        say(f"--json lists {untried} more, which were set aside without a score.")
    say(f"\n5. Model: {found['process']}, {found['family']}", "bold")
    say(found["reason"])
    for name, value in found["parameters"].items():
        error = found["standard_errors"].get(name)
        say(f"  {name} = {_number(value, '.6g')}" + (f" ± {error:.3g}" if error else ""))


def _show_money(found: dict[str, Any]) -> None:
    from ..reports.effects import CAVEAT, cost_basis
    from ..reports.summary import SOURCES

    say(f"\n6. Money, in {found['currency']}", "bold")
    basis = cost_basis(found["cost_basis"], found["effects"])
    say(f"{found['units_in_cover']:,} units are in cover. A claim's cost: {basis}")
    at_todays_cost = found["future_claims"] * found["claim_cost"]
    rows = [
        ("Claims to come", f"{found['future_claims']:,.4f}"),
        ("  of them not yet reported", f"{found['unreported_claims']:,.4f}"),
        ("Mean cost of a claim to come", f"{found['claim_cost']:,.4f}"),
        ("Claims × cost", f"{at_todays_cost:,.2f}"),
        ("With inflation", f"{found['undiscounted']:,.2f}"),
        ("Reserve, after discounting", f"{found['reserve']:,.2f}"),
        ("90% interval", f"{found['low']:,.2f} to {found['high']:,.2f}"),
        *(
            (f"  standard deviation from {words}", f"{sd:,.2f}")
            for source, words in SOURCES.items()
            if (sd := found.get(f"sd_{source}")) is not None
        ),
        *(
            (f"Change in estimate: {row['cause']}", f"{row['amount']:+,.2f}")
            for row in found["estimate_changes"]
        ),
    ]
    show_table(("", "Amount"), rows)
    if found["findings"]:
        say("\n7. What the claims show", "bold")
        for finding in found["findings"]:
            say(finding["text"])
        say(CAVEAT, "dim")
    for warning in found["warnings"]:
        say(f"Warning: {warning}", "yellow")
