"""What a reader of the reserve should be told about its data, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from ....schemas.names import name_key
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from ....warehouse.naming import named_components
from .doubts import doubts_on

# A log that falls silent is suspect once this many claims were due at its recent rate. The chance
# of such a silence in a steady flow is e^−7, about one in a thousand.
_OVERDUE_CLAIMS = 7
_MISSED_CLAIMS = 10  # the same before its first claim; more, since that rate is known less well
_QUIET_DAYS = 14  # holidays and a slow last week are no cause for alarm
SILENT_LOG = "The log's last claim is from"


@dataclass(frozen=True)
class Note:
    level: Literal["warning", "note"]  # a warning says that the figure may be wrong
    text: str


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def describe_cause(cause: Row) -> str:
    """Such as: repairs.csv, lines 4, 9 (unit 'X1'): unknown unit."""
    lines = ", ".join(str(line) for line in dict.fromkeys(cause["lines"]))
    more = cause["rows"] - len(cause["lines"])
    where = f"line{'s' if cause['rows'] > 1 else ''} {lines}{f' and {more:,} more' if more else ''}"
    example = f" {cause['example']!r}" if cause["example"] is not None else ""
    column = f" ({cause['column']}{example})" if cause["column"] else ""
    return f"{cause['file']}, {where}{column}: {cause['reason']}"


def rejections(ledger: Ledger) -> list[Row]:
    """The causes of rejected rows, the commonest first, each with its file's own header."""
    headers = {source.file: ledger.headers[source.position] for source in ledger.inputs}
    return [
        cause | {"column": headers[cause["file"]].get(cause["column"], cause["column"])}
        for cause in ledger.rows("ledger/causes")
        if cause["rejected"]
    ]


def cost_rejected(ledger: Ledger) -> str:
    """A sentence on the money in rejected rows, or nothing if there is none."""
    cost = sum(row["cost"] for row in ledger.cost_totals() if row["kind"] == "rejected")
    return f"Rejected repairs cost {cost:,.2f} {ledger.settings.currency}. " if cost else ""


def notes_on(ledger: Ledger, facts: Row) -> list[Note]:
    """`facts` is the row of the ledger's findings."""
    return [
        *(Note("warning", text) for text in _warnings(ledger, facts)),
        *(Note("warning", text) for text in _unused_names(ledger)),
        *(Note("note", text) for text in _remarks(ledger, facts)),
    ]


def _warnings(ledger: Ledger, facts: Row) -> Iterator[str]:
    if not ledger.has_units:
        yield (
            "NO UNITS TABLE: units that never failed are missing. Claims per unit are overstated, "
            "and nothing is reserved for the missing units. Add [units] before booking this."
        )
    for table, rows in ledger.row_counts.items():
        if rows["rejected"]:
            files = {source.file for source in ledger.inputs if source.role == table}
            causes = rejections(ledger)
            main = next((cause for cause in causes if cause["file"] in files), causes[0])
            yield (
                f"{rows['rejected']:,} of {count(rows['read'], 'row')} of {table} rejected and "
                f"left out of the figure, such as {describe_cause(main)}. "
                f"{cost_rejected(ledger) if table == 'repairs' else ''}"
                "`garansi check` and the view rejected_rows list them: mend them, or leave them "
                "out on purpose with `drop`."
            )
    last = facts["last_logged"]
    if last and facts["any_in_cover"] and ledger.settings.repairs.shape != "nevada":
        silence = (facts["horizon"] - last).days
        if silence > _QUIET_DAYS and silence * facts["recent_claims"] / 90 > _OVERDUE_CLAIMS:
            yield (
                f"{SILENT_LOG} {last}, {silence:,} days before the as-of date. If an "
                "export is missing, add it, or set complete_through in [repairs]. Until then those "
                "days count as free of claims, unless a segment's warning says that they are "
                "reserved for."
            )
    yield from _late_log(ledger)
    yield from doubts_on(ledger)
    later = ((facts["last_repair"] or ledger.as_of) - ledger.as_of).days
    if ledger.settings.model.report_lag_days and not facts["report_dates"] and later > _QUIET_DAYS:
        yield (
            f"The log goes on for {later:,} days after the as-of date, so it already holds claims "
            "that report_lag_days reserves for as not yet reported, and the reserve is too high. "
            "Use an export of that date, add a reported column, or lower report_lag_days."
        )
    if facts["after_observation"]:
        yield (
            f"{count(facts['after_observation'], 'repair')} came after the unit's records end and "
            "stayed out of the fit. Is the units table older than the log?"
        )
    if ledger.settings.day is None:
        yield (
            f"Ages in {ledger.settings.repairs.age_unit} give no dates, so every cash flow is put "
            "in the first month. Set age_per_day in [model] to spread them."
        )


