"""The workbook for finance."""

import io
import json
from collections.abc import Iterator

import xlsxwriter

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from . import basis, columns
from .details import ranked_segments, segment_rows, to_detail
from .effects import CAVEAT, LARGEST_FINDINGS, alert_line, finding_line, findings_of, key_of
from .movement import LINES, Movement, journal, movement_of
from .ratios import ratios_of
from .sensitivities import sensitivities
from .sheets import MONEY, WHOLE, Formula, Sheets, Sum, Table, Tie
from .summary import ALERT_ORDER, SOURCES, alerts_of
from .wording import count, day, model, parameters, sentence, term

MOST_REJECTED_ROWS = 50_000

_TOTALS = {
    "reserve": "Reserve",
    "low": "Low end of the 90% range",
    "high": "High end of the 90% range",
    "unreported": "Of the reserve, not yet reported",
    "open_claims": "Of the reserve, open claims",
    "undiscounted": "Reserve before discounting",
    "adjustments": "Management adjustments",
    "provision": "Provision",
    "current": "Current",
    "non_current": "Non-current",
    "recoverable": "Recoverable from suppliers",
}
_REMARKS = {
    "low": "Of the reserve",
    "high": "Of the reserve",
    "recoverable": "An asset, which is not netted off the provision",
}
_RECOVERIES = {
    "opening": "Opening balance",
    "recognised": "Recognised",
    "received": "Received",
    "closing": "Closing balance",
}


def draw_workbook(run: StoredRun) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": _title(run), "created": run.record["finished_at"]})
        sheets, movement, segments = Sheets(book), movement_of(run), ranked_segments(run)
        about = f"Run {run.run_id}, in {run.record['currency']}."
        ties = _books(sheets, run, movement, segments, about)
        _background(sheets, run, segments, about)
        sheets.ties(f"{about} Every difference must be zero.", ties)
        _beside(sheets, run, movement, about)
        _evidence(sheets, run, segments)
    return content.getvalue()


def _title(run: StoredRun) -> str:
    start = f"{run.record['name']}: warranty" if run.record["name"] else "Warranty"
    return f"{start} reserve as of {day(run.as_of)}"


def _books(
    sheets: Sheets, run: StoredRun, movement: Movement, segments: list[Row], about: str
) -> list[Tie]:
    """The sheets whose amounts must agree with each other."""
    period = (
        f"From {movement.since} to {run.as_of}."
        if movement.opened
        else "No earlier month is closed, so this runs from the first sale and opens at zero."
    )
    summary = sheets.add(
        "Summary",
        f"{_title(run)}. {about}",
        columns.SUMMARY,
        [*_figures(run), *_remarks(run, movement, segments)],
        statement=True,
    )
    rolled = sheets.add(
        "Roll-forward", f"{about} {period}", columns.by_product(LINES), movement.products
    )
    changes = sheets.add(
        "Changes in estimate",
        f"{about} The roll-forward's change in estimate, by segment and cause.",
        columns.CHANGES,
        (
            {**row, "cause": ": ".join(filter(None, (row["cause"], row["adjustment"])))}
            for row in movement.changes
        ),
    )
    reserves = sheets.add(
        "Segments",
        f"{about} Ranges do not add up: the Summary has the range of the total. "
        "The cost per claim is the mean of those to come, with any trend in the log's costs.",
        columns.segments(run.total["open_claims"] is not None),
        ({**row, "model": model(row), "warnings": " ".join(row["warnings"])} for row in segments),
        labels=2,
    )
    flows = sheets.add(
        "Cash flows",
        f"{about} By the month in which claims reach the log; without management adjustments.",
        columns.CASH_FLOWS,
        run.view("cash_flows"),
    )
    entry = sheets.add(
        "Journal entry",
        f"{about} {period}"
        + " To open from the ledger's balance, set [opening]." * (not movement.opened),
        columns.JOURNAL,
        ({"date": run.as_of, **line} for line in journal(movement, run.settings.accounting)),
    )
    return _ties(summary, rolled, changes, reserves, flows, entry)


