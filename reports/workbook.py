"""The workbook for finance."""

import io
from collections.abc import Iterator

import xlsxwriter

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from . import basis
from .effects import CAVEAT, LARGEST_FINDINGS, alert_line, finding_line, findings_of
from .movement import LINES, Movement, journal, movement_of
from .sheets import DATE, FRACTION, MONEY, PERCENT, WHOLE, Column, Sheets
from .summary import SOURCES, alerts_of
from .wording import count, day, model, sentence

MOST_REJECTED_ROWS = 50_000

_PRODUCT = Column("product", "Product", width=26)
_COMPONENT = Column("component", "Component", width=26)


def _amount(key: str, title: str) -> Column:
    return Column(key, title, MONEY, 18, summed=True)


_SEGMENTS = (
    _PRODUCT,
    _COMPONENT,
    _amount("reserve", "Reserve"),
    Column("low", "Low (90%)", MONEY),
    Column("high", "High (90%)", MONEY),
    _amount("unreported", "Not yet reported"),
    _amount("current", "Current"),
    _amount("non_current", "Non-current"),
    _amount("undiscounted", "Undiscounted"),
    Column("units", "Units", WHOLE, 12),
    Column("units_in_cover", "Units in cover", WHOLE),
    Column("claims", "Claims so far", WHOLE, summed=True),
    Column("future_claims", "Claims to come", FRACTION, summed=True),
    Column("claims_per_unit", "Claims per unit", FRACTION),
    Column("claim_cost", "Cost per claim", MONEY),
    Column("borrowed", "Borrowed", PERCENT, 12),
    Column("extrapolated", "Extrapolated", PERCENT, 14),
    Column("model", "Leading model", width=32),
    Column("cost_basis", "Source of the cost", width=44),
    Column("warnings", "Warnings", width=80),
)
_CASH_FLOWS = (
    _PRODUCT,
    _COMPONENT,
    Column("month", "Month", DATE, 12),
    Column("expected_claims", "Expected claims", FRACTION, 18, summed=True),
    _amount("expected_cost", "Expected cost"),
    _amount("present_value", "Present value"),
)
_JOURNAL = (
    Column("date", "Date", DATE, 12),
    Column("account", "Account", width=30),
    _PRODUCT,
    Column("description", "Description", width=24),
    _amount("debit", "Debit"),
    _amount("credit", "Credit"),
)
_REJECTED = (
    Column("table", "Table", width=10),
    Column("file", "File", width=26),
    Column("line", "Line", "0", 10),
    Column("column", "Column", width=12),
    Column("value", "Value", width=20),
    Column("reason", "Reason", width=50),
    Column("raw", "Row as written", width=80),
)
_FINDINGS = (
    _PRODUCT,
    _COMPONENT,
    Column("kind", "Kind", width=10),
    Column("amount", "Amount", MONEY),
    Column("text", "Finding", width=110),
)
_TOTALS = {
    "reserve": "Reserve",
    "low": "Low end of the 90% range",
    "high": "High end of the 90% range",
    "unreported": "Of the reserve, not yet reported",
    "undiscounted": "Reserve before discounting",
    "adjustments": "Management adjustments",
    "provision": "Provision",
    "current": "Current",
    "non_current": "Non-current",
}


def draw_workbook(run: StoredRun) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        title = f"Warranty reserve as of {run.as_of}"
        book.set_properties({"title": title, "created": run.record["finished_at"]})
        _fill(Sheets(book), run)
    return content.getvalue()


