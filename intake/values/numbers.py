"""Columns of numbers and amounts: the decimal mark is decided once for the whole column."""

import re
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ...schemas.rows import MONEY
from ..grid import NO_TEXT
from .currencies import SIGN, Currencies

# Put before a cell that the file stores as a number. Text that holds it is refused as damaged.
STORED = "\0"
FEW = 0.1  # the share of a column's telling cells that may contradict the rest
MANY = 10  # cells that fit two forms, and so are worth a note if one cell decides for them

_GAP = "[ \u00a0\u2009\u202f]"
_MINUS = "[-−–]"
_DRESSED = (
    rf"^(?P<a>[(+]|{_MINUS})?{_GAP}*(?P<before>{SIGN})?{_GAP}*(?P<b>[(+]|{_MINUS})?{_GAP}*"
    rf"(?P<body>[.,]?\d(?:[\d.,'’ \x{{a0}}\x{{2009}}\x{{202f}}]*\d)?(?:[eE][-+]?\d+)?)"
    rf"(?P<whole>[.,]-?)?{_GAP}*(?P<c>\)|{_MINUS})?{_GAP}*(?P<after>{SIGN})?{_GAP}*"
    rf"(?P<d>\)|{_MINUS}|CR)?$"
)


def _pattern(decimal: str) -> str:
    other = "," if decimal == "." else r"\."
    grouped = rf"[1-9]\d{{0,2}}(?:{other}\d{{3}})+|[1-9]\d{{0,2}}(?:(?:{_GAP}|['’])\d{{3}})+"
    if decimal == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    fraction = rf"[{decimal}]\d+"
    ungrouped = rf"(?:\d+(?:{fraction})?|{fraction})(?:[eE][-+]?\d{{1,3}})?"
    return rf"^-?(?:{ungrouped}|(?:{grouped})(?:{fraction})?)$"


_VALID = {mark: _pattern(mark) for mark in ".,"}
_EXACT = r"^-?\d{1,13}(\.\d{1,4})?$"  # an amount that MONEY holds as it is written


def _all_match(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, pattern), min_count=0).as_py())


def _undress(texts: pa.Array, money: bool) -> tuple[pa.Array, pa.Array | None]:
    """Each number with a plain minus and no currency; and the currency signs, if there are any."""
    if _all_match(texts, r"^-?[\d.,]*\d$"):
        return texts, None
    if pc.any(pc.match_substring_regex(texts, "[０-９]")).as_py():
        texts = pc.utf8_normalize(texts, "NFKC")
    found = pc.extract_regex(texts, _DRESSED)
    part = {spec.name: pc.struct_field(found, spec.name) for spec in found.type}
    marks = pc.binary_join_element_wise(part["a"], part["b"], part["c"], part["d"], "")
    negative = pc.is_in(marks, pa.array(["-", "−", "–", "()", "CR"]))
    sound = pc.or_(negative, pc.is_in(marks, pa.array(["", "+"])))
    sign = pc.binary_join_element_wise(part["before"], part["after"], "")
    one_sign = pc.or_ if money else pc.and_
    sound = pc.and_(sound, one_sign(pc.equal(part["before"], ""), pc.equal(part["after"], "")))
    # "120,-" is a whole amount in some countries and could be a credit in others.
    sound = pc.and_(sound, pc.less(pc.utf8_length(part["whole"]), 2))
    body = pc.binary_join_element_wise(pc.if_else(negative, "-", ""), part["body"], "")
    return pc.if_else(sound, body, NO_TEXT), pc.if_else(sound, sign, NO_TEXT)


def signs_of(amounts: pa.Array) -> pa.Array:
    """The currency sign or code in each cell, which is empty or null where there is none."""
    coded = pc.dictionary_encode(amounts)
    signs = _undress(coded.dictionary, money=True)[1]
    return pa.nulls(len(amounts), pa.string()) if signs is None else signs.take(coded.indices)


def _valid(bodies: pa.Array, mark: str) -> pa.Array:
    return pc.fill_null(pc.match_substring_regex(bodies, _VALID[mark]), False)


