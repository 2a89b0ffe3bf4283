"""How the provision moved: the roll-forward, its causes, and the journal entry that books it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ..schemas.settings import AccountingSettings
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
    "changed settings": ("terms, costs, rates or model settings were edited",) * 2,
    "adjustments": ("management added an adjustment", "management released an adjustment"),
}


def meaning(cause: str, amount: Decimal) -> str:
    """What happened, for a cause to move the estimate this way."""
    return CAUSES[cause][amount < 0] if cause in CAUSES else ""


@dataclass(frozen=True)
class Movement:
    opened: date | None  # None before the first close, when the movement is since the first sale
    products: list[Row]
    total: dict[str, Decimal]
    changes: list[Row]  # by segment and cause
    causes: dict[str, Decimal]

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
    return Movement(
        opened=StoredRun(run.warehouse, opening).as_of if opening else None,
        products=products,
        total={line: sum((row[line] for row in products), Decimal(0)) for line in LINES},
        changes=changes,
        causes={cause: causes[cause] for cause in (*CAUSES, *causes) if cause in causes},
    )


def journal(movement: Movement, accounts: AccountingSettings) -> Iterator[Row]:
    """A debit and a credit for each movement of each product."""
    against = {
        "new_warranties": accounts.expense_account,
        "payments": accounts.payments_account,
        "estimate_change": accounts.expense_account,
        "unwinding": accounts.finance_account,
    }
    for product in movement.products:
        for line, other in against.items():
            amount = product[line]
            if not amount:
                continue
            pair = (other, accounts.provision_account)
            debited, credited = pair if amount > 0 else pair[::-1]
            entry = {"product": product["product"], "description": LINES[line]}
            yield {**entry, "account": debited, "debit": abs(amount), "credit": None}
            yield {**entry, "account": credited, "debit": None, "credit": abs(amount)}
