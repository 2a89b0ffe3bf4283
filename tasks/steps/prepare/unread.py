"""Columns that have no meaning in the settings, but whose header or cells could change the figure.

A sample of the rows tells what kind of column each is. Outcomes are then counted on every row.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from ....intake.columns.headers import squeeze
from ....intake.values.currencies import SIGN, codes_of, sign_in_header
from ....schemas.sources import Role
from ....schemas.words import COST_KINDS, SETTLED, holds_outcomes, kind_of_value, plain, words
from ....warehouse.connection import Row
from ....warehouse.inputs import load_of
from .notes import count
from .stakes import Stakes, listed, quoted

_SAMPLE = 2000
_FEW_VALUES = 20
_NEARLY_ALL = 0.9
_CURRENCY = words(r"curr?|currency|ccy|waers|wahr\w*|moneda|devise|valuta|mata uang")
_EXCHANGE = words("(exchange|exch|fx|conversion) rate|fx|wechselkurs|kurs")
_COUNT = words(
    r"qty|quantity|pcs|pieces|units|count|cnt|(number|no|nr) of|returns?|returned|failures|repairs"
    "|claims|menge|anzahl|stuck|stk|jumlah|cantidad|quantite"
)
_NO_COUNT = words(r"(no|nr|number|id|code|date|dt|flag)$|line|days|hours|cycles?|page|copy|meter")
_NO_AMOUNT = words(
    r"no|nr|num|number|id|code|date|dt|on|by|hours?|hrs?|time|days?|months?|qty|quantity|rate|pct"
    "|percent|km|miles|type|flag|op"
)
_PAID = words(r"approved|paid|settled|allowed|reimbursed|payable|payment|net|actual|incurred")
_WHOLE = words(rf"total|tot|gesamt\w*|claim|{_PAID.pattern}")
_SHARE = re.compile(rf"{COST_KINDS}|other|towing|mileage (cost|amount)")
_MONEY = re.compile("cost|amount|amt|value|charge|kosten|betrag|biaya")
_LESS = words(r"credits?|credited|haben|reversed|refunded")
_TO_COME = words(r"outstanding|reserved?|accrued|unpaid")
_OUT_OF_SERVICE = words(
    r"(sales )?return(s|ed)?|scrapped|stolen|written off|(in |dealer )?stock|unsold|inventory"
    r"|cancel\w*|void(ed)?|credit (note|memo)|retired|disposed|decommissioned|buy ?back|retoure?"
)
_SIDES = ({"D", "C"}, {"S", "H"}, {"DR", "CR"}, {"DEBIT", "CREDIT"})
_STATE = re.compile("stat|typ|kind|flag|movement|transaction")
_WHAT_THEY_ARE = {
    "refused": "count as repairs",
    "planned": "count as repairs",
    "campaign": "count as failures under warranty, so more like them are reserved for",
    "recovery": "are taken for claims or their credits, though a reserve is gross of recoveries",
    None: "count as repairs, though nothing says that such claims are paid",
}


@dataclass
class Unread:
    """One such column, with the sampled rows in which it is filled."""

    stakes: Stakes
    role: Role
    header: str
    rows: list[Row]  # each has its cell as `value`
    scale: float  # the table's rows for each one in the sample

    @property
    def name(self) -> str:
        return plain(self.header)

    @property
    def section(self) -> str:
        return self.stakes.section(self.role)

    @cached_property
    def values(self) -> set[str]:
        return {row["value"] for row in self.rows}

    @cached_property
    def numbers(self) -> list[tuple[Row, float]]:
        """Their sizes, without sign. Nothing, unless nearly every cell is a number."""
        found = [(row, n) for row in self.rows if (n := _number(row["value"])) is not None]
        return found if len(found) >= _NEARLY_ALL * len(self.rows) else []

    @cached_property
    def tallies(self) -> list[Row]:
        return self._tally(f"used_{self.role}")

    @property
    def unmarked_tallies(self) -> list[Row]:
        """Of the repairs that `open`, `campaigns` and `recoveries` leave as paid claims."""
        if not any(self.stakes.ledger.settings.repairs.marks.values()):
            return self.tallies
        self.stakes.ledger.warehouse.run("inputs/unmarked")
        return self._tally("unmarked_repairs")

    def _tally(self, table: str) -> list[Row]:
        path = "/" + self.header.replace("~", "~0").replace("/", "~1")
        return self.stakes.ledger.rows("meaning/values", table=table, path=path)

    def is_named(self, meaning: str) -> bool:
        """Whether `columns` has settled this meaning, if only to leave it unused."""
        settings = self.stakes.ledger.settings
        return meaning in (settings.units if self.section == "units" else settings.repairs).headers

    def example(self, row: Row) -> str:
        return f"{quoted(row['value'][:60])} in {self.stakes.place(row['position'], row['line'])}"

    def read_as(self, meaning: str) -> str:
        return f"columns = {{ {meaning} = {quoted(self.header)} }} in [{self.section}]"

    @property
    def confirm(self) -> str:
        return f"confirm with drop = {{ {quoted(self.header)} = [] }}"


def unread_columns(stakes: Stakes, role: Role) -> list[Unread]:
    """Those that no setting speaks of. An empty `drop` settles one, and so does a covariate."""
    ledger, settings, section = stakes.ledger, stakes.ledger.settings, stakes.section(role)
    own = settings.units if section == "units" else settings.repairs
    settled = [header for header, values in own.drop.items() if not values]
    settled += [*own.keep, *settings.model.covariates] if role == "units" else []
    loads = (load_of(ledger.warehouse, i.load_id) for i in ledger.inputs if i.role == section)
    headers = dict.fromkeys(
        column["header"]
        for load in loads
        for column in load["layout"]["columns"]
        if not column["meaning"] and squeeze(column["header"]) not in map(squeeze, settled)
    )
    sample = ledger.rows("meaning/sample", table=f"used_{role}", size=_SAMPLE) if headers else []
    filled: dict[str, list[Row]] = {header: [] for header in headers}
    for row in sorted(sample, key=lambda row: (row["position"], row["line"])):
        for header, value in json.loads(row["extra"] or "{}").items():
            if header in filled:
                filled[header].append(row | {"value": value})
    scale = sample[0]["of_rows"] / len(sample) if sample else 1
    return [Unread(stakes, role, header, rows, scale) for header, rows in filled.items()]


def outcomes(column: Unread) -> Iterator[str]:
    """Where a column holds outcomes, only the words that are known to mean a paid claim pass."""
    header, repairs = column.header, column.stakes.ledger.settings.repairs
    if repairs.headers.get("status") == "":
        return
    has_settled = any(SETTLED.fullmatch(plain(value)) for value in column.values)
    has_cents = any(re.search(r"[.,]\d\d\b", value) for value in column.values)
    if column.numbers and (has_cents or _MONEY.search(column.name)):
        return  # "Customer Pay" and "Approved" can head amounts
    is_outcome = len(column.values) <= _FEW_VALUES and (holds_outcomes(header) or has_settled)
    under = "status" if is_outcome and not holds_outcomes(header) else header
    if {value.upper() for value in column.values} in _SIDES:
        under = "debit or credit"
    if not is_outcome and {kind_of_value(v, under) for v in column.values} <= {None, "stands"}:
        return
    found: dict[str | None, list[Row]] = {}
    for tally in column.unmarked_tallies:
        kind = kind_of_value(tally["value"], under)
        if kind != "stands" and (kind == "recovery" or not tally["is_idle"]):
            found.setdefault(kind, []).append(tally)
    is_marked = any(squeeze(header) in map(squeeze, rules) for rules in repairs.marks.values())
    if not is_outcome or is_marked or len(column.tallies) == 1:
        found.pop(None, None)
    is_kept = squeeze(header) in map(squeeze, repairs.keep)  # which settles all but open claims
    for kind, tallies in found.items():
        if kind == "open" or not is_kept:
            yield _outcome_warning(column, kind, tallies)


def _outcome_warning(column: Unread, kind: str | None, tallies: list[Row]) -> str:
    stakes, header = column.stakes, quoted(column.header)
    values = sorted(tally["value"] for tally in tallies)
    rows, cost, unpriced = (sum(t[key] for t in tallies) for key in ("rows", "cost", "unpriced"))
    first = min((tally["position"], tally["line"]) for tally in tallies)
    start = (
        f"Rows with {listed(values)} under {header} ({count(rows, 'row')}, "
        f"{stakes.of_claims(unpriced, cost)}, as in {stakes.place(*first)})"
    )
    rule = f"{{ {header} = {quoted(values[:_FEW_VALUES])} }}"
    if kind == "open":
        return (
            f"{start} are open claims. They count as failures that are already paid, at the mean "
            "cost if they have none, so what is still owed on them is not in the reserve. "
            f"Reserve for them with open = {rule} in [repairs], or {column.confirm}."
        )
    if kind == "credit":
        return (
            f"{start} seem to be credits, but count as claims. Take them off the cost with "
            f"{column.read_as('sign')}, or {column.confirm}."
        )
    setting = {"campaign": "campaigns", "recovery": "recoveries"}.get(kind or "")
    apart = f"Account for them apart with {setting} = {rule} in [repairs]. Or leave"
    return (
        f"{start} {_WHAT_THEY_ARE[kind]}. {apart if setting else 'Leave'} them out with "
        f"drop = {rule}, or confirm with an empty list there."
    )


def currencies(column: Unread) -> Iterator[str]:
    stakes, wanted = column.stakes, column.stakes.ledger.settings.currency.upper()
    cost = stakes.header("cost")
    if cost is None or sign_in_header(cost) or column.is_named("currency"):
        return
    if _EXCHANGE.search(column.name):
        foreign = [t for t in column.tallies if _number(t["value"]) not in (None, 0, 1)]
    elif _holds_currencies(column):
        foreign = [t for t in column.tallies if wanted not in codes_of(t["value"])]
    else:
        return
    if foreign:
        yield (
            f"{quoted(column.header)} gives {count(sum(t['rows'] for t in foreign), 'row')} "
            f"another currency ({column.example(foreign[0])}), but their {quoted(cost)} is "
            f"taken as {stakes.money(sum(t['cost'] for t in foreign))}. Name the column of "
            'currency codes with columns = { currency = "…" } and convert at [rates], or use '
            "`keep` on that column; if they are converted already, "
            f"{column.confirm}."
        )


def _holds_currencies(column: Unread) -> bool:
    are_codes = [
        bool(re.fullmatch(SIGN, value)) and value == value.upper() for value in column.values
    ]
    if _CURRENCY.search(column.name):
        return any(are_codes) or _CURRENCY.fullmatch(column.name) is not None
    return bool(are_codes) and all(are_codes)


def counts(column: Unread) -> Iterator[str]:
    """A column of counts beside rows that are each taken for one repair, or for one unit."""
    stakes, of_units = column.stakes, column.role == "units"
    meaning = "quantity" if of_units else "count"
    if not _COUNT.search(column.name) or _NO_COUNT.search(column.name):
        return
    if not all(number.is_integer() for _, number in column.numbers):
        return
    if of_units and stakes.header(meaning, "units"):
        returned = [(row, n) for row, n in column.numbers if n]
        if returned and "return" in column.name:
            units = column.scale * sum(n for _, n in returned)
            yield (
                f"{quoted(column.header)} is not read ({column.example(returned[0][0])}), so "
                f"{units:,.0f} units that came back may count as sold ({stakes.of_units(units)}). "
                f"Export them as rows with a negative quantity, or {column.confirm}."
            )
        return
    odd = [(row, n) for row, n in column.numbers if n > 1]
    if not odd or column.is_named(meaning) or stakes.header(meaning, column.role):
        return
    if re.search("claim|repair|fail", column.name) if of_units else _counts_parts(column):
        return
    more = column.scale * sum(n - 1 for _, n in odd)
    yield (
        f"{quoted(column.header)} seems to be a count ({column.example(odd[0][0])}), but each row "
        f"is taken for one {'unit' if of_units else 'repair'}. That concerns "
        f"{stakes.of_units(more) if of_units else stakes.of_claims(more)}. Read it with "
        f'{column.read_as(meaning)}, or confirm with {meaning} = "" there.'
    )


def _counts_parts(column: Unread) -> bool:
    """On one machine's priced lines, a quantity that the cost includes changes nothing."""
    if any(row["quantity"] > 1 or row["cost"] is None for row, _ in column.numbers):
        return False
    if _SHARE.search(column.name) or any(row["is_further"] for row in column.rows):
        return not re.search(r"\b(unit|each|per)\b", plain(column.stakes.header("cost") or ""))
    one, more = (
        [float(row["cost"]) for row, n in column.numbers if (n > 1) == several]
        for several in (False, True)
    )
    return bool(one and more) and fmean(more) > 1.5 * fmean(one)


