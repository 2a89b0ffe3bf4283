"""Which date is which: a repair follows its sale, and a report follows its repair."""

import numpy as np
import pyarrow.compute as pc

from .choices import Choices
from .join import Join
from .sample import Column, Floats, agree, follows, share

_LONGEST_USUAL_LAG = 120  # days, from a repair to its report


def is_cover_end(column: Column) -> bool:
    return column.says("expiry") or (column.says("warranty") and column.says("end"))


def _start_of_cover(column: Column) -> int | None:
    """How near the header's event is to the start of cover: 0 is the start itself."""
    if is_cover_end(column):
        return None
    if column.says("in service") or (column.says("warranty") and column.says("start")):
        return 0
    events = ("sold", "delivered", "shipped")
    return next((rank for rank, event in enumerate(events, 1) if column.says(event)), None)


def _by_nearness(columns: list[Column]) -> list[list[Column]]:
    return [[c for c in columns if _start_of_cover(c) == rank] for rank in range(4)]


def guess_repair_dates(log: Choices, units: Choices | None, join: Join | None) -> None:
    of_units = [join.of_unit(c.days) for c in units.sample.dates] if units and join else []

    def belongs_to_unit(column: Column) -> bool:
        if any(agree(column.days, days) for days in of_units) and not column.says("failed"):
            return True
        is_sale = _start_of_cover(column) in (0, 1, 2) and not column.says("claim", "failed")
        named = is_sale or is_cover_end(column) or column.says("made")
        return named or (not column.says("failed", "repaired") and _same_for_a_unit(column, log))

    dates = log.free(lambda c: c.is_date and not c.says("touched"))
    own = [column for column in dates if belongs_to_unit(column)]
    dates = [c for c in dates if c not in own and (len(c.values) > 1 or c.filled < 10)]
    if "age" not in log.chosen and (dates or not log.known("date")):
        _repair_date(log, dates, has_units=join is not None)
    if date := log["date"]:
        _report_date(log, date, [column for column in dates if column is not date])
    if join is None:  # each claim's own sale date places it
        log.settle("sold", *_by_nearness(own))


def _same_for_a_unit(column: Column, log: Choices) -> bool:
    """Whether units with several repairs have the same date on them all."""
    if (unit := log["unit"]) is None:
        return False
    first = pc.fill_null(pc.index_in(unit.texts, unit.texts), 0).to_numpy()
    # Lines of one claim share every date, so only rows that differ in some other count.
    others = [c.days for c in log.sample.dates if c is not column]
    again = np.any([np.abs(days - days[first]) > 0 for days in others], axis=0) if others else False
    return bool(np.sum(again) >= 5 and agree(column.days[again], column.days[first][again]))


def _repair_date(log: Choices, dates: list[Column], has_units: bool) -> None:
    filled = [column for column in dates if column.filled > 0.8 * len(log.sample)] or dates
    events = [column for column in filled if not column.says("reported", "closed")]
    named = [c for c in events if c.says("failed")] or [c for c in events if c.says("repaired")]
    named = named or [column for column in log.known("date") if column in filled]
    pool = named or filled
    earliest = [c for c in pool if all(follows(other.days, c.days) for other in pool)]
    # With no list of units to rule it out, the earliest of several dates may be the sale's.
    if earliest and (named or has_units or len(pool) == 1 or earliest[0].says("reported")):
        log.take("date", earliest[0])
    else:
        log.ask("date", pool)


def _report_date(log: Choices, date: Column, others: list[Column]) -> None:
    later = [c for c in others if follows(c.days, date.days) and not agree(c.days, date.days)]
    posted = [column for column in later if column.says("posted")]
    later = [column for column in later if not column.says("closed", "posted")]
    named = [c for c in later if c.says("reported")] or [
        c for c in later if c.says("claim", "case")
    ]
    unknown = [c for c in later if not c.says("failed", "repaired", "shipped", "order")]
    if named := named or posted:
        earliest = [c for c in named if all(follows(other.days, c.days) for other in named)]
        log.settle("reported", log.known("reported"), earliest[:1], named)
    elif len(unknown) == 1 and np.nanmedian(unknown[0].days - date.days) <= _LONGEST_USUAL_LAG:
        log.take("reported", unknown[0])
    else:
        log.ask("reported", [c for c in others if c.says("reported")] or unknown)


def guess_unit_dates(units: Choices, join: Join | None, repaired: Floats | None) -> None:
    def precedes_repairs(column: Column) -> bool:
        if join is None or repaired is None:
            return True
        days = join.of_unit(column.days)
        return not share(repaired < days, repaired, days) > 0.3

    units.settle("cover_end", units.free(lambda c: c.is_date and is_cover_end(c)))
    units.settle(
        "made", units.known("made"), units.free(lambda c: c.is_date and c.says("made"))[:1]
    )
    others = ("usage_date", "observed_from", "observed_until", "ended")
    spoken_for = [column for meaning in others for column in units.known(meaning)]
    dates = units.free(lambda c: c.is_date and not (is_cover_end(c) or c.says("touched", "made")))
    dates = [column for column in dates if column not in spoken_for]
    before = [column for column in dates if precedes_repairs(column)]
    ranks = _by_nearness(before)
    unnamed = [c for c in before if _start_of_cover(c) is None and not c.says("reported")]
    best = next(filter(None, ranks), [])
    if (
        best
        and ranks[3] == best
        and (later := [c for c in unnamed if follows(c.days, best[0].days)])
    ):
        units.ask("sold", [*later, *best])  # shipping comes before the sale, which this may be
    elif best and 2 * best[0].filled < max(column.filled for column in before):
        units.ask("sold", before)
    elif not units.known("age") or best:
        units.settle("sold", *ranks, unnamed, before)
        units.ask("sold", dates)
    if sold := units["sold"]:
        ends = [c for c in dates if c not in before and np.nanmedian(c.days - sold.days) > 80]
        units.ask("cover_end", [column for column in ends if _start_of_cover(column) is None])
