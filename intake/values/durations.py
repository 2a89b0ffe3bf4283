"""Lengths of time, as duration cells hold them and as headers name their unit."""

import re

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SECONDS |= {"months": 2_629_800, "years": 31_557_600}  # of a year of 365.25 days
_SHORT = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "hr": "hours"}
_SHORT |= {"d": "days", "wk": "weeks", "mo": "months", "yr": "years"}


def time_unit(text: str) -> str | None:
    """The unit of time that a header or a setting names, such as "hours" for "Life (hr)"."""
    for word in re.findall(r"[a-z]+", text.casefold()):
        stem = word.removesuffix("s") or word
        if unit := f"{stem}s" if f"{stem}s" in _SECONDS else _SHORT.get(stem):
            return unit
    return None


def in_unit(seconds: float, unit: str) -> float:
    return seconds / _SECONDS[unit]
