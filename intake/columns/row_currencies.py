"""The currency of each row's cost, for a project that converts at its `[rates]`."""

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError
from ..values.currencies import codes_of, iso_code, sign_in_header
from ..values.numbers import signs_of
from .part import Part


def row_currencies(part: Part, own: str) -> pa.Array:
    """ISO codes, with null for `own`, the project's currency.

    The currency column, the amounts' headers and the signs in their cells must agree. A sign that
    several currencies share is the project's if it can be, and is otherwise refused.
    """
    table = part.table
    marks = [part.text("currency")]
    for term in (m for m in table.columns if m.startswith(("cost", "credit"))):
        in_header = part.every(pa.scalar(sign_in_header(table.header(term)), pa.string()))
        marks += [signs_of(part.text(term)), in_header]
    joined = pc.binary_join_element_wise(*(pc.fill_null(mark, "") for mark in marks), "\0")
    unused = pc.or_(part.dropped, pc.is_valid(part.chunk.broken))
    coded = pc.dictionary_encode(pc.if_else(unused, "", joined))
    codes = []
    for index, written in enumerate(coded.dictionary.to_pylist()):
        try:
            codes.append(_currency([mark for mark in written.split("\0") if mark], own))
        except ValueError as error:
            raise _error(part, pc.equal(coded.indices, index), str(error)) from None
    currencies = pa.array(codes, pa.string()).take(coded.indices)
    # Some exports give the currency on a claim's first line only.
    claims = part.claims()
    foreign_claims = claims.filter(pc.is_valid(currencies)).drop_null()
    unmarked = pc.and_not(pc.equal(pc.utf8_trim(joined, "\0"), ""), unused)
    doubtful = pc.and_(unmarked, pc.is_in(claims, foreign_claims))
    if (doubtful := pc.and_(doubtful, pc.is_valid(part.text("cost")))).true_count:
        raise _error(
            part,
            doubtful,
            f"this cost has no currency, but another line of its claim is not in {own}. "
            "Give the currency on every line.",
        )
    priced = pc.and_(pc.is_valid(part.text("price")), pc.is_valid(part.text("currency")))
    if (foreign := pc.and_(priced, pc.is_valid(currencies))).true_count:
        raise _error(
            part,
            foreign,
            f"this row has a price and another currency, but prices are read in {own} only. "
            'Leave them unread with columns = { price = "" }.',
        )
    return currencies


def _currency(marks: list[str], own: str) -> str | None:
    if not marks:
        return None
    possible = set.intersection(*map(codes_of, marks))
    if not possible:
        raise ValueError(
            f"the cost is marked both {' and '.join(dict.fromkeys(marks))}. If the amounts are "
            'converted already, leave the currency column unread with columns = { currency = "" }.'
        )
    if not possible.isdisjoint(codes_of(own)):
        return None
    if len(possible) > 1:
        raise ValueError(
            f'"{marks[0]}" could be any of {", ".join(sorted(possible))}. '
            "Give the currency's code, beside the amount or in a column of its own."
        )
    if code := iso_code(possible.pop()):
        return code
    raise ValueError(f'"{marks[0][:60]}" is not a currency\'s code, such as EUR.')


def _error(part: Part, rows: pa.Array, cause: str) -> InputError:
    return part.table.error(part.chunk.lines.filter(rows)[0].as_py(), cause)
