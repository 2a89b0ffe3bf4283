"""What the amounts on the several lines of one claim mean, judged by their header and pattern."""

import re
from typing import Literal

from ..schemas.sources import RepairsSettings
from ..schemas.words import COST_KINDS, plain, words
from .connection import Row

Amounts = Literal["lines", "totals", "running"]

NEARLY_ALL = 0.9  # of the claims that have several lines
_NO_COINCIDENCE = 5  # different amounts, each of which is the same on all the lines of its claim
_TOTAL = words(r"total|tot|gesamt\w*")
_OF_CLAIM = words(r"claim|clm|ro|order|invoice|job|case|ticket|document|doc|header|grand|klaim")
_OF_LINE = words(f"line|item|row|position|{COST_KINDS}")
_RUNNING = words(r"to date|ptd|itd|ltd|cum|cumul\w*|accumulated|running|so far|kumuliert\w*")


def says_line(header: str) -> bool:
    return _OF_LINE.search(plain(header)) is not None


def says_claim_total(header: str) -> bool:
    text = plain(header)
    return bool(_TOTAL.search(text) and _OF_CLAIM.search(text)) and not says_line(header)


def hints_at_total(header: str) -> bool:
    text = plain(header)
    return bool(_TOTAL.search(text) or _OF_CLAIM.search(text)) and not says_line(header)


def says_running(header: str) -> bool:
    return _RUNNING.search(plain(header)) is not None


def amounts_of(pattern: Row, settings: RepairsSettings) -> Amounts:
    """`pattern` is a row of `line_patterns`. Lines add up, unless that is surely wrong."""
    header = pattern["cost_header"]
    if settings.cost_of:
        return "totals" if settings.cost_of == "claim" else "lines"
    is_evident = hints_at_total(header) and pattern["amounts"] >= _NO_COINCIDENCE
    if pattern["equal"] >= NEARLY_ALL and (says_claim_total(header) or is_evident):
        return "totals"
    return "running" if says_running(header) else "lines"


def cost_kind(file: str, header: str) -> str | None:
    """The kind of cost that a whole file holds, where its name or its cost's header says so."""
    found = re.search(rf"\b({COST_KINDS})\b(?! \d{{1,2}}\b)", plain(f"{header} {file}"))
    return found and found[1]
