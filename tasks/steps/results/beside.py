"""The amounts beside the modelled reserve: adjustments, campaigns and supplier recoveries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ....models.accounting.money import ZERO, cents
from ....schemas.books import Adjustment
from ....schemas.names import DEFAULT_NAME, name_key
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger

UNALLOCATED = "unallocated"  # stands for the product of an adjustment that names none


@dataclass(frozen=True)
class Beside:
    """As of one date. Each row of `recoveries` has a product's `recovered` and `recoverable`."""

    adjustments: list[Row]
    campaigns: list[Row]
    recoveries: list[Row]


def campaign_rows(ledger: Ledger) -> list[Row]:
    rows = ledger.rows("segments/campaigns") if ledger.settings.repairs.campaigns else []
    return [{**row, "cost": cents(row["cost"])} for row in sorted(rows, key=campaign_order)]


def campaign_order(row: Row) -> tuple[date, str, str]:
    return row["date"] or date.min, row["product"], row["campaign"]


def recovery_rows(ledger: Ledger) -> list[Row]:
    return ledger.rows("segments/recoveries") if ledger.settings.repairs.recoveries else []


def product_of(line: Adjustment, products: Iterable[str]) -> str:
    names = {name_key(product): product for product in products}
    nobody = DEFAULT_NAME if [*names.values()] == [DEFAULT_NAME] else UNALLOCATED
    return names.get(name_key(line.product), line.product) if line.product else nobody


def drawings(
    settings: Settings, as_of: date, campaigns: Sequence[Row]
) -> Iterator[tuple[Adjustment, list[tuple[str, Decimal]]]]:
    """Each adjustment that has begun, with what each product's campaigns have drawn from it.

    They are drawn down in order, by the payments from their start to their end.
    """
    left = [row["cost"] for row in campaigns]
    for line in (line for line in settings.adjustments if line.start <= as_of):
        amount, named = cents(line.amount), line.campaigns(settings.campaigns)
        drawn, takings = ZERO, []
        for place, row in enumerate(campaigns):
            is_own = not line.product or name_key(line.product) == name_key(row["product"])
            is_during = line.start <= (row["date"] or line.start) <= line.end
            if row["campaign"] in named and is_own and is_during:
                taken = max(min(left[place], amount - drawn), -drawn)
                left[place], drawn = left[place] - taken, drawn + taken
                takings.append((row["product"], taken))
        yield line, takings


def adjustment_rows(
    settings: Settings, as_of: date, products: Sequence[str], campaigns: Sequence[Row]
) -> list[Row]:
    """Those in force, with what is left of each."""
    rows: list[Row] = []
    spelt: dict[str, str] = {}
    for line, takings in drawings(settings, as_of, campaigns):
        drawn, product = sum((taken for _, taken in takings), ZERO), product_of(line, products)
        if as_of <= line.end:
            rows.append(
                {
                    "position": len(rows) + 1,
                    "product": spelt.setdefault(name_key(product), product),
                    "amount": cents(line.amount) - drawn,
                    "reason": line.reason,
                    "drawn": drawn if line.campaigns(settings.campaigns) else None,
                }
            )
    return rows


def recovered_by_product(recoveries: Iterable[Row]) -> dict[str, Decimal]:
    recovered: dict[str, Decimal] = defaultdict(Decimal)
    for row in recoveries:
        recovered[row["product"]] += row["recovered"]
    return {product: cents(amount) for product, amount in recovered.items()}


def add_recoveries(totals: list[Row], segments: Sequence[Row], recoveries: Sequence[Row]) -> None:
    """To the rows of each product, and to the last one, which is of the whole."""
    *products, whole = totals
    recovered = recovered_by_product(recoveries)
    for total in products:
        own = ([r for r in t if r["product"] == total["product"]] for t in (segments, recoveries))
        total["recoverable"] = _recoverable(*own)
        total["recovered"] = recovered.get(total["product"], ZERO)
    whole |= {name: sum(row[name] for row in products) for name in ("recoverable", "recovered")}


def _recoverable(segments: Sequence[Row], recoveries: Sequence[Row]) -> Decimal:
    """Of one product. Each segment will recover the share of its cost that it has so far.

    A recovery that names none of the segments is shared among them by their cost.
    """
    paid = {
        row["component"]: float(row["paid"]) + row["paid_without_cost"] * row["claim_cost"]
        for row in segments
    }
    own = {row["component"]: float(row["on_claims"]) for row in recoveries}
    own = {component: amount for component, amount in own.items() if paid.get(component, 0) > 0}
    rest = sum(float(row["on_claims"]) for row in recoveries) - sum(own.values())
    common = rest / sum(paid.values()) if sum(paid.values()) > 0 else 0.0
    total = ZERO
    for row in segments:
        name = row["component"]
        share = common + (own[name] / paid[name] if name in own else 0.0)
        total += cents(float(row["reserve"]) * min(max(share, 0.0), 1.0))
    return total
