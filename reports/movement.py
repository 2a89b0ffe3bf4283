"""How the provision moved: the roll-forward, its causes, and the journal entry that books it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ..schemas.books import AccountingSettings
from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .wording import sentence

LINES = {
    "opening": "Opening balance",
    "new_warranties": "Warranties issued",
    "payments": "Payments",
    "estimate_change": "Change in estimate",
    "unwinding": "Unwinding of discount",
    "closing": "Closing balance",
}
# In the order in which the roll-forward works them out: what a rise means, and what a fall means.
CAUSES = {
    "adoption": (
        "the provision in the ledger was below the estimate",
        "the provision in the ledger was above the estimate",
    ),
    "changed method": (
        "this release of garansi puts a higher figure on the opening run's own files",
        "this release of garansi puts a lower figure on the opening run's own files",
    ),
    "corrected data": ("claims were corrected or withdrawn, or units were listed late",) * 2,
    "actual against expected claims": (
        "the period's claims cost more than expected",
        "the period's claims cost less than expected",
    ),
    "vintage": (
        "units sold or made in some months look worse than was thought",
        "units sold or made in some months look better than was thought",
    ),
    "calendar": (
        "units of every age are claiming more than was thought",
        "units of every age are claiming less than was thought",
    ),
    "new fit": (
        "the same models, fitted again, expect more claims",
        "the same models, fitted again, expect fewer claims",
    ),
    "new model": (
        "the evidence now favours models that expect more claims",
        "the evidence now favours models that expect fewer claims",
    ),
    "claim cost": (
        "each claim to come is expected to cost more than was thought",
        "each claim to come is expected to cost less than was thought",
    ),
    "exchange rates": (
        "the currencies in which claims are paid have risen",
        "the currencies in which claims are paid have fallen",
    ),
    "changed settings": ("terms, costs, rates or model settings were edited",) * 2,
    "extensions": (
        "units already sold were granted longer cover",
        "an extension of cover was shortened or withdrawn",
    ),
    "campaigns": (
        "campaigns paid more than the adjustments held for them",
        "campaign payments were taken back",
    ),
    "adjustments": ("management added an adjustment", "management released an adjustment"),
}
# The causes that the journal posts apart from the change in estimate.
_OWN_LINES = {
    "adoption": "True-up on adoption",
    "exchange rates": "Exchange rates",
    "extensions": "Extension of cover",
    "campaigns": "Campaign costs not provided for",
    "adjustments": "Adjustment",
}


def meaning(cause: str, amount: Decimal) -> str:
    """What happened, for a cause to move the estimate this way."""
    return CAUSES[cause][amount < 0] if cause in CAUSES else ""


@dataclass(frozen=True)
class Movement:
    opened: date | None  # None where the movement is since the first sale
    products: list[Row]
    total: dict[str, Decimal]
    changes: list[Row]  # by segment and cause
    causes: dict[str, Decimal]
    is_adoption: bool  # it opens from the balance in the company's ledger, and not from a close
    recoveries: list[Row]  # the roll-forward of the asset, by product

    @property
    def since(self) -> str:
        """What it opens from, in words."""
        if self.opened is None:
            return "the first sale"
        return f"the {'ledger balance' if self.is_adoption else 'close'} of {self.opened}"

    @property
    def change(self) -> Decimal:
        return self.total["closing"] - self.total["opening"]

    @property
    def main_cause(self) -> str:
        """The cause that did most to move the estimate the way it went."""
        return max(self.causes, key=lambda c: self.causes[c] * self.total["estimate_change"])

    def largest(self, cause: str) -> Row:
        """The segment that did most to move a cause the way it went."""
        rows = (row for row in self.changes if row["cause"] == cause)
        return max(rows, key=lambda row: row["amount"] * (self.causes[cause] or 1))

    def steps(self) -> list[tuple[str, Decimal]]:
        """All that lies between the two balances, with the change in estimate split by cause."""
        lines = [(LINES[line], self.total[line]) for line in ("new_warranties", "payments")]
        causes = [(sentence(cause), amount) for cause, amount in self.causes.items()]
        unwinding = (LINES["unwinding"], self.total["unwinding"])
        return [*lines, *(step for step in (*causes, unwinding) if step[1])]


def movement_of(run: StoredRun) -> Movement:
    products = run.view("rollforward", order="closing DESC, product")
    changes = run.view("estimate_changes")
    causes: dict[str, Decimal] = {}
    for row in changes:
        causes[row["cause"]] = causes.get(row["cause"], Decimal(0)) + row["amount"]
    opening = run.record["opening_run"]
    adopted = None if opening else run.settings.opening_before(run.as_of)
    opened = adopted.date if adopted else None
    return Movement(
        opened=StoredRun(run.warehouse, opening).as_of if opening else opened,
        products=products,
        total={line: sum((row[line] for row in products), Decimal(0)) for line in LINES},
        changes=changes,
        causes={cause: causes[cause] for cause in (*CAUSES, *causes) if cause in causes},
        is_adoption=adopted is not None,
        recoveries=run.view("recoveries"),
    )


def journal(movement: Movement, accounts: AccountingSettings) -> Iterator[Row]:
    """A debit and a credit for each movement of each product."""
    provision, expense = accounts.provision_account, accounts.expense_account
    apart: dict[str, dict[tuple[str, str], Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in (row for row in movement.changes if row["cause"] in _OWN_LINES):
        text = ": ".join(filter(None, (_OWN_LINES[row["cause"]], row["adjustment"])))
        account = accounts.exchange_account if row["cause"] == "exchange rates" else expense
        apart[row["product"]][text, account] += row["amount"]
    for row in movement.products:
        own = apart[row["product"]]
        entries = {
            (LINES["new_warranties"], expense): row["new_warranties"],
            (LINES["payments"], accounts.payments_account): row["payments"],
            (LINES["estimate_change"], expense): row["estimate_change"] - sum(own.values()),
            **own,
            (LINES["unwinding"], accounts.finance_account): row["unwinding"],
        }
        for (text, account), amount in entries.items():
            yield from _entry(row["product"], text, account, provision, amount)
    asset = accounts.recoveries_account
    for row in movement.recoveries:
        product, cleared = row["product"], accounts.payments_account
        yield from _entry(product, "Recoveries expected", asset, expense, row["recognised"])
        yield from _entry(product, "Recoveries received", asset, cleared, row["received"])


def _entry(product: str, text: str, debited: str, credited: str, amount: Decimal) -> Iterator[Row]:
    """A negative amount changes the sides."""
    if amount:
        debited, credited = (debited, credited) if amount > 0 else (credited, debited)
        entry = {"product": product, "description": text}
        yield {**entry, "account": debited, "debit": abs(amount), "credit": None}
        yield {**entry, "account": credited, "debit": None, "credit": abs(amount)}
