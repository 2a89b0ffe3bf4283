"""What all of a product's components show together: a thin end of the log, and shared effects."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..exposure.factors import Factors
from ..exposure.segment import Method, Segment
from .claims import CALENDAR_AXES, fit_without_age_model
from .product_log import FEWEST_CLAIMS, ProductLog
from .thin_end import COMPLETE, judge, lengthened, read_signs

# A component with this many claims leans half on its product's effects, if the others have most.
_HALF_OWN = 100
_LEAST_LEAN = 0.2


def compare_components(segments: Sequence[Segment], method: Method) -> list[Segment]:
    """The segments, each with the `late` lag and the `shared` effects of its product."""
    products: dict[str, list[Segment]] = defaultdict(list)
    for segment in segments:
        products[segment.product].append(segment)
    logs, signs = {}, []
    for name, own in products.items():
        if log := _log(own, method):
            signs.append(read_signs(log, own[0], method))
            # Kept for all products, the exposures would take as much memory as the segments do.
            logs[name] = replace(log, exposures=[], watched=[])
    if not logs:
        return list(segments)
    common, own_ends = judge(signs)
    ends = dict(zip(logs, own_ends, strict=True))
    compared = {}
    for name, own in products.items():
        log, end = logs.get(name), ends.get(name, common)
        if end != COMPLETE and own[0].has_calendar:
            late = lengthened(own[0].lag(method), end, own[0].day)
            own = [replace(one, late=late) for one in own]
            log = _log(own, method)
        compared[name] = iter(_share(own, log) if log else own)
    return [next(compared[segment.product]) for segment in segments]


def uncompared(segment: Segment) -> Segment:
    """As it was before `compare_components`."""
    return replace(segment, late=None, shared=Factors())


def _claims(segments: list[Segment]) -> Floats:
    units = [one.histories for one in segments]
    return np.array([one.gaps.claims @ one.count[one.gaps.history] for one in units])


def _log(segments: list[Segment], method: Method) -> ProductLog | None:
    claims = _claims(segments)
    if not (method.has_effects and segments[0].has_calendar) or not claims.any():
        return None
    # In order of size, so that no name changes a sum's last digit.
    log = ProductLog.of([segments[index] for index in np.argsort(-claims, kind="stable")], method)
    return log if log.time.any() else None


def _share(segments: list[Segment], log: ProductLog) -> list[Segment]:
    claims = _claims(segments)
    leans = (1 - claims / claims.sum()) * _HALF_OWN / (_HALF_OWN + claims)
    leans = np.maximum(leans - _LEAST_LEAN, 0.0) / (1 - _LEAST_LEAN)
    if claims.sum() < FEWEST_CLAIMS or not leans.any():
        return segments
    effects = fit_without_age_model(log.cells, log.time, log.claims, log.dispersion)[0]
    shared = effects.factors.only(*CALENDAR_AXES)
    return [
        replace(one, shared=shared.power(lean)) for one, lean in zip(segments, leans, strict=True)
    ]
