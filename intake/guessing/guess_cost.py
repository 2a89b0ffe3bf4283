"""Which amount is the cost: what was paid, and a total rather than one of its parts."""

from itertools import combinations

import numpy as np

from .choices import Choices
from .sample import Column, Floats, agree

_MOST_TERMS = 9
_ROWS = 300  # in which sums are tried


def guess_cost(log: Choices) -> None:
    amounts = log.free(_could_be_money)[: 3 * _MOST_TERMS]
    terms = {column: _terms(column, amounts) for column in amounts}
    named = [
        c for c in amounts if c.says("money", "total", "settled", "asked", "share") or terms[c]
    ]
    ours = [c for c in named if not c.says("tax", "not ours") or c.says("total", "settled")]
    shares = [column for column in ours if column.says("share")]
    wholes = [column for column in ours if column not in shares]

    def merit(column: Column) -> int:
        is_term = any(column in own for own in terms.values()) and not terms[column]
        is_total = column.says("total") + bool(terms[column]) - is_term
        return 4 * (column.says("settled") - column.says("asked")) + is_total

    if wholes:
        best = [column for column in wholes if merit(column) == max(map(merit, wholes))]
        taxed = [c for c in terms[best[0]] if c.says("tax")] or best[0].says("tax", "not ours")
        is_whole = best[0].says("total", "settled") or terms[best[0]] or not shares
        if taxed or not is_whole:  # tax is often claimed back, and so is no cost
            log.ask("cost", [*best, *(column for column in ours if column not in best)])
        else:
            log.settle("cost", best)
        if (cost := log["cost"]) and not cost.says("total", "settled"):
            for term in terms.get(cost, []):  # which a run would otherwise ask about
                log.settings.setdefault("drop", {})[term.header] = []
    elif shares:
        _add_up(log, shares, terms, [c for c in amounts if c not in named and c.has_fractions])
    else:
        log.ask("cost", [column for column in amounts if column in named or column.has_fractions])


def _add_up(
    log: Choices, shares: list[Column], terms: dict[Column, list[Column]], unknown: list[Column]
) -> None:
    paid = [column for column in shares if column.says("settled")]
    unasked = [column for column in shares if not column.says("asked")]
    # Of "Parts Total" and the parts that it sums, only one side may count.
    chosen = [c for c in paid or unasked or shares if not any(c in terms[s] for s in shares)]
    could_be_hours = any(not (c.says("money", "total") or _has_cents(c)) for c in chosen)
    if unknown or could_be_hours or (paid and len(unasked) > 2 * len(paid)):
        log.ask("cost", [*chosen, *unknown])
    else:
        log.take("cost", *chosen)


def _could_be_money(column: Column) -> bool:
    measures = column.says("hours", "meter", "quantity", "id", "date", "serial", "kind")
    if column.numbers is None or (measures and not column.says("money")):
        return False
    is_part_number = column.says("part", "product") and not column.says("money", "total")
    return column.has_fractions or not is_part_number


def _has_cents(column: Column) -> bool:
    """Hours go in tenths and quarters, and are few."""
    values = _values(column)
    return bool(np.median(np.abs(values)) > 24 or (np.round(values * 100) % 5).any())


def _values(column: Column) -> Floats:
    assert column.numbers is not None
    return np.nan_to_num(column.numbers[:: max(1, len(column.numbers) // _ROWS)])


def _terms(total: Column, amounts: list[Column]) -> list[Column]:
    """The two or more columns whose sum this one is, if there are such."""
    whole = _values(total)
    used = whole != 0
    smaller = {
        column: values[used]
        for column in amounts
        if column is not total
        and (values := _values(column))[used].any()
        and np.mean(np.abs(values[used]) <= np.abs(whole[used])) > 0.8
    }
    for size in range(2, _MOST_TERMS + 1) if used.sum() > 2 else ():
        for terms in combinations(list(smaller)[:_MOST_TERMS], size):
            if agree(np.sum([smaller[term] for term in terms], axis=0), whole[used]):
                return list(terms)
    return []
