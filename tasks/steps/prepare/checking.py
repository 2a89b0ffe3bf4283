"""The gates between a validated ledger and a figure."""

from collections.abc import Iterator

from ....schemas.errors import CheckFailedError, InputError
from ....warehouse.ledger import Ledger
from . import unread
from .book_notes import review_books
from .line_doubts import doubts_on_lines, how_rows_were_read
from .notes import Note, cost_rejected, count, describe_cause, notes_on, rejections
from .sense import sense_of
from .stakes import Stakes
from .unread_dates import dates_of_repairs, dates_of_units


def refuse_rejects(ledger: Ledger) -> None:
    limit = ledger.settings.repairs.max_rejected
    for table, rows in ledger.row_counts.items():
        # Rows that repeat or are dropped must not dilute the share.
        judged = rows["accepted"] + rows["rejected"]
        if rows["rejected"] > limit * judged:
            raise CheckFailedError(
                f"{rows['rejected']:,} of {count(judged, 'row')} of {table} rejected "
                f"({rows['rejected'] / judged:.1%}), above max_rejected = {limit:g}. "
                f"{cost_rejected(ledger)}No figure was published.\n"
                + "\n".join(f"  {describe_cause(cause)}" for cause in rejections(ledger)[:5])
            )


def review(ledger: Ledger) -> list[Note]:
    """Refuse gaps that can give no figure, and say what is notable about the others."""
    facts = ledger.rows("ledger/findings")[0]
    if not facts["units"]:
        later = f": all {facts['unsold']:,} were sold later" if facts["unsold"] else ""
        raise InputError(f"no unit is in service on {ledger.as_of}{later}")
    if facts["overdrawn_batch"]:
        raise InputError(
            f"batch {facts['overdrawn_batch']!r} has more returns than units. If repaired units go "
            'back into service, set after_repair = "stays" in [repairs].'
        )
    if ledger.settings.repairs.shape == "nevada" and ledger.settings.sale_timing == "end":
        for cell in ledger.rows("inputs/same_month"):
            raise InputError(
                f"{cell['file']}, line {cell['line']}: {count(cell['count'], 'return')} in the "
                "month of shipment, but units are taken to start at that month's end. Say when "
                'they do, under [units]: sale_timing = "middle" (spread over the month) or "start".'
            )
    read, *parts = ledger.cost_totals() or [{"cost": 0}]
    if read["cost"] != sum(part["cost"] for part in parts):
        raise ArithmeticError(f"the cost read is not the cost accounted for: {[read, *parts]}")
    notes = notes_on(ledger, facts)
    if ledger.reader == 1:  # its loads lack what these checks look at
        return notes
    stakes = Stakes(ledger)
    warnings = [*doubts_on_repairs(stakes), *_doubts_on_units(stakes), *sense_of(stakes, facts)]
    return [
        *notes,
        *review_books(stakes),
        *(Note("warning", text) for text in warnings),
        *(Note("note", text) for text in how_rows_were_read(stakes)),
    ]


def doubts_on_repairs(stakes: Stakes, is_alone: bool = False) -> Iterator[str]:
    """A file that `is_alone` has no currency, units or terms to be held against."""
    columns = unread.unread_columns(stakes, "repairs")
    checks = [unread.outcomes, unread.counts]
    checks += [] if is_alone else [unread.currencies, dates_of_repairs]
    for column in columns:
        yield from next(filter(None, (list(check(column)) for check in checks)), [])
    yield from unread.amounts(columns)
    yield from doubts_on_lines(stakes)


def _doubts_on_units(stakes: Stakes) -> Iterator[str]:
    checks = [dates_of_units]
    if stakes.ledger.settings.repairs.shape == "log":  # else the same rows were seen as repairs
        checks += [unread.out_of_service, unread.counts]
    for column in unread.unread_columns(stakes, "units"):
        yield from next(filter(None, (list(check(column)) for check in checks)), [])
