"""The plain model of a segment whose data support no other."""

import math

import numpy as np

from ..exposure.exposure import Exposure
from ..exposure.segment import ModelName
from ..names import FALLBACK
from ..processes.process import Model
from ..processes.tabulated import tabulate
from .selected import Member, Selection


def constant_rate(exposure: Exposure) -> Model:
    """(n + ½) / exposure: the mean rate after n events under Jeffreys's prior, and never zero.

    Less exposure than one unit's cover counts as that much, so that a few days cannot set it.
    """
    events = exposure.event_count + 0.5
    rate = events / max(exposure.watched, exposure.cover, exposure.resolution)
    return Model(
        name=ModelName(FALLBACK, "exponential"),
        process=tabulate(exposure, np.zeros(1), np.zeros(1), rate),
        claims_per_event=exposure.claims_per_event,
        parameters={"rate": rate},
        standard_errors={"rate": rate / math.sqrt(events)},
        size=1,
        relative_variance=1 / events,
    )


def fall_back(exposure: Exposure, cause: str | None = None) -> Selection:
    if cause is None:
        if exposure.watched == 0:
            cause = "No unit has been observed for any time"
        else:
            cause = "Only one failure was seen" if exposure.event_count else "Nothing has failed"
    model = constant_rate(exposure)
    return Selection(
        members=(Member(1.0, model),),
        candidates=(model.candidate("chosen", "a fallback", 1.0),),
        reason=f"{cause}, so a constant rate is used: the number of failures plus a half, "
        "divided by the time in service.",
        warnings=(
            f"{cause}: the reserve is a fallback at a constant rate, and only a rough guide.",
        ),
    )
