"""Deciding which column means what."""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from ...schemas.errors import InputError
from ..grid import Grid, Recogniser
from ..values.contents import date_columns, first_rows
from ..values.currencies import sign_in_header

Vocabulary = Mapping[str, str]  # meaning → its synonyms, as laid out in synonyms.py

# "Unit No" is a unit, but "Cost ID" is no cost.
_IDENTIFIED = {"unit", "claim", "product", "component", "date"}
_SHOWN = 30
_SHARE_OF_COST = re.compile(
    "(labou?r|parts?|materials?|travel|freight|shipping|sublet|handling|other|misc|lohn|arbeits"
    "|teile|fahrt)(costs?|amount|total|kosten)?"
)
_SCALED = re.compile(
    r"[(\[].*(thousand|million|cents|\b000s?\b|\bk\b"
    r"|\b[kmt] ?(eur|usd|gbp|chf|[€$£])|[€$£] ?[km]\b)",
    re.IGNORECASE,
)
_DATED = ("date", "sold")
_CALLED = {"sold": "sale date", "made": "production date"}


def squeeze(header: str) -> str:
    """The header without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", header.casefold()) if c.isalnum())


@lru_cache
def _ranks(synonyms: str) -> dict[str, int]:
    ranks = list(enumerate(synonyms.split(">")))
    return {
        squeeze(name): rank for rank, names in reversed(ranks) for name in names.split(",") if name
    }


@lru_cache(maxsize=4096)
def _spellings(header: str) -> tuple[str, str, str]:
    """As written; without its unit or currency; and also without a closing "number"."""
    bare = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", header[:200])
    if sign := sign_in_header(bare):
        bare = bare.removesuffix(sign)
    short = squeeze(bare)
    return squeeze(header[:200]), short, re.sub("(number|nummer|num|nbr|no|nr|id|code)$", "", short)


def _rank(header: str, meaning: str, synonyms: str) -> tuple[int, int] | None:
    ranks = _ranks(synonyms)
    whole, short, stem = _spellings(header)
    for spelling in (whole, short):
        if spelling in ranks:
            return ranks[spelling], 0
    return (ranks[stem], 1) if meaning in _IDENTIFIED and stem in ranks else None


def candidates(headers: Sequence[str], meaning: str, synonyms: str) -> list[int]:
    """The positions of the headers that fit the meaning best."""
    ranked = {i: rank for i, name in enumerate(headers) if (rank := _rank(name, meaning, synonyms))}
    return [index for index, rank in ranked.items() if rank == min(ranked.values())]


def recogniser(vocabulary: Vocabulary, columns: Mapping[str, str]) -> Recogniser:
    named = {squeeze(header) for header in columns.values()} - {""}
    known = named.union(*map(_ranks, vocabulary.values()))

    def count(cells: Sequence[str]) -> int:
        spellings = {_spellings(cell.strip()) for cell in cells}
        return sum(not known.isdisjoint(forms) for forms in spellings)

    return count


def listing(grid: Grid) -> str:
    names = [f'"{header[:60]}"' for header in grid.headers if header]
    return ", ".join(names[:_SHOWN]) + (", …" if len(names) > _SHOWN else "")


def position(grid: Grid, header: str, setting: str) -> int:
    """Where the column that a setting names is."""
    found = [index for index, name in enumerate(grid.headers) if name == header.strip()]
    if not found and squeeze(header):
        found = [i for i, name in enumerate(grid.headers) if squeeze(name) == squeeze(header)]
    where = f"{grid.name}, line {grid.header_line}"
    if len(found) > 1:
        raise InputError(f'{where}: {len(found)} columns are headed "{header}". Rename the others.')
    if not found:
        raise InputError(
            f'{where}: `{setting}` names the column "{header}", which is not there. '
            f"The columns are {listing(grid)}."
        )
    return found[0]


def match_columns(grid: Grid, vocabulary: Vocabulary, columns: Mapping[str, str]) -> dict[str, int]:
    """The position of each meaning that the settings name or a header tells."""
    for meaning in sorted({key.partition("+")[0] for key in columns} - vocabulary.keys()):
        near = get_close_matches(meaning, vocabulary, 1)
        raise InputError(
            f'{grid.name}: `columns` names "{meaning}", which this table cannot have. '
            + (f'Did you mean "{near[0]}"?' if near else f"It can have {', '.join(vocabulary)}.")
        )
    found = {m: position(grid, header, "columns") for m, header in columns.items() if header}
    terms = [index for meaning, index in found.items() if meaning.startswith("cost")]
    if len(set(terms)) < len(terms):
        raise InputError(f"{grid.name}: `columns` adds the same column to the cost twice.")
    for meaning, synonyms in vocabulary.items():
        if meaning in columns:
            continue
        free = ["" if i in found.values() else header for i, header in enumerate(grid.headers)]
        best = candidates(free, meaning, synonyms)
        if len(best) > 1:
            one, two = (grid.headers[index] for index in best[:2])
            fix = f'Say which: columns = {{ {meaning} = "{one}" }}.'
            raise InputError(
                f'{grid.name}, line {grid.header_line}: both "{one}" and "{two}" could be the '
                f"{meaning} column. {'Rename one of them.' if one == two else fix}"
            )
        if best:
            found[meaning] = best[0]
    return found


def rivals(
    grid: Grid, vocabulary: Vocabulary, found: Mapping[str, int], named: Mapping[str, str]
) -> Iterator[str]:
    """A bare "Cost" outranks "Total Cost", and "Date" "Repair Date", which may not be meant."""
    free = ["" if i in found.values() else header for i, header in enumerate(grid.headers)]
    for meaning, ranks in (("cost", None), ("date", 2)):
        if meaning in found and meaning not in named:
            taken = grid.headers[found[meaning]]
            others = candidates(free, meaning, ">".join(vocabulary[meaning].split(">")[:ranks]))
            if others and "total" not in squeeze(taken):
                yield (
                    f'"{taken}" is read as the {meaning}, but "{grid.headers[others[0]]}" could be '
                    f'too. Say which: columns = {{ {meaning} = "{taken}" }}'
                )


def shares_of_cost(headers: Sequence[str]) -> list[str]:
    """Such as "Labour Cost" and "Parts EUR". A bare "Labour" may be hours, and "Parts" names."""
    return [
        header
        for header in headers
        if (share := _SHARE_OF_COST.fullmatch(_spellings(header)[1]))
        and (share.group(2) or sign_in_header(header))
    ]


def cost_doubts(grid: Grid, found: Mapping[str, int], named: Mapping[str, str]) -> Iterator[str]:
    if "cost" not in found and "cost" not in named and (shares := shares_of_cost(grid.headers)):
        listed = json.dumps(shares, ensure_ascii=False)
        yield (
            f"no column is read as the cost. Add up its parts with columns = {{ cost = {listed} }}"
            ', or confirm with cost = "" there'
        )
    for meaning, index in found.items():
        if meaning.startswith("cost") and _SCALED.search(grid.headers[index]):
            yield (
                f'"{grid.headers[index]}" seems to be scaled, but its amounts are taken as they '
                "stand. Export them in whole units of the currency"
            )


def require(grid: Grid, found: Mapping[str, int], *any_of: str, hint: str = "") -> None:
    if not found.keys().isdisjoint(any_of):
        return
    dated = date_columns(grid, first_rows(grid), found.values()) if any_of[0] in _DATED else []
    advice = f'Name it with columns = {{ {any_of[0]} = "{dated[0] if dated else "…"}" }}'
    if dated[1:]:
        advice += "; there are also dates under " + ", ".join(f'"{name}"' for name in dated[1:])
    elif not found:
        advice += ", or set `header_line` if this is not the header"
    wanted = " or ".join(_CALLED.get(meaning, meaning) for meaning in any_of)
    raise InputError(
        f"{grid.name}, line {grid.header_line}: no {wanted} column among {listing(grid)}. "
        f"{advice}. {hint}".strip()
    )
