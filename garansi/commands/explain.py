"""`garansi explain`: one segment's reserve, and the steps that give it."""

from decimal import Decimal
from typing import Annotated, Any

import typer

from ..terminal import JsonFlag, say, show_json, show_table
from .options import ProjectArgument, RunArgument

_TREATED_AS = {
    "observed": "claims that the models use",
    "after as-of": "after the as-of date",
    "credit": "credits",
}


def explain(
    project: ProjectArgument,
    run: RunArgument = "latest",
    product: Annotated[str | None, typer.Option(help="The segment's product.")] = None,
    component: Annotated[str | None, typer.Option(help="The segment's component.")] = None,
    as_json: JsonFlag = False,
    tests: Annotated[
        bool, typer.Option("--tests", help="Add the tests of fit and the models that were tried.")
    ] = False,
) -> None:
    """Show one segment's reserve, in steps that can be redone on a calculator."""
    from ..reports.derivation import derive, find_segment
    from ..schemas.project import warehouse_path
    from ..tasks.steps.audit.arithmetic import arithmetic
    from ..tasks.steps.audit.retracing import retrace
    from ..warehouse.connection import open_for_reading
    from ..warehouse.runs import find_figure

    with open_for_reading(warehouse_path(project)) as warehouse:
        stored = find_figure(warehouse, run)
        segment = find_segment(stored, product, component)
        found = derive(stored, segment)
        found |= arithmetic(found, retrace(stored, segment))
    if as_json:
        show_json(found)
        return
    _show_money(found)
    _show_age_model(found)
    _show_time_value(found)
    _show_range_and_changes(found)
    _show_sources(found)
    if tests:
        _show_tests(found)
    else:
        say("\n--tests adds the tests of fit and the models that were tried.", "dim")


def _number(value: float | Decimal | None, form: str = ",f") -> str:
    return "" if value is None else format(value, form)


def _heading(text: str) -> None:
    say(f"\n{text}", "bold")


def _show_money(found: dict[str, Any]) -> None:
    from ..reports.effects import CAVEAT

    name, amount = f"{found['product']} / {found['component']}", f"{found['reserve']:,.2f}"
    say(f"Reserve for {name} as of {found['as_of']}: {amount} {found['currency']}", "bold")
    say(f"90% range: {found['low']:,.2f} to {found['high']:,.2f}. Run {found['run_id']}.")
    for warning in found["warnings"]:
        say(f"Warning: {warning}", "yellow")
    _heading("The steps")
    show_table(
        ("", "Step", "Figure", "Result"),
        (
            (row["operation"], row["step"], _number(row["figure"]), _number(row["result"]))
            for row in found["steps"]
        ),
        left=2,
    )
    say(f"\nUnits: {found['units']:,} were sold, and have had {found['claims']:,} claims so far.")
    say(f"Reporting lag: {found['lag_basis']}.")
    say(f"Cost per claim: {found['cost_basis']}.")
    if found.get("open_claims"):
        say("Open claims are in the log, but not settled. They are not inflated or discounted.")
    if found["effects"]:
        say("Each effect is its mean over the claims to come, after the effects above it.")
    if found["findings"]:
        _heading("What the claims show")
        for finding in found["findings"]:
            say(finding["text"])
        say(CAVEAT, "dim")


def _show_age_model(found: dict[str, Any]) -> None:
    from ..reports.derivation import borrowing_in_words, reason_of

    _heading("The age model")
    say(reason_of(found))
    if len(models := found["age_models"]) > 1:
        claims = "Claims per unit" if found["units_in_cover"] else "Claims"
        rows = [
            (
                *(row["model"], f"{(100 * row['weight']).normalize():f}%"),
                *(_number(row["claims"]), _number(row["weighted"])),
            )
            for row in models
        ]
        total = ("Together", "", "", _number(sum(row["weighted"] for row in models)))
        show_table(("Model", "Weight", claims, "Weight × claims"), [*rows, total])
    if borrowing := borrowing_in_words(found):
        say(borrowing)


