"""Signs that exports which read without a fault still do not mean what they were taken to."""

from collections.abc import Iterator

from ....warehouse.inputs import load_of
from ....warehouse.ledger import Ledger

# A month in which this many claims were due stays empty by chance about once in 20,000 times.
_BUSY_MONTH = 10
# The columns whose absence changes the figure without rejecting a row.
_OPTIONAL = {
    "repairs": ("cost", "component", "claim", "count", "reported"),
    "units": ("product", "quantity"),
}


def doubts_on(ledger: Ledger) -> Iterator[str]:
    if ledger.settings.repairs.shape != "nevada":
        yield from _lost_columns(ledger)
        yield from _empty_months(ledger)
    (reused,) = ledger.rows("inputs/reused_claims")
    if reused["rows"]:
        yield (
            f"A later file has the claim id of {reused['rows']:,} of the repair rows on another "
            f"unit, such as {reused['example']!r}, and replaces them. If each export numbers its "
            'claims afresh, the reserve is too low: set columns = { claim = "" } in [repairs].'
        )
    (signs,) = ledger.rows("inputs/signs")
    if signs["negative"] > signs["positive"]:
        yield (
            f"Most costs are negative ({signs['negative']:,}), and count as credits, not as "
            "failures. If the export writes payments with a minus, the reserve is too low: "
            'export them as positive amounts, or set columns = { sign = "" } if a credit '
            "column reversed their sign."
        )


def _lost_columns(ledger: Ledger) -> Iterator[str]:
    """A header that was renamed between two exports is no longer found, and nothing fails."""
    for role, meanings in _OPTIONAL.items():
        read = {
            source.file: {
                column["meaning"]: column["header"]
                for column in load_of(ledger.warehouse, source.load_id)["layout"]["columns"]
            }
            for source in ledger.inputs
            if source.role == role
        }
        is_converted = role == "repairs" and ledger.settings.rates.is_set
        for meaning in (*meanings, "currency") if is_converted else meanings:
            has = [file for file, headers in read.items() if meaning in headers]
            lacks = [file for file, headers in read.items() if meaning not in headers]
            if has and lacks:
                more = f" (nor in {len(lacks) - 1:,} more)" if lacks[1:] else ""
                yield (
                    f"No {meaning} column was found in {lacks[-1]}{more}, but {has[-1]} has "
                    f'"{read[has[-1]][meaning]}". If its header changed, give it that one again.'
                )


def _empty_months(ledger: Ledger) -> Iterator[str]:
    spans = [
        " to ".join(dict.fromkeys(f"{span[end]:%Y-%m}" for end in ("first", "last")))
        for span in ledger.rows("inputs/empty_months", fewest=_BUSY_MONTH)
    ]
    if spans:
        yield (
            f"The log has no claim in {', '.join(spans[:5])}{', …' if spans[5:] else ''}, between "
            "busy months. If an export is missing, the reserve is too low: add it."
        )
