"""What to tell a reader about the opening balance, longer cover, open claims and campaigns."""

import math
from collections.abc import Iterator

from ....schemas.errors import InputError
from ....schemas.project import parse_settings
from ....schemas.settings import Settings
from ....warehouse.closes import opening_run
from ....warehouse.ledger import Ledger
from ....warehouse.runs import StoredRun
from ....warehouse.terms import term_rows
from .notes import Note, count
from .stakes import Stakes, quoted

_FAR_DEARER = 1.25
_SMALL_SHARE = 0.01


def review_books(stakes: Stakes) -> Iterator[Note]:
    ledger = stakes.ledger
    warnings = [*_opening(ledger), *_marked_rows(stakes)]
    if ledger.settings.repairs.covers == "warranty":
        warnings += [*_longer_term(stakes), *_later_ends(stakes)]
    yield from (Note("warning", text) for text in warnings)
    yield from (Note("note", text) for text in (*_extensions(ledger), *_drawn_down(ledger)))


def _opening(ledger: Ledger) -> Iterator[str]:
    held = ledger.settings.opening
    since = held and opening_run(ledger.warehouse, ledger.as_of)
    if held and ledger.as_of < held.date:
        yield (
            f"The as-of date is before {held.date}, the date of the balance in [opening]. The "
            "roll-forward runs from the first sale, and this run cannot be closed."
        )
    elif since and StoredRun(ledger.warehouse, since).settings.opening != held:
        yield (
            f"[opening] has changed, but only the first close opens from it: this run opens from "
            f"run {since}. To use it, restate the first closed month and those after it."
        )


def _extensions(ledger: Ledger) -> Iterator[str]:
    granted = ledger.settings.granted_by(ledger.as_of)
    for later in (one for one in ledger.settings.extensions if one not in granted):
        yield f"The extension of {later.date} is not granted yet, and is no part of the reserve."
    if not granted:
        return
    (row,) = ledger.rows("segments/extended")
    if row["undated"] and any(one.date < ledger.as_of for one in granted):
        raise InputError(
            "[[extensions]] need each unit's sale date, to tell its age on the day of the grant, "
            "and some units have none. Add sold to the units."
        )
    yield (
        f"Extensions lengthen the cover of {count(row['units'], 'unit')}. That of "
        f"{row['lapsed']:,} had run out before, and resumes on the day of the grant."
    )


def _drawn_down(ledger: Ledger) -> Iterator[str]:
    settings = ledger.settings
    for line in settings.adjustments:
        names = line.campaigns(settings.campaigns)
        if names and line.campaign is None and line.start <= ledger.as_of <= line.end:
            yield (
                f"The campaign {names[0]!r} draws down the adjustment whose reason names it. "
                'If it should not, set campaign = "" in that adjustment.'
            )


def _marked_rows(stakes: Stakes) -> Iterator[str]:
    repairs = stakes.ledger.settings.repairs
    for row in stakes.ledger.rows("meaning/beside") if any(repairs.marks.values()) else ():
        if not row["rows"]:
            continue
        place = stakes.loaded_at(*row["place"])
        if row["kind"] == "stale":
            yield (
                f"{count(row['rows'], 'claim')} of over a year ago still open, as in {place}, and "
                f"reserved at {stakes.of_claims(row['rows'])}. If they are settled or refused, "
                "export their final status."
            )
        elif row["kind"] == "owed":
            yield (
                f"{count(row['rows'], 'open row')} ({stakes.money(row['cost'] or 0)}) left out, as "
                f"in {place}: each is a credit, or its claim also has a settled or dropped row. "
                "Any of that which is still owed is not in the reserve; hold it as an adjustment."
            )
        elif row["kind"] == "open campaign":
            yield (
                f"{count(row['rows'], 'campaign row')} still open ({stakes.money(row['cost'] or 0)}"
                f"), as in {place}. They are unpaid, and only an adjustment provides for them."
            )
        elif row["kind"] == "two signs":
            yield (
                f"The recoveries have both signs, as in {place}. The {row['rows']:,} with the "
                "rarer one count as paid back to the supplier. If not, export all with one sign."
            )
        elif row["kind"] != "open":
            rows = count(row["rows"], f"{row['kind']} row")
            yield f"{rows} with no amount, as in {place}, counted as 0. Add the amounts."
        elif row["cost"] > _FAR_DEARER * row["rows"] * (stakes.mean_cost or math.inf):
            yield (
                f"The log shows {stakes.money(row['cost'])} on {count(row['rows'], 'open claim')}, "
                f"as in {place}, but open claims are reserved at the mean cost: "
                f"{stakes.of_claims(row['rows'])}. If those amounts are likely to be paid, hold "
                "the difference as an adjustment."
            )


def _longer_term(stakes: Stakes) -> Iterator[str]:
    """A term that was edited upwards makes ages that the log never saw count as free of claims."""
    ledger, settings = stakes.ledger, stakes.ledger.settings
    if (earlier := _earlier_settings(ledger)) is None:
        return
    warehouse = ledger.warehouse
    pairs = [(row["product"], row["component"]) for row in warehouse.select("FROM segments")]
    warehouse.select("CREATE OR REPLACE TEMP TABLE earlier_terms AS FROM terms LIMIT 0")
    warehouse.insert("earlier_terms", term_rows(earlier, pairs))
    for row in ledger.rows("meaning/longer_term"):
        rate = row["last_third"] / row["time_last"]
        due = rate * row["time_after"]
        if row["after"] < min(0.7 * due, due - 2 * math.sqrt(due)):
            yield (
                f"The term of {row['product']} is longer than the {row['length']:,.0f} "
                f"{settings.repairs.age_unit} of an earlier run, and the log contradicts that: it "
                f"has {count(row['after'], 'claim')} past that age, where about {due:,.0f} were "
                "due. Those ages count as free of failures, so the reserve is too low; at the "
                f"earlier rate they would cost {stakes.of_claims(rate * row['time_to_come'])}. Put "
                "the old term back. Grant longer cover with [[extensions]], try it with "
                "`garansi what-if --months`, or give it to new sales with [[warranty.changes]]."
            )


def _later_ends(stakes: Stakes) -> Iterator[str]:
    """The same fault as a longer term, made by the system that exports `cover_end`."""
    if not (header := stakes.header("cover_end", "units")):
        return
    (row,) = stakes.ledger.rows("meaning/later_ends")
    if row["units"] and row["unit_days"] > _SMALL_SHARE * (row["observed"] or 0):
        yield (
            f"{quoted(header)} has moved on for {count(row['units'], 'unit')} whose cover an "
            f"earlier run saw end, as in {stakes.loaded_at(*row['place'])}. The time without cover "
            f"counts as free of failures, and is {row['unit_days'] / row['observed']:.0%} of all "
            "that was observed, so the reserve is too low by about that share. Export the ends as "
            "they were at the sale, and grant the longer cover with [[extensions]]."
        )


def _earlier_settings(ledger: Ledger) -> Settings | None:
    """Those of the latest run that had other terms."""
    for row in ledger.warehouse.select(
        "SELECT settings FROM store.runs WHERE status = 'succeeded' "
        "GROUP BY settings ORDER BY max(number) DESC"
    ):
        earlier = parse_settings(row["settings"])
        if earlier.warranty != ledger.settings.warranty and earlier.day == ledger.settings.day:
            return earlier
    return None
