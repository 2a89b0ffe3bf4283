"""The ways in which one date can be written."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

# English, German, French, Spanish, Portuguese, Italian, Dutch and Indonesian.
_MONTH_NAMES = [
    "january januar janvier enero janeiro gennaio januari janner",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt maret",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus agustus agt",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
]
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_TIME = (
    r"(?i)(?:,?\s+(?:at\s+)?|[T:+])\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:Z|[A-Z]{3,4})?\s*(?:[-+]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b")
SERIAL = "Excel serial dates"
_SERIALS = range(20_000, 73_051)  # 1954 to 2099


class Day(NamedTuple):
    value: date
    monthly: bool
    style: str


def _day(year: str, month: str | int, day: str | None, style: str) -> Day | None:
    if len(year) not in (2, 4) or len(str(month)) > 2 or len(day or "") > 2:
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        value = date(number, int(month), int(day or 1))
    except ValueError:
        return None
    # Beyond these years lie only the stand-ins for "no date", such as 1900-01-01 and 9999-12-31.
    return Day(value, day is None, style) if 1900 < number < 2200 else None


@lru_cache(maxsize=2**16)
def readings(text: str) -> tuple[Day | None, ...]:
    """What the text means when read day first, month first and year first."""
    if len(text) > 40:
        return (None,) * 3
    text = unicodedata.normalize("NFKD", text.casefold()).strip("'")
    text = _FILLER.sub(" ", "".join(c for c in text if not unicodedata.combining(c))).strip(" ,")
    text = re.sub(
        r"^([0-9]{8})t[0-9]{4,6}z?$", r"\1", re.sub(r"^([0-9]{4})m(?=[0-9]+$)", r"\1-", text)
    )
    if re.fullmatch("[0-9]{12,13}", text) and int(text) % 86_400_000 == 0:
        day = date(1970, 1, 1) + timedelta(milliseconds=int(text))  # as pandas writes JSON
        return (_day(str(day.year), day.month, str(day.day), "dates as milliseconds"),) * 3
    if found := re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?|([0-9]{6,8}|[0-9]{14})(?:\.0+)?", text):
        return _digits(found.group(1) or found.group(2))
    if not re.fullmatch(r"[0-9a-z]+(?:[-/., 年月]+[0-9a-z]+){0,2}[.日月]?", text):
        return (None,) * 3
    numbers, words = re.findall("[0-9]+", text), re.findall("[a-z]+", text)
    if words:
        known = len(words) == 1 and words[0] in _MONTHS
        return _named(text, _MONTHS[words[0]], numbers) if known else (None,) * 3
    if len(numbers) == 2:
        year, month = sorted(numbers, key=len, reverse=True)
        # 2023.1 may be October with its zero lost.
        sound = len(year) == 4 and (len(month) == 2 or "." not in text)
        return (_day(year, month, None, "months") if sound else None,) * 3
    if len(numbers) != 3:
        return (None,) * 3
    a, b, c = numbers
    if len(a) == 4:
        return (_day(a, b, c, "year-first dates"),) * 3
    return (
        _day(c, b, a, "day-first dates"),
        _day(c, a, b, "month-first dates"),
        _day(a, b, c, "year-first dates"),
    )


def _digits(text: str) -> tuple[Day | None, ...]:
    if len(text) == 5:
        day = Day(date(1899, 12, 30) + timedelta(int(text)), False, SERIAL)
        return (day if int(text) in _SERIALS else None,) * 3
    if len(text) == 6:
        return (_day(text[:4], text[4:], None, "months"),) * 3
    if len(text) >= 8 and (compact := _day(text[:4], text[4:6], text[6:8], "YYYYMMDD dates")):
        return (compact,) * 3
    if len(text) != 8:
        return (None,) * 3
    return (
        _day(text[4:], text[2:4], text[:2], "day-first dates"),
        _day(text[4:], text[:2], text[2:4], "month-first dates"),
        None,
    )


def _named(text: str, month: int, numbers: list[str]) -> tuple[Day | None, ...]:
    style = "dates with month names"
    if len(numbers) == 1 and (len(numbers[0]) == 4 or text[0].isalpha()):
        return (_day(numbers[0], month, None, "months"),) * 3
    if len(numbers) != 2:
        return (None,) * 3
    first, second = numbers
    if len(first) == 4:
        return (_day(first, month, second, style),) * 3
    return (_day(second, month, first, style),) * 3


def without_time(texts: pa.Array) -> pa.Array:
    if not pc.any(pc.match_substring(texts, ":")).as_py():
        return texts
    return pc.replace_substring_regex(texts, _TIME, "")