def _show_time_value(found: dict[str, Any]) -> None:
    inflation, discount = found["inflation"], found["discount_rate"]
    if not (inflation or discount) or not found["reserve"]:
        return
    _heading("Inflation and discount")
    say(
        f"Each month's cost is multiplied by {1 + inflation:.10g} and divided by "
        f"{1 + discount:.10g} for each year until the middle of that month."
    )
    months, names = found["cash_flows"], ("before_inflation", "with_inflation", "discounted")
    rows = [
        (f"{row['month']:%Y-%m}", f"{row['years']:.8f}", *(f"{row[name]:,.2f}" for name in names))
        for row in months
    ]
    sums = (f"{sum(row[name] for row in months):,.2f}" for name in names)
    show_table(
        ("Month", "Years", "Before inflation", "With inflation", "Discounted"),
        [*rows, ("Total", "", *sums)],
    )


def _show_range_and_changes(found: dict[str, Any]) -> None:
    from ..reports.summary import SOURCES

    _heading("What makes the range wide")
    show_table(
        ("Uncertainty from", "Standard deviation"),
        (
            (words, f"{sd:,.2f}")
            for name, words in SOURCES.items()
            if (sd := found.get(f"sd_{name}"))
        ),
    )
    if found["estimate_changes"]:
        _heading("Change in estimate since the last close")
        show_table(
            ("Cause", "Amount"),
            ((row["cause"], f"{row['amount']:+,.2f}") for row in found["estimate_changes"]),
        )


def _spans(lines: list[int], most: int = 6) -> str:
    """Such as 2-9, 12."""
    spans: list[list[int]] = []
    for line in lines:
        if spans and line <= spans[-1][1] + 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    shown = [str(a) if a == b else f"{a}-{b}" for a, b in spans[:most]]
    return ", ".join(shown) + (", …" if len(spans) > most else "")


def _show_sources(found: dict[str, Any]) -> None:
    if not found["sources"]:
        return
    _heading("The lines behind it (--json lists them all)")
    show_table(
        ("File", "Hash", "Lines", "Treated as", "Repairs", "Cost"),
        (
            (
                *(row["file"], row["file_hash"][:12], _spans(row["lines"])),
                _TREATED_AS.get(row["scope"], row["scope"]),
                *(f"{row['repairs']:,}", _number(row["cost"], ",.2f")),
            )
            for row in found["sources"]
        ),
        left=4,
    )


def _is_untried(fit: dict[str, Any]) -> bool:
    return fit["status"] == "set aside" and fit["aic"] is None and fit["distance"] is None


def _show_tests(found: dict[str, Any]) -> None:
    from ..models.selection.wording import in_words
    from ..reports import wording

    _heading("Gaps: the time to a unit's first failure, and between its later ones")
    show_table(
        ("Gap", "Ended in a failure", "Had not ended", f"Observed, in {found['age_unit']}"),
        (
            (
                ("first", "second", "third", "later")[row["gap_order"] - 1],
                *(f"{row['failures']:,}", f"{row['censored']:,}", f"{row['exposure']:,.0f}"),
            )
            for row in found["gaps"]
        ),
    )
    _heading("Tests of fit")
    show_table(
        ("Test", "Of", "Decision", "Statistic", "p"),
        (
            (
                *(wording.term(test["test"]), test["subject"], test["decision"]),
                *(wording.figure(test["statistic"], 4), wording.p_value(test["p_value"])),
            )
            for test in found["tests"]
        ),
        left=3,
    )
    say("A test rejects what it tests when p is small.", "dim")
    _heading("Models that were tried")
    show_table(
        ("Model", "Fitted to", "Status", "Why", "AIC"),
        (
            (
                *(in_words(fit["process"], fit["family"]), fit["sample"]),
                *(fit["status"], fit["note"], _number(fit["aic"], ",.1f")),
            )
            for fit in found["fits"]
            if not _is_untried(fit)
        ),
        left=4,
    )
    say("A lower AIC is better, among models fitted to the same data.", "dim")
    if untried := sum(map(_is_untried, found["fits"])):
        say(f"--json lists {untried} more, which were set aside without a score.")
    if found["parameters"]:
        _heading("Parameters of the leading model, ± one standard error")
    for name, value in found["parameters"].items():
        error = found["standard_errors"].get(name)
        margin = f" ± {wording.figure(error)}" if error else ""
        say(f"  {name} = {wording.figure(value, 6)}{margin}")
