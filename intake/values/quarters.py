"""The ways in which a quarter of a year can be written."""

import re
from datetime import date

from ...schemas.errors import InputError

_MARK = r"(?:q|qtr|qrt|quarter|quartal|kwartaal|kuartal|trimestre|trim|t)\.?"
_NUMBER = rf"(?:{_MARK} ?(?P<a>[1-4])|(?P<b>[1-4])(?:st|nd|rd|th|\.)? ?{_MARK})"
_YEAR = (
    r"(?P<kind>fy|gj|fiscal(?: year)?|cy)? ?'?(?P<year>(?:19|20)?\d\d)(?P<next>[-/]\d\d(?:\d\d)?)?"
)
_GAP = r"[-_/., ]*"
_FORMS = (re.compile(_NUMBER + _GAP + _YEAR), re.compile(_YEAR + _GAP + _NUMBER))
_FISCAL = re.compile(r"fisc|financial|geschäftsjahr|(?<![a-z])(fy|fq|gj)(?![a-z])", re.IGNORECASE)


def bare_quarter(text: str) -> int | None:
    """The number in "Q3", which names no year."""
    found = re.fullmatch(_NUMBER, text.strip().casefold())
    return int(found["a"] or found["b"]) if found else None


def is_quarter(text: str) -> bool:
    return _match(text) is not None


def first_day_of_quarter(text: str, where: str, header: str = "") -> date | None:
    """None if the text is no quarter. A fiscal quarter is refused: its months are not known."""
    if not (found := _match(text)):
        return None
    if found["kind"] not in (None, "cy") or found["next"] or _FISCAL.search(header):
        raise InputError(
            f'{where}: "{text}" is a fiscal quarter, and the file does not say in which month the '
            "fiscal year starts. Write calendar quarters, such as 2025-Q1, or months."
        )
    year = int(found["year"])
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    return date(year, 3 * int(found["a"] or found["b"]) - 2, 1)


def thirds(quantity: int) -> list[int]:
    """A quarter's quantity in its three months, as evenly as whole numbers allow."""
    share, rest = divmod(quantity, 3)
    return [share + (rest == 2), share + (rest == 1), share + (rest == 2)]


def _match(text: str) -> re.Match[str] | None:
    text = text[:40].strip().casefold().replace("’", "'")
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
