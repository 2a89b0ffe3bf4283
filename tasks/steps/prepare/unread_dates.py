"""Unread columns that bear on time: when cover starts and ends, and when a claim became known."""

import re
from collections.abc import Iterator
from datetime import date
from statistics import fmean

import pyarrow as pa

from ....intake.values.dates import ORDERS, DateForm
from ....schemas.warranty import DAYS_PER_MONTH
from ....schemas.words import NO, plain, words
from ....warehouse.connection import Row
from .stakes import listed, quoted
from .unread import Unread

_APART = 16  # days, on average; a date that is only a month is up to this far from its middle
_LAG = 3
_CENTURY = 36525
_COVER = r"warr\w*|wty|wrnty|garant\w*|guarantee|gewahr\w*|cover(age|ed)?|contract"
_ENDS = words(r"ends?|ending|exp|expir\w*|until|through|thru|to|bis|\w*ende|ablauf\w*|fin|akhir")
# Dates that may start the cover, the likeliest first.
_STARTS = (
    words(rf"({_COVER})( \w+)? (start|begin|from)\w*|start of ({_COVER})|in ?service|\w+beginn"),
    words(r"sales?|sold|retail\w*|purchas\w*|verkauf\w*|customer|end user"),
    words(r"regist\w*|deliver\w*|install\w*|commission\w*|activat\w*|hand ?over|start ?up"),
    words(r"ship\w*|invoic\w*|billing|dispatch\w*|wholesale|dealer"),
)
_LEAVES = words(r"return\w*|scrap\w*|cancel\w*|retire\w*|dispos\w*|decommission\w*|void\w*")
_REPORTS = words(
    r"report\w*|rpt|subm\w*|receiv\w*|rcvd|recd|enter\w*|entry|creat\w*|log\w*|notif\w*|filed"
    r"|regist\w*|claim\w*|post\w*|book\w*|erfass\w*|meld\w*|eingang\w*|buchung\w*|lapor\w*"
)
_FAILS = words(r"fail\w*|repair\w*|incident|breakdown|occur\w*|ausfall\w*|schaden\w*")
_TERM = words(rf"{_COVER}|term|extended|extension|(service|care|protection) plan")
_NO_TERM = words(r"no|nr|number|id|status|price|cost|provider|km|miles|hours|claims?|payment")

Gaps = list[tuple[Row, int]]  # rows, each with the days from its own date to the unread one


def dates_of_repairs(column: Unread) -> Iterator[str]:
    stakes, settings = column.stakes, column.stakes.ledger.settings
    if _ENDS.search(column.name) and _TERM.search(column.name):
        if settings.repairs.shape == "log" and not stakes.header("cover_end", "units"):
            yield from _end_of_cover(column)
        return
    is_settled = column.is_named("reported") or settings.model.report_lag_days is not None
    if is_settled or stakes.header("reported"):
        return
    later, earlier = _REPORTS.search(column.name), _FAILS.search(column.name)
    gaps = _gaps(column) if later or earlier else []
    gaps = [(row, gap) for row, gap in gaps if not row["is_further"]]
    if len({row["value"] for row, _ in gaps}) < 3:  # such as the day of the export
        return
    lag, read = fmean(gap for _, gap in gaps), quoted(stakes.header("date"))
    if later and lag > _LAG:
        advice = f"Read it with {column.read_as('reported')}"
    elif earlier and lag < -_LAG and not _FAILS.search(plain(read)):
        advice = f"Set columns = {{ date = {quoted(column.header)}, reported = {read} }}"
    else:
        return
    yield (
        f"{quoted(column.header)} is not read, and is {abs(lag):,.0f} days from {read} on average "
        f"({column.example(gaps[0][0])}). If claims take that long to be reported, those still on "
        f"their way are missing from the reserve ({stakes.of_days(abs(lag))}). {advice}, or "
        'confirm with reported = "" there.'
    )


def dates_of_units(column: Unread) -> Iterator[str]:
    is_term = _TERM.search(column.name) is not None
    starts = _start_rank(column.name) < len(_STARTS)
    if _ENDS.search(column.name) and (is_term or not starts):
        yield from _end_of_cover(column)
    elif _LEAVES.search(column.name):
        yield from _end_of_service(column)
    elif starts:
        yield from _start_of_cover(column)
    elif is_term and not _NO_TERM.search(column.name):
        yield from _own_terms(column)


def _start_rank(name: str) -> int:
    ranks = [rank for rank, pattern in enumerate(_STARTS) if pattern.search(name)]
    return 0 if 0 in ranks else max(ranks, default=len(_STARTS))


def _start_of_cover(column: Unread) -> Iterator[str]:
    read, gaps = column.stakes.header("sold", "units"), _gaps(column)
    if read is None or not gaps or column.is_named("sold"):
        return
    own, other = _start_rank(plain(read)), _start_rank(column.name)
    apart, is_later = fmean(abs(gap) for _, gap in gaps), fmean(gap for _, gap in gaps) > 0
    if apart > _APART and (other <= own or (is_later and own and other < len(_STARTS) - 1)):
        yield (
            f"Cover starts on {quoted(read)}, but {quoted(column.header)} is {apart:,.0f} days "
            f"from it on average ({column.example(_widest(gaps))}). That concerns "
            f"{_cost_of(column, gaps)}. Say which starts the cover: {column.read_as('sold')}, or "
            f"sold = {quoted(read)}."
        )


