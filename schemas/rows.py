"""The typed rows that intake hands to the warehouse, whatever the file's format or shape.

Intake only converts text. What depends on another row or file (an unknown unit, a repair before
the sale, a duplicate) and every range check (a missing unit, a negative age) is judged later.
"""

from dataclasses import dataclass

import pyarrow as pa

MONEY = pa.decimal128(18, 4)

# Raise this when a release reads the same bytes into other rows, or the ledger judges them by
# other rules. Files are then parsed again, and past runs keep their loads and those loads' rules.
READER_VERSION = 2

_ORIGIN = [
    # With `part`, `line` identifies a row in its file. It is the physical line where the record
    # starts, or the spreadsheet's row, counted from 1.
    ("line", pa.int64()),
    ("part", pa.int32()),  # 0, unless one line gives several rows, as in a Nevada chart
    ("raw", pa.string()),  # the record as written
    ("fault", pa.string()),  # why a required value is unreadable; such a row is rejected
    ("fault_column", pa.string()),
    ("fault_value", pa.string()),
    ("dropped", pa.bool_()),  # left out on purpose by the `keep` and `drop` settings
    ("unit", pa.string()),
]

# A date that is only a month is the first of that month, with its `_monthly` flag set.
REPAIRS = pa.schema(
    [
        *_ORIGIN,
        ("date", pa.date32()),
        ("date_monthly", pa.bool_()),
        ("age", pa.float64()),
        ("component", pa.string()),
        ("cost", MONEY),  # of the whole row, whatever its count
        ("usage", pa.float64()),
        ("claim", pa.string()),
        ("reported", pa.date32()),
        ("count", pa.int64()),  # 1 where the file gives none
        # Only for claims that carry their own sale date or product, because the units table holds
        # monthly totals or does not exist.
        ("sold", pa.date32()),
        ("sold_monthly", pa.bool_()),
        ("product", pa.string()),
        ("valued", pa.date32()),  # the day up to which the cost is the claim's whole cost
        ("extra", pa.string()),  # as for units; null if there is no other column
        ("kind", pa.string()),  # "open", "campaign", "recovery", "open campaign" or "open recovery"
        ("campaign", pa.string()),  # the value in `campaigns` that it matched
        ("currency", pa.string()),  # the ISO code of the cost; null for the project's currency
    ]
)

UNITS = pa.schema(
    [
        *_ORIGIN,
        ("sold", pa.date32()),
        ("sold_monthly", pa.bool_()),
        ("age", pa.float64()),
        ("product", pa.string()),
        ("quantity", pa.int64()),  # 1 where the file gives none
        ("usage", pa.float64()),
        ("usage_date", pa.date32()),
        # Each bound of the record is a date or an age, as the file has it. Where it is only a
        # month, `observed_from` is its first day and the other two are its last.
        ("observed_from", pa.date32()),
        ("observed_from_age", pa.float64()),
        ("observed_until", pa.date32()),  # records stop here, but the unit is still in service
        ("ended", pa.date32()),
        ("ended_age", pa.float64()),
        ("made", pa.date32()),
        ("price", MONEY),
        ("extra", pa.string()),  # every other column, as a JSON object of texts
        ("cover_end", pa.date32()),  # the unit's own last day of cover
    ]
)

READINGS = pa.schema(
    [*_ORIGIN, ("date", pa.date32()), ("age", pa.float64()), ("usage", pa.float64())]
)

# These two hold only sound rows. A month is its first day.
RATES = pa.schema(
    [
        ("line", pa.int64()),
        ("currency", pa.string()),
        ("month", pa.date32()),
        ("rate", pa.decimal128(18, 8)),  # the project's money for one unit of that currency
    ]
)

PLAN = pa.schema(
    [
        ("line", pa.int64()),
        ("month", pa.date32()),
        ("quantity", pa.int64()),
        ("product", pa.string()),
        ("price", MONEY),
    ]
)

# A bad optional value: its row is kept, with that value empty.
PROBLEMS = pa.schema(
    [
        ("line", pa.int64()),
        ("column", pa.string()),
        ("value", pa.string()),
        ("reason", pa.string()),  # the cause alone, so that problems can be grouped by it
    ]
)


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of one file. Some shapes give both repairs and units."""

    repairs: pa.Table | None = None
    units: pa.Table | None = None
    readings: pa.Table | None = None
    problems: pa.Table | None = None
    rates: pa.Table | None = None
    plan: pa.Table | None = None


@dataclass(frozen=True)
class Column:
    """How one column of a file was understood."""

    header: str
    meaning: str | None  # a column of the rows above; None where it is not used
    form: str  # such as "day-first dates" or "numbers with a decimal comma"


@dataclass(frozen=True)
class Layout:
    """How a file was understood."""

    format: str  # such as "CSV, UTF-8, semicolons, header on line 3"
    columns: tuple[Column, ...]
    currency: str | None = None  # the one sign or code that its amounts carry
    notes: tuple[str, ...] = ()  # such as a totals row that was passed over
    warnings: tuple[str, ...] = ()  # doubts that a setting would settle
    reader: int = READER_VERSION  # the first version stored none
