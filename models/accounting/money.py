"""Where floating-point estimates become amounts that add up."""

import math
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from ..arrays import Floats

ZERO = Decimal("0.00")


def cents(amount: float | Decimal) -> Decimal:
    if not math.isfinite(amount):
        raise ArithmeticError(f"{amount} is not an amount of money")
    # Adding zero turns −0.00 into 0.00.
    return Decimal(str(amount)).quantize(ZERO, ROUND_HALF_UP) + ZERO


def allocate(total: Decimal, weights: Floats) -> list[Decimal]:
    """Split a total in proportion to the weights, each part within a cent and the sum exact."""
    running = np.cumsum(weights)
    if not len(running) or running[-1] == 0:
        return [total if place == 0 else ZERO for place in range(len(running))]
    levels = [ZERO, *(cents(float(total) * share) for share in running[:-1] / running[-1]), total]
    return [levels[place + 1] - levels[place] for place in range(len(running))]