def _late_log(ledger: Ledger) -> Iterator[str]:
    """An export of the last year or two, beside every unit ever sold, halves the claim rate."""
    repairs = ledger.settings.repairs
    if repairs.complete_from or repairs.shape != "log" or not ledger.has_units:
        return
    start = ledger.rows("inputs/log_start")[0]
    first_claim, first_sale = start["first_claim"], start["first_sale"]
    if not first_claim or not first_sale or (first_claim - first_sale).days <= 2 * _QUIET_DAYS:
        return
    if ledger.rows("inputs/late_log")[0]["due"] > _MISSED_CLAIMS:
        yield (
            f"The log's first claim is from {first_claim}, but sales began on {first_sale}, and "
            "the time between counts as free of claims. If the export starts late, the reserve is "
            "too low. Set complete_from in [repairs] to the first day that it covers."
        )


def _remarks(ledger: Ledger, facts: Row) -> Iterator[str]:
    settings = ledger.settings
    kept = sum(cause["rows"] for cause in ledger.rows("ledger/causes") if not cause["rejected"])
    if kept:
        yield f"{count(kept, 'problem')} on rows that were kept: see the view problems."
    if facts["after_cover"]:
        cost = facts["after_cover_cost"]
        paid = f", costing {cost:,.2f} {settings.currency}," if cost else ""
        yield (
            f"{count(facts['after_cover'], 'claim')}{paid} came after cover ended: kept in the "
            "view repairs, but no part of the reserve or of payments."
        )
    for fact, thing, text in (
        ("after_as_of", "repair row", "dated or reported after the as-of date, and left out"),
        ("unsold", "unit", "sold after the as-of date, and left out"),
        ("before_observation", "repair", "from before observed_from, and left out of the fit"),
        ("opening_repairs", "repair", "used only to start the clock of a unit with no sale date"),
        ("estimated_sales", "sale date", "estimated from the production date and the usual wait"),
        (
            "monthly_sales",
            "sale",
            f"dated by month alone, and placed at its {settings.sale_timing}",
        ),
        ("batch_repairs", "repair row", "recorded against a batch, which hides repeat repairs"),
    ):
        if facts[fact]:
            yield f"{count(facts[fact], thing)}: {text}."
    if facts["horizon"] < ledger.as_of:
        yield f"The records end on {facts['horizon']}: claims since then are part of the reserve."
    if settings.leaves:
        yield "A unit leaves at its first repair: repeat repairs are not reserved for."


def _unused_names(ledger: Ledger) -> Iterator[str]:
    """A misspelt product or component would quietly leave its setting without effect."""
    settings = ledger.settings
    priors, balance = settings.model.priors, settings.opening and settings.opening.balance
    named = {
        "product": [
            *settings.warranty.products,
            *settings.costs.products,
            *(prior.product for prior in priors if prior.product),
            *(line.product for line in settings.adjustments if line.product),
            *(line.product for line in settings.extensions if line.product),
            *(balance if isinstance(balance, dict) else ()),
        ],
        "component": [
            *named_components(settings),
            *(line.component for line in settings.extensions if line.component),
        ],
    }
    for kind, names in named.items():
        known = ledger.names(kind)
        for name in dict.fromkeys(names):
            if name_key(name) not in map(name_key, known):
                near = get_close_matches(name, known, n=1)
                hint = f" Did you mean {near[0]!r}?" if near else ""
                yield f"The settings name the {kind} {name!r}, which is not in the data.{hint}"
