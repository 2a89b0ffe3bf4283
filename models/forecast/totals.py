"""The intervals of products and of the whole, and the run-off."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..exposure.segment import Segment
from ..results import RunOff, Totals
from .comovement import correlations
from .draws import Draws, bounds
from .forecasts import Forecast
from .model import SegmentModel
from .sums import add


def add_up(
    segments: Sequence[Segment], forecasts: Sequence[Forecast], seed: int
) -> tuple[dict[str, Draws], Draws]:
    """The draws of each product, and of the whole."""
    members: dict[str, list[tuple[Segment, Forecast]]] = defaultdict(list)
    for segment, forecast in sorted(
        zip(segments, forecasts, strict=True), key=lambda pair: (pair[0].product, pair[0].component)
    ):
        members[segment.product].append((segment, forecast))
    products = {
        name: add([forecast.draws for _, forecast in own], seed, _within_units(own))
        for name, own in members.items()
    }
    return products, add(list(products.values()), seed)


def combine(
    segments: Sequence[Segment], models: Sequence[SegmentModel], forecasts: Sequence[Forecast]
) -> Totals:
    """The intervals of each product and of the whole."""
    products, whole = add_up(segments, forecasts, models[0].seed)
    # What is left after the as-of date, and then after each month end.
    expected, left = (
        np.cumsum(np.insert(x[..., ::-1], 0, 0.0, axis=-1), axis=-1)[..., ::-1]
        for x in (whole.expected, whole.paid)
    )
    spreads = {name: draws.spread() for name, draws in products.items()}
    monthly = RunOff(whole.expected, *bounds(whole.paid, whole.expected))
    return Totals(spreads, whole.spread(), RunOff(expected, *bounds(left, expected)), monthly)


def _within_units(members: list[tuple[Segment, Forecast]]) -> Floats:
    """The covariance from components of one unit failing together, in the past and to come."""
    links = correlations([s.histories for s, _ in members], [f.curve for _, f in members])
    chance = np.array([forecast.spread.chance for _, forecast in members])
    fitted = np.array([f.draws.causes["rate", s.product, s.component] for s, f in members])
    return np.asarray(links * (np.outer(chance, chance) + np.outer(fitted, fitted)))