def _end_of_cover(column: Unread) -> Iterator[str]:
    settings = column.stakes.ledger.settings
    if not settings.day or settings.units.headers.get("cover_end") == "":
        return
    gaps = [
        (row, (day - row["sold"]).days - round(_term_days(column, row)))
        for row, day in _dates(column)
        if row["sold"]
    ]
    odd = [(row, gap) for row, gap in gaps if abs(gap) > 2 * _APART]
    is_constant = len(column.values) == 1 and not _TERM.search(column.name)  # a period's end
    if odd and not is_constant:
        can_be_read = column.role == "units" and settings.units.shape == "list"
        advice = (
            f"Read it with {column.read_as('cover_end')}"
            if can_be_read
            else "Give each unit its cover_end in a list of units, or mend [warranty]"
        )
        yield (
            f"{quoted(column.header)} seems to end the cover, and differs from the term on "
            f"{len(odd) / len(gaps):.0%} of its rows ({column.example(_widest(odd))}), but is not "
            f"read. That concerns {_cost_of(column, odd)}. {advice}, or {column.confirm}."
        )


def _end_of_service(column: Unread) -> Iterator[str]:
    left = [(row, round(_term_days(column, row)) - gap) for row, gap in _gaps(column)]
    early = [(row, days) for row, days in left if days > 0]
    if early and not column.is_named("ended"):
        yield (
            f"{quoted(column.header)} seems to take units out of service "
            f"({column.example(early[0][0])}), but their cover goes on "
            f"({_cost_of(column, early)}). Read it with {column.read_as('ended')}, or "
            f"{column.confirm}."
        )


def _own_terms(column: Unread) -> Iterator[str]:
    """Such as "Warranty Months", or "Extended Warranty": yes or no."""
    if column.stakes.header("cover_end", "units") or _dates(column):
        return
    is_mixed = len(column.values) > 1 or "ext" in column.name
    if odd := [row for row in column.rows if _is_other_term(column, row, is_mixed)]:
        units = column.scale * sum(row["quantity"] for row in odd)
        yield (
            f"{quoted(column.header)} seems to give units other terms than [warranty] does "
            f"({listed(sorted({row['value'] for row in odd}))}, as in "
            f"{column.stakes.place(odd[0]['position'], odd[0]['line'])}), but is not read. The "
            f"cover of these {units:,.0f} units costs {column.stakes.of_units(units)}. Export each "
            'unit\'s last day of cover and name it with columns = { cover_end = "…" }, or '
            f"{column.confirm}."
        )


def _is_other_term(column: Unread, row: Row, is_mixed: bool) -> bool:
    text = plain(row["value"])
    if NO.fullmatch(text) or re.fullmatch("standard|std|base|basic|normal|factory", text):
        return False
    if number := re.search(r"\d+", text):
        days = (int(number[0]) * unit for unit in (1, DAYS_PER_MONTH, 12 * DAYS_PER_MONTH))
        return all(abs(length - _term_days(column, row)) > _APART for length in days)
    return is_mixed


def _term_days(column: Unread, row: Row) -> float:
    settings = column.stakes.ledger.settings
    cover, day = (
        settings.warranty.terms(row["product"], None, row["sold"] or date.max),
        settings.day,
    )
    return min(cover.length(day or 1.0) / (day or 1.0), _CENTURY)


def _dates(column: Unread) -> list[tuple[Row, date]]:
    """Nothing, unless most cells are dates. Of two orders that fit, the nearer one is taken."""
    texts, found = pa.array([row["value"] for row in column.rows], pa.string()), []
    for order in ORDERS:
        days = DateForm(order, "").read(texts)[0].to_pylist()
        found.append([(row, day) for row, day in zip(column.rows, days, strict=True) if day])

    def misfit(dated: list[tuple[Row, date]]) -> tuple[int, int]:
        return -len(dated), sum(abs((day - row["date"]).days) for row, day in dated if row["date"])

    best = min(found, key=misfit)
    # Bare digits are more often an id than a date, unless the header says otherwise.
    is_id = bool(column.numbers) and not re.search(r"dat|\bdt\b|\bon$|end|exp|start", column.name)
    real = [(row, day) for row, day in best if 1971 < day.year < 2099]
    return real if 2 * len(best) > len(column.rows) and not is_id else []


def _gaps(column: Unread) -> Gaps:
    return [(row, (day - row["date"]).days) for row, day in _dates(column) if row["date"]]


def _widest(gaps: Gaps) -> Row:
    return max(gaps, key=lambda pair: abs(pair[1]))[0]


def _cost_of(column: Unread, gaps: Gaps) -> str:
    days = column.scale * sum(abs(gap) * row["quantity"] for row, gap in gaps)
    return column.stakes.of_unit_days(days)
