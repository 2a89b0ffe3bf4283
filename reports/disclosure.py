"""The warranty note for a quarter or a year, summed from the closes in force."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from ..schemas.errors import CheckFailedError, InputError
from ..schemas.names import name_key
from ..warehouse.chain import require_intact
from ..warehouse.closes import all_closes, closes_in_force, stale_close
from ..warehouse.connection import Row, Warehouse
from ..warehouse.runs import StoredRun
from .movement import LINES, Movement, journal, movement_of
from .ratios import Ratios, ratios_of

ZERO = Decimal("0.00")
Lines = dict[str, Decimal]
# These lines are left out where neither period has an amount on them.
_ADOPTION, _EXCHANGE = "True-up on adopting this estimate", "Exchange differences"
_ACCRETION = "Accretion of the discount"
_OCCASIONAL = {_ADOPTION, _EXCHANGE, _ACCRETION}


@dataclass(frozen=True)
class Period:
    """Consecutive closes in force."""

    runs: list[StoredRun]

    @cached_property
    def movements(self) -> list[Movement]:
        return [movement_of(run) for run in self.runs]

    @property
    def opened(self) -> date | None:
        return self.movements[0].opened

    @property
    def closed(self) -> date:
        return self.runs[-1].as_of

    @property
    def title(self) -> str:
        start = self.opened + timedelta(days=1) if self.opened else "First sale"
        return f"{start} to {self.closed}"

    @cached_property
    def products(self) -> list[Row]:
        return _joined([movement.products for movement in self.movements], tuple(LINES))

    @cached_property
    def total(self) -> Lines:
        return {line: sum((row[line] for row in self.products), ZERO) for line in LINES}

    @cached_property
    def causes(self) -> Lines:
        causes: Lines = defaultdict(Decimal)
        for movement in self.movements:
            for cause, amount in movement.causes.items():
                causes[cause] += amount
        return dict(causes)

    @cached_property
    def recoveries(self) -> Lines | None:
        lines = ("opening", "recognised", "received", "closing")
        rows = _joined([movement.recoveries for movement in self.movements], lines)
        return {line: sum((row[line] for row in rows), ZERO) for line in lines} if rows else None

    @cached_property
    def ratios(self) -> Ratios:
        return ratios_of(self.runs[-1], self.opened, self.total)

    @cached_property
    def _changes(self) -> list[Decimal]:
        """Each product's change in estimate, less the causes that have lines of their own."""
        changes: Lines = defaultdict(Decimal)
        for movement in self.movements:
            for row in movement.changes:
                if row["cause"] not in ("adoption", "exchange rates"):
                    changes[name_key(row["product"])] += row["amount"]
        return list(changes.values())

    def asc_460(self) -> Lines:
        total = self.total
        return {
            "Balance at the beginning of the period": total["opening"],
            _ADOPTION: self.causes.get("adoption", ZERO),
            "Payments made under warranties": total["payments"],
            "Accruals for warranties issued in the period": total["new_warranties"],
            "Changes in accruals for pre-existing warranties": sum(self._changes, ZERO),
            _ACCRETION: total["unwinding"],
            _EXCHANGE: self.causes.get("exchange rates", ZERO),
            "Balance at the end of the period": total["closing"],
        }

    def ias_37(self) -> Lines:
        """A product whose estimate fell over the whole period has an unused amount reversed."""
        total, rises = self.total, sum((x for x in self._changes if x > 0), ZERO)
        return {
            "Carrying amount at the beginning of the period": total["opening"],
            _ADOPTION: self.causes.get("adoption", ZERO),
            "Additional provisions, with increases to existing ones": total["new_warranties"]
            + rises,
            "Amounts used": total["payments"],
            "Unused amounts reversed": sum(self._changes, ZERO) - rises,
            "Unwinding of the discount": total["unwinding"],
            _EXCHANGE: self.causes.get("exchange rates", ZERO),
            "Carrying amount at the end of the period": total["closing"],
        }

    def split(self) -> Lines:
        last = self.runs[-1].total
        return {"Current": last["current"], "Non-current": last["non_current"]}

    def reimbursements(self) -> Lines:
        if not self.recoveries:
            return {}
        titles = ("Asset at the beginning", "Recognised", "Received", "Asset at the end")
        return dict(zip(titles, self.recoveries.values(), strict=True))


def _joined(tables: list[list[Row]], lines: tuple[str, ...]) -> list[Row]:
    """Consecutive roll-forwards by product as one, from the first opening to the last closing."""
    sums: dict[str, Row] = defaultdict(lambda: dict.fromkeys(("product", *lines), ZERO))
    for place, table in enumerate(tables):
        left_out = {"opening": place > 0, "closing": place < len(tables) - 1}
        for row in table:
            own = sums[name_key(row["product"])]
            own["product"] = row["product"]
            own |= {line: own[line] + row[line] for line in lines if not left_out.get(line)}
    return sorted(sums.values(), key=lambda row: (-row["closing"], row["product"]))