@dataclass(frozen=True)
class NumberForm:
    """Reads numbers written with one decimal mark."""

    kind: str  # "number", "money" or "whole"
    decimal: str
    description: str

    @property
    def complaint(self) -> str:
        return "not a whole number" if self.kind == "whole" else "not a number"

    def read(self, texts: pa.Array) -> pa.Array:
        """The values, with null where a text is no such number."""
        if self.kind == "money" and self.decimal == "." and _all_match(texts, _EXACT):
            return texts.cast(MONEY)
        coded = pc.dictionary_encode(texts)
        stored = pc.starts_with(coded.dictionary, STORED)
        bodies, _ = _undress(pc.utf8_ltrim(coded.dictionary, STORED), self.kind == "money")
        if self.decimal == "," and stored.true_count:
            bodies = pc.if_else(stored, pc.replace_substring(bodies, ".", ","), bodies)
        plain = pc.if_else(_valid(bodies, self.decimal), bodies, NO_TEXT)
        marks = rf"[^-+\deE{self.decimal}]"
        if pc.any(pc.match_substring_regex(plain, marks)).as_py():
            plain = pc.replace_substring_regex(plain, marks, "")
        if self.decimal == ",":
            plain = pc.replace_substring(plain, ",", ".")
        return self._typed(plain).take(coded.indices)

    def _typed(self, plain: pa.Array) -> pa.Array:
        values = pc.cast(plain, pa.float64())
        fits = pc.less(pc.abs(values), 1e300 if self.kind == "number" else 1e14 - 1)
        if self.kind == "whole":
            fits = pc.and_(fits, pc.equal(values, pc.floor(values)))
        values = pc.if_else(fits, pc.add(values, 0.0), None)
        if self.kind != "money":
            return values.cast(pa.int64()) if self.kind == "whole" else values
        exact = pc.match_substring_regex(plain, _EXACT)
        return pc.coalesce(
            pc.if_else(exact, plain, NO_TEXT).cast(MONEY),
            pc.if_else(exact, None, values).cast(MONEY),
        )


@dataclass
class NumberSurvey:
    """Counts the cells that can be read with only one decimal mark, and those that fit both."""

    kind: str
    currencies: Currencies
    votes: dict[str, int] = field(default_factory=lambda: {".": 0, ",": 0, "either": 0})
    examples: dict[str, str] = field(default_factory=dict)
    fraction_if_decimal: int = 0
    doubt: str | None = None  # the one value that decided how many others are read

    def add(self, texts: pa.Array, lines: pa.Array) -> None:
        telling = pc.match_substring_regex(texts, r"^[^\x00]*[^\d\x00-][^\x00]*$")
        if not telling.true_count:
            return
        texts, lines = texts.filter(telling), lines.filter(telling)
        if _all_match(texts, r"^-?\d+\.\d\d?$"):  # the usual export, which needs no closer look
            self.votes["."] += len(texts)
            self.examples.setdefault(".", f'"{texts[0]}" on line {lines[0]}')
            return
        coded = pc.dictionary_encode(texts)
        bodies, signs = _undress(coded.dictionary, self.kind == "money")
        point, comma = _valid(bodies, "."), _valid(bodies, ",")
        marked = pc.fill_null(pc.match_substring_regex(bodies, "[.,]"), False)
        kinds = {
            ".": pc.and_not(point, comma),
            ",": pc.and_not(comma, point),
            "either": pc.and_(pc.and_(point, comma), marked),
        }
        for kind, distinct in kinds.items():
            if distinct.true_count:
                mask = distinct.take(coded.indices)
                self.votes[kind] += mask.true_count
                first = pc.index(mask, True).as_py()
                self.examples.setdefault(kind, f'"{texts[first]}" on line {lines[first]}')
        if self.kind == "whole":
            fractions = pc.and_not(kinds["either"], pc.ends_with(bodies, "000"))
            self.fraction_if_decimal += fractions.take(coded.indices).true_count
        if signs is not None:
            signs = pc.if_else(pc.or_(point, comma), signs, NO_TEXT)
            self.currencies.add(signs.take(coded.indices), lines)

    def decide(self, where: str, decimal: str | None) -> NumberForm:
        point, comma, either = self.votes["."], self.votes[","], self.votes["either"]
        fix = 'Set decimal = "." or decimal = ",".'
        if decimal is not None:
            other = "," if decimal == "." else "."
            if self.votes[other] > self.votes[decimal] and (either or self.votes[other] > 2):
                raise InputError(
                    f'{where}: {self.examples[other]} does not fit decimal = "{decimal}". '
                    "Change that setting or remove it."
                )
        elif min(point, comma) > max(FEW * (point + comma), not either) or point == comma > 0:
            raise InputError(
                f"{where} mixes decimal marks: {self.examples['.']}, {self.examples[',']}. {fix}"
            )
        elif point or comma:
            decimal = "." if point > comma else ","
            if self.votes[decimal] == 1 and either >= MANY:
                self.doubt = self.examples[decimal]
        elif either and 2 * self.fraction_if_decimal > either:  # a count has no fraction
            decimal = "," if re.search(r"\d\.\d", self.examples["either"]) else "."
        elif either:
            raise InputError(
                f"{where}: the mark in {self.examples['either']} could be a decimal mark or a "
                f"thousands mark, and no other value tells. {fix}"
            )
        noun = {"number": "numbers", "money": "amounts", "whole": "whole numbers"}[self.kind]
        if (point or comma or either) and self.kind != "whole":
            noun += " with a decimal comma" if decimal == "," else " with a decimal point"
        return NumberForm(self.kind, decimal or ".", noun)
