"""What a reader of the reserve should be told about its terms."""

from collections import Counter
from collections.abc import Iterator

from ....schemas.errors import InputError
from ....warehouse.ledger import Ledger
from .notes import Note, count

_USUAL_DELAY = 31  # days from a month end to its export
SEVERAL_REFUNDS = (
    "Each component of {} refunds the same price on its own first failure, and leaves the others "
    "covered. If one refund ends all of a unit's cover, make them one with merge in [repairs]; if "
    "each has a price of its own, set it in [warranty.components]."
)


def review_terms(ledger: Ledger) -> Iterator[Note]:
    """Refuse terms that these data cannot follow, and name the settings that have no effect."""
    settings = ledger.settings
    covers = [cover for _, cover in settings.warranty.all_covers()]
    pins = [
        name
        for name in ("usage_model", "acceleration")
        if getattr(settings.model, name) is not None
    ]
    if not pins and all(cover.is_plain and not cover.is_dated for cover in covers):
        return
    facts = ledger.rows("segments/usage_facts")
    unpriced, refunds = {}, Counter[tuple[str, float | None]]()
    for fact in facts:
        own = settings.warranty.covers(fact["product"], fact["component"])
        if fact["undated"] and len(own) > 1:
            raise InputError(
                f"the terms of {fact['product']!r} change with the sale date, but some of its "
                "units have none. Add sold to the units, or remove the changes from [warranty]."
            )
        if fact["unpriced"] and any(c.policy != "free" and not c.price for c in own):
            unpriced[fact["product"]] = fact["unpriced"]
        refunds.update({(fact["product"], one.price) for one in own if one.policy != "free"})
    for product in dict.fromkeys(product for (product, _), n in refunds.items() if n > 1):
        yield Note("warning", SEVERAL_REFUNDS.format(product))
    if refunds and settings.accounting.inflation:
        yield Note(
            "warning",
            "inflation in [accounting] raises refunds too. If they are shares of the price that "
            "was paid at the sale, the reserve should not have it.",
        )
    for product, units in unpriced.items():
        yield Note("note", f"{count(units, 'unit')} of {product}: no price, so the mean is taken.")
    if not any(fact["readings"] or fact["has_rate"] for fact in facts):
        for name in pins:
            yield Note("warning", f"{name} in [model] has no effect: no unit has a usage reading.")
    if all(cover.is_plain for cover in covers):
        return
    yield from _undated_readings(ledger)
    for row in ledger.rows("segments/odd_refunds"):
        yield Note(
            "warning",
            f"The refunds of {row['product']} in the log are {row['ratio']:.0%} of what the policy "
            "pays. The reserve follows the policy: check it, and the price.",
        )
    found, whole_log = ledger.rows("segments/cover_doubts")[0], settings.repairs.covers == "all"
    if found["repeats"] and not whole_log:
        yield Note(
            "warning",
            f"{count(found['repeats'], 'claim')} came after a refund, which ends the cover. If "
            "such claims are paid, the settings have the wrong policy and the reserve is too low.",
        )
    if found["unread"] and whole_log and any(cover.limits_usage for cover in covers):
        yield Note(
            "note",
            f"{count(found['unread'], 'repair')} of units with no reading: counted as covered in "
            "the payments, unless past the limit on age.",
        )


def _undated_readings(ledger: Ledger) -> Iterator[Note]:
    for row in ledger.rows("segments/undated_readings"):
        text = (
            f"{count(row['units'], 'reading')} of {row['product']}: no usage_date, so taken to be "
            "from the last day of the unit's records."
        )
        if row["days_later"] > _USUAL_DELAY:
            yield Note(
                "warning",
                f"{text} The files go on for {row['days_later']:,} days after the as-of date. If "
                "the readings are that late, usage rates are overstated: add usage_date.",
            )
        else:
            yield Note("note", text)
