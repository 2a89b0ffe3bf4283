"""A product's whole log: the cells of all its components, added up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, group_numbers
from ..exposure.cells import Cells, Lots
from ..exposure.exposing import expose
from ..exposure.exposure import Exposure
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock import CALENDAR

FEWEST_CLAIMS = 20  # of a product, for its log to say anything


@dataclass(frozen=True)
class ProductLog:
    """The components' cells, added up. Each one's time counts at its own mean rate of claims."""

    exposures: list[Exposure]
    # One exposure for each set of components that are watched alike, with their claims per time.
    watched: list[tuple[Exposure, float]]
    cells: Cells
    time: Floats
    claims: Floats
    dispersion: float

    @classmethod
    def of(cls, segments: Sequence[Segment], method: Method) -> "ProductLog":
        exposures = [expose(one, CALENDAR, one.lag(method))[0].reserved for one in segments]
        exposures = [one for one in exposures if one.event_count]
        longest = max((one.cells for one in exposures), key=lambda cells: cells.calendar.now)
        columns = [
            np.concatenate(x)
            for x in zip(*(vars(e.cells.lots).values() for e in exposures), strict=True)
        ]
        lot = group_numbers(*columns[:-1])
        lots = Lots(*(column[np.unique(lot, return_index=True)[1]] for column in columns))
        cells, now = replace(longest, lots=lots), longest.calendar.now
        time, claims = np.zeros((2, *cells.shape))
        sizes = np.cumsum([one.cells.shape[0] for one in exposures])
        alike: dict[object, tuple[Exposure, Integers, list[float]]] = {}
        for one, rows in zip(exposures, np.split(lot, sizes[:-1]), strict=True):
            past = one.cells.calendar.now
            claims[rows, now - past : now] += one.claims_by_cell[:, :past]
            assert one.fleet is not None
            key = id(one) if one.histories.first_only else one.fleet.periods
            alike.setdefault(key, (one, rows, []))[2].append(one.claim_count)
        watched = [(one, sum(counts) / (one.watched or 1.0)) for one, _, counts in alike.values()]
        for (one, rate), (_, rows, _) in zip(watched, alike.values(), strict=True):
            past = one.cells.calendar.now
            time[rows, now - past : now] += rate * one.time_by_cell[:, :past]
        weights = [one.claim_count for one in exposures]
        dispersion = float(np.average([one.clustering for one in exposures], weights=weights))
        return cls(exposures, watched, cells, time, claims, dispersion)