def _fill(sheets: Sheets, run: StoredRun) -> None:
    movement = movement_of(run)
    segments = run.view("reserves", order="reserve DESC, product, component")
    about = f"Run {run.run_id}, in {run.record['currency']}."
    period = (
        f"From the close of {day(movement.opened)} to {day(run.as_of)}."
        if movement.opened
        else "No earlier month is closed, so this runs from the first sale and opens at zero."
    )
    sheets.add(
        "Summary",
        f"Warranty reserve as of {day(run.as_of)}. {about}",
        (
            Column("item", "Item", width=34),
            Column("value", "Value", MONEY, 22),
            Column("remark", "Remark", width=90),
        ),
        _summary(run, movement, segments),
        statement=True,
    )
    sheets.add(
        "Roll-forward",
        f"{about} {period}",
        (_PRODUCT, *(Column(key, title, MONEY, 23, True) for key, title in LINES.items())),
        movement.products,
    )
    sheets.add(
        "Changes in estimate",
        f"{about} The roll-forward's change in estimate, by segment and cause.",
        (_PRODUCT, _COMPONENT, Column("cause", "Cause", width=32), _amount("amount", "Amount")),
        movement.changes,
    )
    sheets.add(
        "Segments",
        f"{about} Ranges do not add up: the Summary has the range of the total. "
        "The cost per claim is the mean of those to come, with any trend in the log's costs.",
        _SEGMENTS,
        ({**row, "model": model(row), "warnings": " ".join(row["warnings"])} for row in segments),
    )
    sheets.add(
        "Cash flows",
        f"{about} By the month in which claims reach the log; without management adjustments.",
        _CASH_FLOWS,
        run.view("cash_flows"),
    )
    sheets.add(
        "Journal entry",
        f"{about} {period}" + ("" if movement.opened else " Net it against what the ledger holds."),
        _JOURNAL,
        ({"date": run.as_of, **line} for line in journal(movement, run.settings.accounting)),
    )
    sheets.add(
        "Assumptions",
        about,
        (Column("item", "Item", width=26), Column("value", "Assumption", width=110)),
        ({"item": item, "value": value} for item, value in _assumptions(run, segments)),
        statement=True,
    )
    rejected = sum(row["rejected"] for row in run.view("row_counts"))
    more = f" These are the first {MOST_REJECTED_ROWS:,}; the view rejected_rows has them all."
    sheets.add(
        "Rejected rows",
        f"{count(rejected, 'row')} rejected." + more * (rejected > MOST_REJECTED_ROWS),
        _REJECTED,
        run.view("rejected_rows", limit=MOST_REJECTED_ROWS),
    )
    sheets.add("Findings", f"{about} {CAVEAT}", _FINDINGS, findings_of(run))


def _summary(run: StoredRun, movement: Movement, segments: list[Row]) -> Iterator[Row]:
    def line(item: str, value: object, remark: str = "", form: str = MONEY) -> Row:
        return {"item": item, "value": value, "remark": remark, "form": form}

    standing, total = basis.standing_of(run), run.total
    yield line("As of", run.as_of)
    yield line("Currency", run.record["currency"])
    yield line("Status", standing.label, standing.detail)
    yield from (line(title, total[key]) for key, title in _TOTALS.items())
    for source, words in SOURCES.items():
        if sd := total[f"sd_{source}"]:
            yield line("Standard deviation", sd, f"From {words}")
    for row in findings_of(run)[:LARGEST_FINDINGS]:
        yield line("Finding", row["amount"], finding_line(row))
    if movement.opened:
        yield line("Change since the last close", movement.change, day(movement.opened))
    for row in run.view("adjustments", order="position"):
        yield line("Adjustment", row["amount"], f"{row['product']}: {row['reason']}")
    for row in run.view("row_counts"):
        parts = ("accepted", "duplicate", "rejected", "dropped")
        remark = ", ".join(f"{row[part]:,} {part}" for part in parts)
        yield line(f"Rows of {row['table']} read", row["read"], remark, WHOLE)
    flagged = sum(bool(row["warnings"]) for row in segments)
    yield line("Segments with warnings", flagged, f"of {len(segments):,}", WHOLE)
    for alert in alerts_of(run):
        yield line("At stake", alert["cost_at_stake"], alert_line(alert))
    for note in run.view("notes", order="level DESC, position"):
        yield line(sentence(note["level"]), None, note["text"])


def _assumptions(run: StoredRun, segments: list[Row]) -> Iterator[tuple[str, str]]:
    yield from basis.assumptions(run, segments)
    yield from basis.provenance(run)
    yield "To verify", basis.verify_command(run)
    for file in run.view("input_files", order="position"):
        yield f"File of {file['role']}", f"{file['file']}, SHA-256 {file['file_hash']}"
    for text in filter(str.strip, run.record["settings"].splitlines()):
        yield "warranty.toml", text
