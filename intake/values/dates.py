"""Columns of dates: the order of day, month and year is decided once for the whole column."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from typing import get_args

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.sources import DateOrder
from .date_spellings import SERIAL, Day, readings, without_time
from .numbers import FEW, MANY

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_DAY, _MONTH, _YEAR = range(3)
_FIX = 'Set date_order = "day-first", "month-first" or "year-first".'

Meanings = dict[str, tuple[Day | None, ...]]


def month_end(days: pa.Array) -> pa.Array:
    months = days.to_numpy(zero_copy_only=False).astype("datetime64[M]")
    return pa.array((months + 1).astype("datetime64[D]") - 1, pa.date32(), from_pandas=True)


def _four_years_on(day: Day) -> Day:
    return day._replace(value=day.value + timedelta(1462))  # from 1899-12-30 to 1904-01-01


@dataclass(frozen=True)
class DateForm:
    """Reads dates written in one order."""

    order: DateOrder
    description: str
    from_1904: bool = False
    complaint = "not a date"

    def read(self, texts: pa.Array) -> tuple[pa.Array, pa.Array]:
        """The dates, with null where a text is none; and which of them are only months."""
        coded = pc.dictionary_encode(without_time(texts))
        index = ORDERS.index(self.order)
        days = [readings(text)[index] for text in coded.dictionary.to_pylist()]
        if self.from_1904:
            days = [_four_years_on(day) if day and day.style == SERIAL else day for day in days]
        values = pa.array([day and day.value for day in days], pa.date32())
        monthly = pa.array([bool(day and day.monthly) for day in days], pa.bool_())
        return values.take(coded.indices), pc.fill_null(monthly.take(coded.indices), False)


@dataclass
class DateSurvey:
    """Collects a column's distinct dates, each with its count and first line."""

    from_1904: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    lines: dict[str, int] = field(default_factory=dict)
    doubt: str | None = None  # the one date that decided how many others are read

    def add(self, texts: pa.Array, lines: pa.Array) -> None:
        found = pc.value_counts(bare := without_time(texts))
        firsts = lines.take(pc.index_in(found.field(0), bare, skip_nulls=False))
        columns = found.field(0).to_pylist(), found.field(1).to_pylist(), firsts.to_pylist()
        for text, count, line in zip(*columns, strict=True):
            if text is not None and any(readings(text)):
                self.counts[text] += count
                self.lines.setdefault(text, line)

    def decide(self, where: str, order: DateOrder | None) -> DateForm:
        meant = {text: readings(text) for text in self.counts}
        index = ORDERS.index(order) if order else self._order(where, meant)
        styles = Counter[str]()
        for text, days in meant.items():
            if day := days[index]:
                styles[day.style] += self.counts[text]
        unread = [text for text, days in meant.items() if not days[index]]
        telling = [text for text, days in meant.items() if days[index] and not all(days[:2])]
        if order and len(unread) > max(len(telling), 1):
            raise InputError(
                f'{where}: {self._example(unread[0])} does not fit date_order = "{order}". '
                "Change that setting or remove it."
            )
        description = " and ".join(style for style, _ in styles.most_common())
        if self.from_1904:
            description = description.replace(SERIAL, f"{SERIAL} from 1904")
        return DateForm(ORDERS[index], description or "dates", self.from_1904)

    def _example(self, text: str) -> str:
        return f'"{text}" on line {self.lines[text]}'

    def _order(self, where: str, meant: Meanings) -> int:
        # Only dates whose meaning depends on the order have a say.
        meant = {t: days for t, days in meant.items() if len({d and d.value for d in days}) > 1}
        fits = [self._weight([t for t, days in meant.items() if days[i]]) for i in range(3)]
        best = _DAY if fits[_DAY] >= fits[_MONTH] else _MONTH
        other = _DAY + _MONTH - best
        if fits[_YEAR]:
            close = fits[best] and abs(fits[best] - fits[_YEAR]) <= max(FEW * max(fits), 1)
            if close and _scatters(meant, best, _YEAR):
                return _YEAR
            if not close and fits[_YEAR] > fits[best]:
                best, other = _YEAR, best
            elif fits[_YEAR] >= fits[best] and not _scatters(meant, _YEAR, best):
                self._refuse_doubt(where, meant, best, _YEAR)
        only_best = [text for text, days in meant.items() if days[best] and not days[other]]
        against = [text for text, days in meant.items() if days[other] and not days[best]]
        ayes, noes = self._weight(only_best), self._weight(against)
        if noes > max(FEW * (ayes + noes), 1) or ayes == noes > 0:
            raise InputError(
                f"{where} mixes date orders: {self._example(only_best[0])} is {ORDERS[best]}, "
                f"but {self._example(against[0])} is {ORDERS[other]}. {_FIX}"
            )
        if not ayes:
            self._refuse_doubt(where, meant, best, other)
        elif ayes == 1 and fits[best] > MANY:
            self.doubt = self._example(only_best[0])
        return best

    def _weight(self, texts: list[str]) -> int:
        return sum(self.counts[text] for text in texts)

    def _refuse_doubt(self, where: str, meant: Meanings, best: int, rival: int) -> None:
        for text, days in meant.items():
            one, two = days[best], days[rival]
            if one and two and one.value != two.value:
                raise InputError(
                    f"{where}: {self._example(text)} could be {one.value} or {two.value}, "
                    f"and no other date tells. {_FIX}"
                )


def _scatters(meant: Meanings, wrong: int, right: int) -> bool:
    """25/04/24 fits two orders, but the wrong one scatters a column's years over decades."""

    def span(index: int) -> range:
        years = [day.value.year for days in meant.values() if (day := days[index])]
        return range(min(years), max(years) + 1)

    # Firsts of months, read in the wrong order, would all fall in 2001.
    return len(span(wrong)) > max(10, 3 * len(span(right))) and span(right) != range(2001, 2002)
