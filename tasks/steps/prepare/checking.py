"""The gates between a validated ledger and a figure."""

from ....schemas.errors import CheckFailedError, InputError
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from .notes import Note, count, notes_on


def describe_cause(cause: Row) -> str:
    """Such as: repairs.csv, lines 4, 9 (unit 'X1'): unknown unit."""
    lines = ", ".join(str(line) for line in dict.fromkeys(cause["lines"]))
    more = cause["rows"] - len(cause["lines"])
    where = f"line{'s' if cause['rows'] > 1 else ''} {lines}{f' and {more:,} more' if more else ''}"
    example = f" {cause['example']!r}" if cause["example"] is not None else ""
    column = f" ({cause['column']}{example})" if cause["column"] else ""
    return f"{cause['file']}, {where}{column}: {cause['reason']}"


def refuse_rejects(ledger: Ledger) -> None:
    limit = ledger.settings.repairs.max_rejected
    for table, rows in ledger.row_counts().items():
        # Rows that repeat or are dropped must not dilute the share.
        judged = rows["accepted"] + rows["rejected"]
        if rows["rejected"] > limit * judged:
            causes = [cause for cause in ledger.rows("ledger/causes") if cause["rejected"]]
            raise CheckFailedError(
                f"{rows['rejected']:,} of {count(judged, 'row')} of {table} rejected "
                f"({rows['rejected'] / judged:.1%}), above max_rejected = {limit:g}. "
                "No figure was published.\n"
                + "\n".join(f"  {describe_cause(cause)}" for cause in causes[:5])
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
    return notes_on(ledger, facts)