def amounts(columns: list[Unread]) -> Iterator[str]:
    """Amounts that may be the real cost, a part of it that is missing, or a credit against it."""
    cost = columns[0].stakes.header("cost") if columns else None
    if cost is None:
        return
    read = plain(cost)

    def adding(more: list[Unread]) -> str:
        terms = quoted([*cost.split(" + "), *(column.header for column in more)])
        return f"add it with columns = {{ cost = {terms} }} in [repairs]"

    money = [c for c in columns if not _NO_AMOUNT.search(c.name) and _is_money(c)]
    shares = [column for column in money if _SHARE.match(column.name)]
    if shares and not _WHOLE.search(read) and not _add_up_to_cost(shares):
        yield _amount_warning(shares, f"If {quoted(cost)} does not include that, {adding(shares)}")
    for column in money:
        if column in shares or (_add_up_to_cost([column]) and not _LESS.search(column.name)):
            continue
        if _TO_COME.search(column.name) and "incurred" not in read:
            yield _amount_warning([column], f"If that is still to be paid, {adding([column])}")
        elif _LESS.search(column.name) and "net" not in read:
            advice = f"take it off with {column.read_as('credit')}"
            yield _amount_warning([column], f"If that lowers the cost, {advice}")
        elif _PAID.search(column.name) and not _PAID.search(read) and not column.is_named("cost"):
            advice = f"read it in place of {quoted(cost)} with {column.read_as('cost')}"
            yield _amount_warning([column], f"If that is what the claims cost, {advice}")