def _ties(
    summary: Table, rolled: Table, changes: Table, segments: Table, flows: Table, entry: Table
) -> list[Tie]:
    def stated(key: str) -> Formula:
        return summary.cell([row["item"] for row in summary.rows].index(_TOTALS[key]), "value")

    opening, *steps, closing = map(rolled.total, LINES)
    return [
        ("The segments add up to the reserve", segments.total("reserve"), stated("reserve")),
        (
            "The cash flows' present value is the reserve",
            flows.total("present_value"),
            stated("reserve"),
        ),
        (
            "The cash flows add up to the reserve before discounting",
            flows.total("expected_cost"),
            stated("undiscounted"),
        ),
        (
            "The current and non-current parts make the provision",
            stated("current") + stated("non_current"),
            stated("provision"),
        ),
        (
            "The opening balance and the movements make the closing balance",
            sum(steps, opening),
            closing,
        ),
        ("The closing balance is the provision", closing, stated("provision")),
        (
            "The causes add up to the change in estimate",
            changes.total("amount"),
            rolled.total("estimate_change"),
        ),
        ("The journal's debits equal its credits", entry.total("debit"), entry.total("credit")),
    ]


def _background(sheets: Sheets, run: StoredRun, segments: list[Row], about: str) -> None:
    sheets.add(
        "Assumptions",
        about,
        columns.ASSUMPTIONS,
        ({"item": item, "value": value} for item, value in _assumptions(run, segments)),
        statement=True,
    )
    rejected = sum(row["rejected"] for row in run.view("row_counts"))
    more = f" These are the first {MOST_REJECTED_ROWS:,}; the view rejected_rows has them all."
    sheets.add(
        "Rejected rows",
        f"{count(rejected, 'row')} rejected." + more * (rejected > MOST_REJECTED_ROWS),
        columns.REJECTED,
        run.view("rejected_rows", limit=MOST_REJECTED_ROWS),
    )
    sheets.add("Findings", f"{about} {CAVEAT}", columns.FINDINGS, findings_of(run))


def _beside(sheets: Sheets, run: StoredRun, movement: Movement, about: str) -> None:
    """A sheet that a project has no use for is left out."""
    for name, note, titles, rows in (
        (
            "Sensitivities",
            "The reserve with one assumption changed. For longer cover, use garansi what-if.",
            columns.SENSITIVITIES,
            sensitivities(run),
        ),
        (
            "Recoveries",
            "What suppliers are expected to pay back: an asset.",
            columns.by_product(_RECOVERIES),
            movement.recoveries,
        ),
        (
            "Campaigns",
            "Paid so far, and kept out of the models.",
            columns.CAMPAIGNS,
            run.warehouse.rows("reports/campaigns", run_id=run.run_id),
        ),
        (
            "Exchange rates",
            "Those of the as-of date's month, which value the claims to come.",
            columns.EXCHANGE_RATES,
            run.view("exchange_rates"),
        ),
    ):
        if rows:
            sheets.add(name, f"{about} {note}", titles, rows)


def _evidence(sheets: Sheets, run: StoredRun, segments: list[Row]) -> None:
    """Of the segments that have a page in the report, in its order."""
    shown = to_detail(segments, run.view("alerts", order=ALERT_ORDER))
    places = {key_of(row): place for place, row in enumerate(shown)}
    fits, tests = (
        sorted(segment_rows(run, shown, "segment_rows", view=view), key=lambda r: places[key_of(r)])
        for view in ("fits", "fit_tests")
    )
    for fit in fits:
        values = (json.loads(fit[key] or "{}") for key in ("parameters", "standard_errors"))
        fit |= {
            "model": f"{model(fit)} ({fit['sample']})",
            "parameters": parameters(*values),
            "weight": fit["weight"] or None,
        }
    rest = " The views fits and fit_tests have the smaller segments too." * (shown != segments)
    sheets.add("Models", f"Every model that was tried.{rest}", columns.MODELS, fits)
    sheets.add(
        "Tests",
        f"Every test, whether or not it changed the choice.{rest}",
        columns.TESTS,
        ({**row, "test": sentence(term(row["test"]))} for row in tests),
    )