@dataclass(frozen=True)
class Statement:
    title: str
    rows: list[tuple[str, list[Decimal | None]]]  # an amount for each period
    rolls: bool = True  # the last row is the sum of the others


@dataclass(frozen=True)
class Disclosure:
    period: Period
    prior: Period | None
    closes: list[Row]  # of the period, with those that were restated
    remarks: list[str]

    @property
    def periods(self) -> list[Period]:
        return [self.period, *([self.prior] if self.prior else [])]

    @property
    def heading(self) -> str:
        name = self.period.runs[-1].record["name"]
        return f"Warranty provision of {name}" if name else "Warranty provision"

    @property
    def currency(self) -> str:
        return str(self.period.runs[-1].record["currency"])

    def tables(self) -> list[Statement]:
        tables = []
        for title, lines_of in (
            ("US GAAP: ASC 460-10-50-8", Period.asc_460),
            ("IFRS: IAS 37.84", Period.ias_37),
            ("Expected timing of the closing balance: IAS 37.85(a)", Period.split),
            ("Expected reimbursements from suppliers: IAS 37.85(c)", Period.reimbursements),
        ):
            columns = [lines_of(period) for period in self.periods]
            names = dict.fromkeys(name for column in columns for name in column)
            rows = [(name, [column.get(name) for column in columns]) for name in names]
            if rows := [row for row in rows if any(row[1]) or row[0] not in _OCCASIONAL]:
                tables.append(Statement(title, rows, lines_of is not Period.split))
        return tables

    def uncertainty(self) -> str:
        """What IAS 37.85(b) asks for."""
        run = self.period.runs[-1]
        total, rate = run.total, run.settings.accounting.discount_rate
        low, high = (total[end] + total["adjustments"] for end in ("low", "high"))
        return (
            "The provision is the expected cost of the claims on units already sold, estimated "
            f"from the claims so far. Its 90% range is {low:,.2f} to {high:,.2f}"
            + (", with adjustments at their stated amounts. " if total["adjustments"] else ". ")
            + (f"It is discounted at {100 * rate:g}% a year." if rate else "It is not discounted.")
        )

    def journals(self) -> Iterator[Row]:
        """Every entry that was posted for the period, with the reversals that restatements need."""
        for close in self.closes:
            run = StoredRun(self.period.runs[0].warehouse, close["run_id"])
            posted = {"date": close["month"], "run_id": run.run_id}
            lines = list(journal(movement_of(run), run.settings.accounting))
            yield from ({**posted, **line} for line in lines)
            for line in () if close["in_force"] else lines:
                reversal = {"debit": line["credit"], "credit": line["debit"]}
                yield posted | line | reversal | {"description": f"Reversal: {line['description']}"}


def disclosure_of(warehouse: Warehouse, first: date, last: date) -> Disclosure:
    """`first` and `last` are the ends of the period's first and last months."""
    require_intact(warehouse)
    if last < first:
        raise InputError(f"--to {last:%Y-%m} is before --from {first:%Y-%m}")
    closes = closes_in_force(warehouse)
    if last not in (close["month"] for close in closes):
        closed = ", ".join(f"{close['month']:%Y-%m}" for close in closes[-4:]) or "none"
        raise InputError(
            f"{last:%Y-%m} is not closed, and the note is summed from closes. The latest: {closed}."
        )
    if (stale := stale_close(warehouse)) and stale["month"] <= last:
        raise CheckFailedError(
            f"{stale['month']:%Y-%m} opens from a figure that has since been restated, so the note "
            "would not tie. Run that month again and restate it, and then each later one."
        )

    def period_of(start: int, stop: int) -> Period | None:
        own = [close for close in closes if start <= _number(close["month"]) <= stop]
        if not own or _number(own[-1]["month"]) != stop:
            return None
        return Period([StoredRun(warehouse, close["run_id"]) for close in own])

    start, stop = _number(first), _number(last)
    period, length = period_of(start, stop), stop - start + 1
    assert period is not None
    prior = period_of(start - 12, stop - 12) if length <= 12 else None
    prior = prior or period_of(start - length, start - 1)
    posted = [close for close in all_closes(warehouse) if first <= close["month"] <= last]
    return Disclosure(period, prior, posted, list(_remarks(period, start, posted)))


def _number(day: date) -> int:
    return 12 * day.year + day.month


def _remarks(period: Period, start: int, closes: list[Row]) -> Iterator[str]:
    opening = period.movements[0]
    if opening.opened is None:
        yield (
            f"The close of {period.runs[0].as_of:%Y-%m} was the first, and had no [opening] "
            "balance, so the note runs from the first sale and opens at zero."
        )
    elif _number(opening.opened) != start - 1:
        yield (
            f"The month before the period is not closed, so the note opens from {opening.since}."
        )
    for close in (close for close in closes if close["restatement_reason"]):
        yield f"{close['month']:%Y-%m} was restated: {close['restatement_reason']}"
