"""The components of each product that fail together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

from ....models.exposure.segment import Segment
from ....models.forecast.coincidences import common_shocks
from ....warehouse.connection import Row


def shock_rows(segments: Sequence[Segment]) -> list[Row]:
    products = defaultdict(list)
    for segment in segments:
        products[segment.product].append(segment)
    return [
        {"product": product, **asdict(shock)}
        for product, own in products.items()
        for shock in common_shocks(
            {segment.component: segment.histories for segment in own},
            min(segment.resolution for segment in own),
        )
    ]