def _line(item: str, value: object, remark: str = "", form: str = MONEY) -> Row:
    return {"item": item, "value": value, "remark": remark, "form": form}


def _figures(run: StoredRun) -> list[Row]:
    standing, total = basis.standing_of(run), run.total
    rows = [
        _line("As of", run.as_of),
        _line("Currency", run.record["currency"]),
        _line("Status", standing.label, standing.detail),
    ]
    places: dict[str, int] = {}
    for key in (key for key in _TOTALS if total[key] is not None):
        places[key] = len(rows)
        rows.append(_line(_TOTALS[key], total[key], _REMARKS.get(key, "")))
        if key == "provision":
            rows[-1] |= {"value": Sum([places["reserve"], places["adjustments"]]), "bold": True}
            rows += [
                _line(
                    f"{sentence(end)} end of the provision's range",
                    Sum([places[end], places["adjustments"]]),
                    "With the adjustments taken as exact",
                )
                for end in ("low", "high")
                if total["adjustments"]
            ]
    return rows


def _remarks(run: StoredRun, movement: Movement, segments: list[Row]) -> Iterator[Row]:
    total = run.total
    if movement.opened:
        start = "adoption" if movement.is_adoption else "the last close"
        yield _line(f"Change since {start}", movement.change, sentence(movement.since))
    ratios = ratios_of(run, movement.opened, movement.total)
    for item, ratio, remark, form in (
        ("Claims rate", ratios.claims_rate, "Payments over sales", "0.00%"),
        ("Accrual rate", ratios.accrual_rate, "Warranties issued over sales", "0.00%"),
        (
            "Months of claims in reserve",
            ratios.months_in_reserve,
            "At this period's payments",
            "#,##0.0",
        ),
    ):
        if ratio is not None:
            yield _line(item, ratio, remark, form)
    for source, words in SOURCES.items():
        if sd := total[f"sd_{source}"]:
            yield _line("Standard deviation", sd, f"From {words}")
    for row in findings_of(run)[:LARGEST_FINDINGS]:
        yield _line("Finding", row["amount"], finding_line(row))
    for row in run.view("adjustments", order="position"):
        drawn = f" (after {row['drawn']:,.2f} paid for its campaign)" if row["drawn"] else ""
        yield _line("Adjustment", row["amount"], f"{row['product']}: {row['reason']}{drawn}")
    for row in run.view("row_counts"):
        parts = ("accepted", "duplicate", "rejected", "dropped")
        remark = ", ".join(f"{row[part]:,} {part}" for part in parts)
        yield _line(f"Rows of {row['table']} read", row["read"], remark, WHOLE)
    flagged = sum(bool(row["warnings"]) for row in segments)
    yield _line("Segments with warnings", flagged, f"of {len(segments):,}", WHOLE)
    for alert in alerts_of(run):
        yield _line("At stake", alert["cost_at_stake"], alert_line(alert))
    for note in run.view("notes", order="level DESC, position"):
        yield _line(sentence(note["level"]), None, note["text"])


def _assumptions(run: StoredRun, segments: list[Row]) -> Iterator[tuple[str, str]]:
    yield from basis.assumptions(run, segments)
    yield from basis.provenance(run)
    yield "To verify", basis.verify_command(run)
    for file in run.view("input_files", order="position"):
        yield f"File of {file['role']}", f"{file['file']}, SHA-256 {file['file_hash']}"
    for text in filter(str.strip, run.record["settings"].splitlines()):
        yield "warranty.toml", text
