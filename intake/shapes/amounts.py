"""What a row of repairs cost: the sum of its terms, with the sign that the ledger meant."""

from collections.abc import Callable, Mapping
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.rows import MONEY
from ...schemas.words import CREDIT, DEBIT, SIGN_HEADER, YES, kind_of_value, plain
from ..columns.part import Part
from ..grid import Grid
from ..values.contents import first_rows

_SPELT_OUT = ({"debit", "credit"}, {"dr", "cr"}, {"soll", "haben"})


def sign_column(grid: Grid, columns: Mapping[str, int]) -> dict[str, int]:
    """The column of debit and credit flags, if its header or its values leave no doubt.

    A file of mostly credits may be a dealer's statement, in which a credit is a claim paid.
    """
    others = [i for i, name in enumerate(grid.headers) if name and i not in columns.values()]
    rows = first_rows(grid) if others else None
    for index in others if rows is not None else []:
        assert rows is not None
        header, texts = grid.headers[index], rows.text(index).drop_null()
        flags = {plain(text) or text for text in pc.unique(texts)[:5].to_pylist()}
        known = all(DEBIT.fullmatch(f) or CREDIT.fullmatch(f) or f in "+-" for f in flags)
        if flags in _SPELT_OUT or (flags and known and SIGN_HEADER.fullmatch(plain(header))):
            credits = _where(texts, partial(_is_credit, header=header)).true_count
            if 2 * credits < len(texts):
                return {"sign": index}
    return {}


def cost_of(part: Part, kinds: pa.Array) -> pa.Array:
    cost = _sum_of_terms(part)
    if "sign" in part.table.columns:
        credits = _where(part.text("sign"), partial(_is_credit, header=part.table.header("sign")))
        cost = pc.if_else(credits, pc.negate(pc.abs(cost)), cost)
    free = pc.fill_null(pc.equal(cost, pa.scalar(0, MONEY)), False)
    # An open claim's 0 says that its cost is not known yet, and must not dilute the mean.
    if free.true_count:
        cost = pc.if_else(pc.and_(free, pc.is_in(kinds, pa.array(["open"]))), None, cost)
    for header, index in part.table.others().items() if free.true_count else ():
        texts = pc.if_else(free, part.chunk.text(index), None)
        cost = pc.if_else(_where(texts, partial(_is_open, header=header)), None, cost)
    return cost


def _sum_of_terms(part: Part) -> pa.Array:
    """A blank term adds nothing; an unreadable one leaves no sum."""
    terms = [meaning for meaning in part.table.columns if meaning.startswith(("cost+", "credit"))]
    total, lost = part.optional("cost"), part.unreadable("cost")
    for term in terms:
        amount = pc.negate(pc.abs(part.optional(term))) if term == "credit" else part.optional(term)
        added = pc.add(total, amount)
        part.reject(pc.fill_null(pc.greater(pc.abs(added), 10**14 - 1), False), term, "too large")
        total = pc.coalesce(added.cast(MONEY, safe=False), total, amount)
        lost = pc.or_(lost, part.unreadable(term))
    return pc.if_else(lost, None, total) if terms else total


def _is_credit(text: str, header: str) -> bool:
    if YES.fullmatch(plain(text)):
        return CREDIT.search(plain(header)) is not None
    return text == "-" or CREDIT.match(plain(text)) is not None


def _is_open(text: str, header: str) -> bool:
    return kind_of_value(text, header) == "open"


def _where(texts: pa.Array, holds: Callable[[str], bool]) -> pa.Array:
    chosen = [text for text in pc.unique(texts).drop_null().to_pylist() if holds(text)]
    return pc.is_in(texts, pa.array(chosen, pa.string()))
