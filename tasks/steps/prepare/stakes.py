"""Where a doubt about the data can be seen, and roughly how much money it concerns."""

import json
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger

_SHOWN = 6


def quoted(text: object) -> str:
    """A text or a list as TOML writes it, so that advice can be copied into the settings."""
    return json.dumps(text, ensure_ascii=False)


def listed(texts: Iterable[str]) -> str:
    shown = [quoted(text[:60]) for text in texts]
    return ", ".join(shown[:_SHOWN]) + (", …" if shown[_SHOWN:] else "")


class Stakes:
    """Estimates rest on the mean cost and a flat rate of claims, since no model is fitted yet."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._at = {source.position: source for source in ledger.inputs}
        self._positions = {source.load_id: source.position for source in ledger.inputs}

    def file(self, position: int) -> str:
        return self._at[position].file

    def place(self, position: int, line: int) -> str:
        return f"{self.file(position)}, line {line}"

    def loaded_at(self, load_id: int | None, line: int | None) -> str:
        """As `place`. A unit that no row lists by itself has none."""
        if load_id is None or line is None:
            return "the files"
        return self.place(self._positions[load_id], line)

    def section(self, role: str) -> str:
        """The table of the settings whose files hold these rows. Some shapes have only one."""
        return role if self.ledger.settings.repairs.shape == "log" else "repairs"

    def header(self, meaning: str, role: str = "repairs") -> str | None:
        """What the latest file that has such a column calls it."""
        own = (at for at, i in reversed(self._at.items()) if i.role == self.section(role))
        return next(filter(None, (self.ledger.headers[at].get(meaning) for at in own)), None)

    def money(self, amount: Decimal | float) -> str:
        return f"{amount:,.2f} {self.ledger.settings.currency}"

    def about(self, amount: float) -> str:
        return f"about {amount:,.0f} {self.ledger.settings.currency}"

    def of_claims(self, claims: float, beside: Decimal | float = 0) -> str:
        """`claims` at the mean cost, beside an amount that is known."""
        if not claims:
            return self.money(beside)
        if not self.mean_cost:
            return f"the cost of {claims:,.0f} claims"
        return self.about(claims * self.mean_cost + float(beside))

    def of_units(self, units: float) -> str:
        """The whole cover of so many units."""
        return self.of_claims(units * self._flat["cover"] * self._flat["rate"])

    def of_unit_days(self, days: float) -> str:
        return self.of_claims(days * (self.ledger.settings.day or 1) * self._flat["rate"])

    def of_days(self, days: float) -> str:
        """The whole fleet's claims in so many recent days."""
        return self.of_claims(days * self._flat["daily"])

    @cached_property
    def mean_cost(self) -> float | None:
        logged: float | None = self.ledger.rows("meaning/mean_cost")[0]["mean_cost"]
        return logged or self.ledger.settings.costs.per_repair

    @cached_property
    def _flat(self) -> Row:
        return self.ledger.rows("meaning/flat_rate")[0]
