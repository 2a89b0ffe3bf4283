"""Planned sales, as histories that start in the future."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from .histories import Gaps
from .segment import Segment


@dataclass(frozen=True)
class PlannedSales:
    """One value for each group of units."""

    month: Integers
    wait: Floats  # from the as-of date to the sale, in the age unit
    count: Floats
    period: Integers  # of the fleet's terms
    cover: Floats
    price: Floats  # NaN where none is known


def with_only_planned(segment: Segment, sales: PlannedSales) -> Segment:
    """The segment with these units, which alone have cover to come. The others stay as evidence."""
    fleet, units, size = segment.fleet, segment.histories, sales.count.size

    def longer(values: NDArray[Any], more: Any) -> NDArray[Any]:
        return np.concatenate([values, np.broadcast_to(more, size).astype(values.dtype)])

    first = {"history": units.count.size + np.arange(size), "order": 1, "censored": True}
    histories = replace(
        units,
        count=longer(units.count, sales.count),
        entry=longer(units.entry, 0),
        end=longer(units.end, 0),
        age=longer(units.age, 0),
        cover=longer(units.cover, sales.cover),
        unit=longer(units.unit, -1),
        gaps=Gaps(**{name: longer(x, first.get(name, 0)) for name, x in vars(units.gaps).items()}),
        covariates={name: longer(values, "") for name, values in units.covariates.items()},
        lapse=np.array([longer(0 * units.cover, sales.cover), longer(units.cover, sales.cover)]),
    )
    dates = replace(
        fleet.dates,
        sold=longer(fleet.dates.sold, sales.month),
        vintage=longer(fleet.dates.vintage, sales.month),
        unrecorded=longer(fleet.dates.unrecorded, -sales.wait),
    )
    fleet = replace(
        fleet,
        histories=histories,
        dates=dates,
        period=longer(fleet.period, sales.period),
        price=longer(fleet.price, sales.price),
        first_claim=longer(fleet.first_claim, np.inf),
        sampled=longer(fleet.sampled, False),
    )
    return replace(
        segment, fleet=fleet, costs=replace(segment.costs, open_repairs=0, open_refunds=0)
    )
