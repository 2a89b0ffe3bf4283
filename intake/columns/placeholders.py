"""The dates that programs write where they have none."""

from collections.abc import Iterable
from datetime import date

# Day zero of Unix, with the day before it for western time zones, and of other systems.
_ZEROS = {date(1969, 12, 31), *(date(year, 1, 1) for year in (1970, 1901, 1904, 1980))}
_NEVER = date(2099, 1, 1)
_APART = 3 * 365  # days; a fleet of the 1970s can have a real sale on 1970-01-01


def _may_be_never(meaning: str) -> bool:
    """A unit whose sale is put far in the future is still in stock, and must stay unsold."""
    return meaning != "sold"


def impossible_years(meaning: str) -> str:
    """A pattern for the placeholders whose year is too far off to be read as a date at all."""
    years = "0001|1753|1800|1899|1900" + "|[2-9]999" * _may_be_never(meaning)
    return rf"\b({years})(\d{{4}})?\b"


def placeholders(days: Iterable[date | None], meaning: str) -> list[date]:
    """Those of a column's dates that are a program's day zero or last day, far from the rest."""
    given = {day for day in days if day}
    suspects = {d for d in given if d in _ZEROS or (d >= _NEVER and _may_be_never(meaning))}
    real = given - suspects
    return sorted(day for day in suspects if all(abs((day - r).days) > _APART for r in real))
