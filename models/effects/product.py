"""What all of a product's components show together: a thin end of the log, and shared effects."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..exposure.segment import Method, Segment
from .claims import CALENDAR_AXES, fit_without_age_model
from .product_log import ProductLog
from .thin_end import late_lag

_FEWEST_CLAIMS = 20
# A component with this many claims leans half on its product's effects, if the others have most.
_HALF_OWN = 100
_LEAST_LEAN = 0.2


def compare_components(segments: Sequence[Segment], method: Method) -> list[Segment]:
    """The segments, each with the `late` lag and the `shared` effects of its product."""
    products: dict[str, list[Segment]] = defaultdict(list)
    for segment in segments:
        products[segment.product].append(segment)
    compared = {name: iter(_compare(own, method)) for name, own in products.items()}
    return [next(compared[segment.product]) for segment in segments]


def _compare(segments: list[Segment], method: Method) -> list[Segment]:
    claims = np.array(
        [
            one.histories.gaps.claims @ one.histories.count[one.histories.gaps.history]
            for one in segments
        ]
    )
    if not (method.has_effects and segments[0].has_calendar) or claims.sum() < _FEWEST_CLAIMS:
        return segments
    # In order of size, so that no name changes a sum's last digit.
    order = np.argsort(-claims, kind="stable")
    log = ProductLog.of([segments[index] for index in order], method)
    if not log.time.any():
        return segments
    if late := late_lag(log, segments[0].lags):
        segments = [replace(one, late=late) for one in segments]
        log = ProductLog.of([segments[index] for index in order], method)
    leans = (1 - claims / claims.sum()) * _HALF_OWN / (_HALF_OWN + claims)
    leans = np.maximum(leans - _LEAST_LEAN, 0.0) / (1 - _LEAST_LEAN)
    if not (leans.any() and log.time.any()):
        return segments
    effects = fit_without_age_model(log.cells, log.time, log.claims, log.dispersion)[0]
    shared = effects.factors.only(*CALENDAR_AXES)
    return [
        replace(one, shared=shared.power(lean)) for one, lean in zip(segments, leans, strict=True)
    ]
