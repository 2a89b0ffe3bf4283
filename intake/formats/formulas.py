"""Working out the formulas that a program wrote and no spreadsheet has calculated.

Only arithmetic, SUM, PRODUCT and ROUND on numbers of the same sheet are known. A formula is parsed
into a tree and walked; it is never run as code.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import ROUND_HALF_UP, Decimal

from .preview import Place

_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ADDRESS = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_PLAIN = re.compile(r"[-+*/(),.:$ A-Z\d]{1,500}")
_MOST_LOOKUPS = 5_000_000  # for a whole sheet; what is left after that stays uncalculated


def column_number(letters: str) -> int:
    """A is 0."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def work_out(formulas: Mapping[Place, str], values: Mapping[Place, object]) -> dict[Place, float]:
    """The results of those formulas that can be worked out. `values` has no blank cells."""
    sheet = _Calculator(formulas, values)
    for place in formulas:
        with suppress(ValueError, ArithmeticError, SyntaxError, RecursionError):
            sheet.cell(place)
    return {place: result for place, result in sheet.results.items() if result is not None}


class _Calculator:
    def __init__(self, formulas: Mapping[Place, str], values: Mapping[Place, object]) -> None:
        self.formulas, self.values = formulas, values
        self.results: dict[Place, float | None] = {}
        self.lookups = 0

    def cell(self, place: Place) -> float:
        self.lookups += 1
        if self.lookups > _MOST_LOOKUPS:
            raise ValueError
        if place in self.formulas and place not in self.results:
            self.results[place] = None  # which also ends a circle
            text = self.formulas[place].upper().strip()
            if _PLAIN.fullmatch(text):
                # A range becomes a pair that Python's parser takes: A1:B2 is A1 @ B2.
                tree = ast.parse(text.replace("$", "").replace(":", "@"), mode="eval")
                if math.isfinite(result := self._number(tree.body)):
                    self.results[place] = result
        value = self.results[place] if place in self.formulas else self.values.get(place, 0)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError
        return value

    def _number(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name(id=address):
                return self.cell(_place(address))
            case ast.UnaryOp(op=sign, operand=inner):
                return self._number(inner) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._number(left), self._number(right))
            case ast.Call(func=ast.Name(id="SUM"), args=terms):
                return math.fsum(self._numbers(terms))
            case ast.Call(func=ast.Name(id="PRODUCT"), args=terms):
                return math.prod(list(self._numbers(terms)) or [0])
            case ast.Call(func=ast.Name(id="ROUND"), args=[inner, digits]):
                step = Decimal(1).scaleb(-int(self._number(digits)))
                return float(Decimal(f"{self._number(inner):.15g}").quantize(step, ROUND_HALF_UP))
        raise ValueError

    def _numbers(self, terms: list[ast.expr]) -> Iterator[float]:
        """A function's arguments, with each range spelt out and its blank cells passed over."""
        for term in terms:
            match term:
                case ast.BinOp(ast.Name(id=first), ast.MatMult(), ast.Name(id=last)):
                    (top, left), (bottom, right) = _place(first), _place(last)
                case ast.Name(id=address):
                    (top, left) = (bottom, right) = _place(address)
                case _:
                    yield self._number(term)
                    continue
            if bottom < top or right < left:
                raise ValueError
            for row in range(top, bottom + 1):
                for place in ((row, column) for column in range(left, right + 1)):
                    number = self.cell(place)
                    if place in self.values or place in self.formulas:
                        yield number


def _place(address: str) -> Place:
    if not (found := _ADDRESS.fullmatch(address)):
        raise ValueError
    return int(found[2]) - 1, column_number(found[1])
