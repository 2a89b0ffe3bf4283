"""The roll-forward by product: the segments' movements, with all that stands beside the reserve."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from ....models.accounting.attribution import Movement
from ....models.accounting.money import ZERO, allocate, cents
from ....schemas.books import Opening
from ....schemas.names import name_key
from ....warehouse.connection import Row
from ..prepare.segmenting import Key
from .beside import Beside, drawings, product_of
from .costing import Tables
from .run_results import RunResults

_AMOUNTS = ("opening", "new_warranties", "payments", "estimate_change", "unwinding", "closing")
_ASSET = ("opening", "recognised", "received", "closing")


class Movements:
    """Products and components are matched by their keys, and spelt as the latest run has them."""

    def __init__(self, opening: RunResults | None, closing: RunResults, before: Beside) -> None:
        self._closing, self._before = closing, before
        self._names = {
            (kind, name_key(row[kind])): row[kind]
            for results in filter(None, (opening, closing))
            for row in (*results.beside.adjustments, *results.segments.values())
            for kind in ("product", "component")
            if kind in row
        }
        self._sums: dict[str, dict[str, Decimal]] = defaultdict(
            lambda: dict.fromkeys(_AMOUNTS, ZERO)
        )
        # By product, component, cause and the reason of an adjustment.
        self._changes: dict[tuple[str, str | None, str, str | None], Decimal] = defaultdict(Decimal)

    def _product(self, name: str) -> str:
        return str(self._names.setdefault(("product", name_key(name)), name))

    def tables(self, movements: Mapping[Key, Movement], adopted: Opening | None) -> Tables:
        self._add_segments(movements)
        self._add_adjustments()
        self._add_campaigns()
        if adopted:
            self._open_from(adopted)
        for (product, *_), amount in self._changes.items():
            self._sums[product]["estimate_change"] += amount
        for product, row in self._sums.items():
            if sum(row[name] for name in _AMOUNTS[:-1]) != row["closing"]:
                raise ArithmeticError(f"the roll-forward of {product} does not tie: {row}")
        keys = ("product", "component", "cause", "adjustment")
        return {
            "rollforward": [{"product": name, **row} for name, row in sorted(self._sums.items())],
            "estimate_changes": [
                {**dict(zip(keys, key, strict=True)), "amount": amount}
                for key, amount in self._changes.items()
                if amount
            ],
            "recoveries": self._recoveries(),
        }

    def _add_segments(self, movements: Mapping[Key, Movement]) -> None:
        for (product_key, component_key), moved in movements.items():
            product = self._product(product_key)
            component = self._names.get(("component", component_key), component_key)
            for name in set(_AMOUNTS) - {"estimate_change"}:
                self._sums[product][name] += getattr(moved, name)
            for cause, amount in moved.causes.items():
                self._changes[product, component, cause, None] += amount

    def _add_adjustments(self) -> None:
        closing = self._closing
        for end, sign, beside in (("opening", -1, self._before), ("closing", 1, closing.beside)):
            for line in beside.adjustments:
                product = self._product(line["product"])
                self._sums[product][end] += line["amount"]
                self._changes[product, None, "adjustments", line["reason"]] += sign * line["amount"]

    def _add_campaigns(self) -> None:
        """What an adjustment meets is paid from it, and is neither an expense nor a release."""
        closing = self._closing
        products = [row["product"] for row in closing.segments.values()]
        for sign, beside in ((-1, self._before), (1, closing.beside)):
            for row in beside.campaigns:
                self._pay(row["product"], sign * row["cost"], "campaigns")
            for line, takings in drawings(closing.settings, closing.as_of, beside.campaigns):
                for product, taken in takings:
                    self._pay(product, -sign * taken, "campaigns")
                    self._pay(product_of(line, products), sign * taken, "adjustments", line.reason)

    def _pay(self, name: str, amount: Decimal, cause: str, reason: str | None = None) -> None:
        self._sums[self._product(name)]["payments"] -= amount
        self._changes[self._product(name), None, cause, reason] += amount

    def _open_from(self, opening: Opening) -> None:
        """Put the ledger's balance in place of the one that the run's own figures imply.

        One balance for several products is shared in proportion to those.
        """
        implied = {product: row["opening"] for product, row in sorted(self._sums.items())}
        if isinstance(opening.balance, dict):
            held = {self._product(name): cents(x) for name, x in opening.balance.items()}
        else:
            weights = np.maximum([float(amount) for amount in implied.values()], 0.0)
            held = dict(zip(implied, allocate(cents(opening.balance), weights), strict=True))
        for product in {**implied, **held}:
            self._sums[product]["opening"] = held.get(product, ZERO)
            true_up = implied.get(product, ZERO) - held.get(product, ZERO)
            self._changes[product, None, "adoption", None] += true_up

    def _recoveries(self) -> list[Row]:
        """The asset's own roll-forward. What was received is negative, as payments are."""
        rows: dict[str, Row] = defaultdict(lambda: dict.fromkeys(_ASSET, ZERO))
        for end, sign, beside in (
            ("opening", -1, self._before),
            ("closing", 1, self._closing.beside),
        ):
            for total in beside.recoveries:
                row = rows[self._product(total["product"])]
                row[end] += total["recoverable"]
                row["received"] -= sign * total["recovered"]
                row["recognised"] += sign * (total["recoverable"] + total["recovered"])
        return [{"product": product, **row} for product, row in sorted(rows.items())]