def _amount_warning(columns: list[Unread], advice: str) -> str:
    first = columns[0]
    row = next(row for row, number in first.numbers if number)
    total = first.stakes.about(first.scale * _total(columns))
    return (
        f"The amounts under {listed(column.header for column in columns)} are not read ({total}, "
        f"such as {first.example(row)}). {advice}; or {first.confirm}."
    )


def _total(columns: list[Unread]) -> float:
    return sum(number for column in columns for _, number in column.numbers)


def _is_money(column: Unread) -> bool:
    """A bare "Labour" may be hours, and "Parts" a count or a part's number."""
    given = [number for _, number in column.numbers if number]
    if _MONEY.search(column.name) or sign_in_header(column.header) or not given:
        return bool(given)
    costs = [abs(float(row["cost"])) for row in column.rows if row["cost"]]
    return not costs or 0.1 < fmean(given) / fmean(costs) < 10


def _add_up_to_cost(columns: list[Unread]) -> bool:
    costs = {row["id"]: abs(row["cost"] or 0) for column in columns for row in column.rows}
    return abs(_total(columns) - float(sum(costs.values()))) < 0.02 * _total(columns)


def out_of_service(column: Unread) -> Iterator[str]:
    """Units that came back, or were never sold, are no longer at risk."""
    is_flag = _OUT_OF_SERVICE.fullmatch(column.name) is not None and len(column.values) < 3

    def is_out(value: str) -> bool:
        if is_flag:
            return kind_of_value(value, "void") == "refused"
        return _OUT_OF_SERVICE.fullmatch(plain(value)) is not None

    if column.stakes.header("ended", "units") or not (is_flag or _STATE.search(column.name)):
        return
    if any(map(is_out, column.values)):
        found = [t for t in column.tallies if is_out(t["value"]) and not t["is_idle"]]
        if units := sum(tally["count"] for tally in found):
            values = quoted(sorted(tally["value"] for tally in found))
            yield (
                f"{quoted(column.header)} says that {count(units, 'unit')} may not be in service "
                f"({column.example(found[0])}), but cover is reserved for each "
                f"({column.stakes.of_units(units)}). Leave them out with drop = "
                f"{{ {quoted(column.header)} = {values} }} in [{column.section}], or confirm with "
                "an empty list there."
            )


def _number(text: str) -> float | None:
    """Good enough to size a doubt: a last mark is the decimal one, unless three digits follow."""
    bare = re.sub(rf"{SIGN}|[\s'()+-]", "", text[:40])
    found = re.fullmatch(r"(\d[\d.,]*?)(?:[.,](\d{1,2}|\d{4,}))?", bare)
    if not found or re.search(r"\d[-/]\d|^\d\d?\.\d\d?\.\d{2,4}$", text):
        return None
    return float(f"{re.sub('[.,]', '', found[1])}.{found[2] or 0}")
