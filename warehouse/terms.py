"""The warranty's terms as rows, for the ledger's queries."""

from collections.abc import Iterable, Sequence
from datetime import date

from ..schemas.settings import Settings
from .connection import Row

Pair = tuple[str, str]


def term_rows(settings: Settings, pairs: Iterable[Pair]) -> list[Row]:
    """One for each product, component and period of sales."""
    day, rows = settings.day or 1.0, []
    for product, component in pairs:
        covers = settings.warranty.covers(product, component)
        ends = [*(cover.sold_from for cover in covers[1:]), date.max]
        rows += [
            {
                "product": product,
                "component": component,
                "period": period,
                "since": cover.sold_from,
                "until": until,
                "months": cover.months,
                "length": cover.length(day),
                "region": cover.region,
                "first_months": int(cover.ages.values[0]) if cover.ages.unit == "months" else None,
                "first_length": cover.ages.in_age_unit(day)[0],
                "first_usage": float(cover.usages[0]),
                "usage": float(cover.usages[-1]),
                "policy": cover.policy,
                "price": cover.price,
                "free_length": cover.free_length(day),
                "free_usage": cover.free_usage,
            }
            for period, (cover, until) in enumerate(zip(covers, ends, strict=True))
        ]
    return rows


def extension_rows(settings: Settings, pairs: Iterable[Pair], as_of: date) -> list[Row]:
    """One for each product, component and extension that has been granted."""
    return [
        {
            "product": product,
            "component": component,
            "date": extension.date,
            "months": extension.months,
            "length": extension.length_in_days * (settings.day or 1.0),
        }
        for product, component in pairs
        for extension in settings.granted_by(as_of)
        if extension.applies_to(product, component)
    ]


def segment_rows(settings: Settings, pairs: Sequence[Pair], as_of: date) -> list[Row]:
    """Components of one product are kin if their claims are logged over the same region."""
    kinds: dict[object, int] = {}
    rows = []
    for number, (product, component) in enumerate(pairs):
        covers = settings.warranty.covers(product, component)
        regions = tuple((one.sold_from, one.ages, one.usages, one.region) for one in covers)
        logged = (product, settings.repairs.covers == "all" or regions)
        new = settings.warranty.terms(product, component, as_of)
        rows.append(
            {
                "segment": number,
                "product": product,
                "component": component,
                "length": new.length(settings.day or 1.0),
                "is_plain": all(one.is_plain for one in covers),
                "has_rate": settings.warranty.assumed_rate(product) is not None,
                "kin": kinds.setdefault(logged, len(kinds)),
            }
        )
    return rows
